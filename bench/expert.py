"""haps's own algorithms, as an expert would write them in Python. They share no code with it."""

import numba
import numpy as np
from model import (
    BEAMWIDTH_DEG,
    BORESIGHTS,
    BUDGET_W,
    NOISE_W,
    POSITIONS_M,
    WAVELENGTH_M,
    Array,
    chunks,
    efficiency_of,
    gains,
    link,
    lone_sinr,
    pattern,
    sight,
    steering,
    strongest,
)
from scipy.linalg import cho_factor, cho_solve, lu_factor, lu_solve
from scipy.linalg.blas import zherk
from scipy.spatial import KDTree

DUALITY_ROUNDS = 4


def balance(signal: Array, coupling: Array, noise: Array) -> tuple[Array, float]:
    """The max-min powers and their SINR, by inverse iteration with a falling shift."""
    matrix = (coupling + noise[:, None] / BUDGET_W) / signal[:, None]
    shares = np.ones(len(signal))
    for _ in range(20):
        shares = matrix @ shares
        shares /= shares.sum()
    for _ in range(50):
        ratios = matrix @ shares / shares
        if ratios.max() < ratios.min() * (1 + 1e-9):
            break
        shifted = -matrix
        shifted.flat[:: len(signal) + 1] += ratios.max() * (1 + 1e-12)
        factors = lu_factor(shifted.T, overwrite_a=True, check_finite=False)
        for _ in range(4):
            shares = np.abs(lu_solve(factors, shares, trans=1, check_finite=False))
            shares /= shares.sum()
    return BUDGET_W * shares, float(1 / ratios.max())


def selected(gain: Array, count: int) -> Array:
    chosen = np.zeros(gain.shape)
    np.put_along_axis(chosen, strongest(gain, count), 1, 1)
    return chosen


def max_min(drops: Array) -> Array:
    """Each drop's common spectral efficiency under `closed-form`, for each of its users."""
    common = []
    for users in drops:
        gain = gains(users)
        best = strongest(gain, 64)
        chosen = np.zeros(gain.shape)
        np.put_along_axis(chosen, best, 1 / 64, 1)
        signal = np.sqrt(np.take_along_axis(gain, best, 1)).sum(1) ** 2 / 64
        common.append(balance(signal, gain @ chosen.T, NOISE_W / link(users)[1])[1])
    return efficiency_of(np.repeat(common, drops.shape[1]))


def channel(users: Array, count: int) -> tuple[Array, Array, Array]:
    """The direct and the scattered paths over the noise, and Algorithm 1's analog beams."""
    gain, phasors, (los, path) = gains(users), steering(users), link(users)
    direct, scattered = ((share * path / NOISE_W)[:, None] * gain for share in (los, 1 - los))
    analog = selected(gain, count) * phasors.conj() / np.sqrt(count)
    return np.sqrt(direct) * phasors, scattered, analog


def hybrid(h: Array, scattered: Array, analog: Array) -> tuple[Array, Array, float]:
    """Max-min precoding by uplink-downlink duality: the beams, their scales and the SINR."""
    fields, ones = h @ analog.T, np.ones(len(h))
    dual_w = BUDGET_W / len(h) * ones
    for _ in range(DUALITY_ROUNDS):
        covariance = zherk(1, (analog * np.sqrt(1 + dual_w @ scattered)).T, trans=2)
        covariance += zherk(1, np.sqrt(dual_w)[:, None] * fields, trans=2)
        mix = cho_solve(cho_factor(covariance, check_finite=False), fields.conj().T)
        radiated = mix.T @ analog
        spread = radiated.real**2 + radiated.imag**2
        norms = spread.sum(1)
        direct = np.abs(fields @ mix) ** 2 / norms
        signal = direct.diagonal().copy()
        np.fill_diagonal(direct, 0)
        coupling = direct + scattered @ spread.T / norms
        dual_w = balance(signal, coupling.T, ones)[0]
    power_w, sinr = balance(signal, coupling, ones)
    return radiated, np.sqrt(power_w / norms), sinr


def precoded(users: Array, count: int) -> Array:
    """Each user's spectral efficiency under `ricean` and max-min precoding."""
    return efficiency_of(np.full(len(users), hybrid(*channel(users, count))[2]))


def coverage(points: Array) -> Array:
    """The strongest elements are the nearest boresights, which a k-d tree finds on all cores."""
    tree, parts = KDTree(BORESIGHTS), []
    for part in chunks(points, 4096):
        vectors, distance = sight(part)
        chords = tree.query(vectors / distance[:, None], 64, workers=-1)[0]
        parts.append(lone_sinr(part, pattern(np.degrees(2 * np.arcsin(chords / 2)))))
    return efficiency_of(np.concatenate(parts))


def _best_fields(rays: Array, elements: Array, weights: Array) -> Array:
    """The greatest |F|² along each ray. All is in single precision, and in wavelengths."""
    single = np.float32
    peak = single(180 / BEAMWIDTH_DEG)
    slope = single(-0.6 * np.log(10) / np.radians(BEAMWIDTH_DEG) ** 2)
    floor, turn = single(-1.5 * np.log(10)), single(2 * np.pi)
    best = np.zeros(len(rays), np.float32)
    for point in numba.prange(len(rays)):
        x, y, z, nearness = rays[point]
        sums = np.zeros(weights.shape[1], np.complex64)
        for m in range(len(elements)):
            cosine = x * elements[m, 0] + y * elements[m, 1] + z * elements[m, 2]
            if cosine < 0:
                continue
            angle, radius = np.arccos(min(cosine, single(1))), elements[m, 3]
            amplitude = peak * np.exp(max(slope * angle * angle, floor))
            path = radius * (radius * nearness * (single(1) - cosine * cosine) / single(2) - cosine)
            phase = turn * (path - np.rint(path))
            wave = np.complex64(complex(amplitude * np.cos(phase), amplitude * np.sin(phase)))
            for beam in range(len(sums)):
                sums[beam] += wave * weights[m, beam]
        best[point] = (sums.real**2 + sums.imag**2).max()
    return best


_compiled_fields = numba.njit(_best_fields, parallel=True, fastmath=True)


def footprint(points: Array, beams: Array) -> Array:
    """The first call compiles it."""
    used, (vectors, distance) = np.flatnonzero(beams.any(0)), sight(points)
    rays = np.column_stack([vectors / distance[:, None], WAVELENGTH_M / distance])
    radii = np.linalg.norm(POSITIONS_M[used], axis=1) / WAVELENGTH_M
    elements = np.column_stack([BORESIGHTS[used], radii])
    weights = np.ascontiguousarray(beams[:, used].T, np.complex64)
    best = _compiled_fields(rays.astype(np.float32), elements.astype(np.float32), weights)
    return efficiency_of(best * link(points)[1] / NOISE_W)


def _balance_batch(matrix: Array) -> Array:
    """The Perron vector of each of a batch of matrices, by power and then inverse iteration."""
    shares = np.ones((*matrix.shape[:2], 1))
    for _ in range(8):
        shares = matrix @ shares
        shares /= shares.sum(1, keepdims=True)
    for _ in range(3):
        shift = (matrix @ shares / shares).max(1, keepdims=True) * (1 + 1e-12)
        shares = np.abs(np.linalg.solve(shift * np.eye(matrix.shape[1]) - matrix, shares))
        shares /= shares.sum(1, keepdims=True)
    return shares[..., 0]


def precoded_batch(h: Array, scattered: Array, budget_w: float) -> Array:
    """Max-min weights for drops × users × elements, by duality with a row for each user."""
    eye, listening = np.eye(h.shape[1]), h.conj().swapaxes(1, 2)
    dual_w = np.full(h.shape[:2], budget_w / h.shape[1])
    for _ in range(DUALITY_ROUNDS):
        whitened = listening / (1 + dual_w[:, None] @ scattered).swapaxes(1, 2)
        gram = h @ whitened
        inverse = np.linalg.inv(gram + eye / dual_w[:, None])
        filters = whitened @ inverse
        squares = filters.real**2 + filters.imag**2
        norms = squares.sum(1, keepdims=True)
        direct = np.abs(gram @ inverse) ** 2 / norms
        signal = direct.diagonal(axis1=1, axis2=2)[..., None]
        coupling = direct * (1 - eye) + scattered @ squares / norms + 1 / budget_w
        dual_w = budget_w * _balance_batch(coupling.swapaxes(1, 2) / signal)
    power_w = budget_w * _balance_batch(coupling / signal)
    weights: Array = (filters * np.sqrt(power_w[:, None] / norms)).swapaxes(1, 2)
    return weights
