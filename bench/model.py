"""The model in vectorised NumPy and CVXPY, as a researcher would script it.

These are the baselines of the benchmark. They share no code with haps, and know only the
paper's default scenario.
"""

from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import phased_array
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[Any]

ALTITUDE_M = 20e3
WAVELENGTH_M = 0.15
WAVENUMBER = 2 * np.pi / WAVELENGTH_M
NOISE_W = 10 ** ((-174 + 7 - 30) / 10) * 20e6
BUDGET_W = 100.0
BEAMWIDTH_DEG = 25.0
ELEMENTS = 2650
# Points in one vectorised step: enough to hide the interpreter, few enough to stay in cache.
CHUNK = 256


def _boresights() -> Array:
    index = np.arange(ELEMENTS)
    theta, phi = np.arccos(1 - (index + 0.5) / ELEMENTS), index * np.pi * (3 - np.sqrt(5))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), -np.cos(theta)], 1)


BORESIGHTS = _boresights()
POSITIONS_M = 3.0 * BORESIGHTS
EVERY = np.arange(ELEMENTS)


def grid(side: int) -> Array:
    centres = (np.arange(side) + 0.5) * 60e3 / side - 30e3
    return np.stack([np.tile(centres, side), np.repeat(centres, side)], 1)


def chunks(points: Array, size: int = CHUNK) -> list[Array]:
    return [points[start : start + size] for start in range(0, len(points), size)]


def sight(points: Array) -> tuple[Array, Array]:
    """The vector to each ground point, and its length."""
    vectors = np.column_stack([points, np.full(len(points), -ALTITUDE_M)])
    return vectors, np.linalg.norm(vectors, axis=1)


def pattern(angle_deg: Array) -> Array:
    loss_db = np.minimum(12 * (angle_deg / BEAMWIDTH_DEG) ** 2, 30)
    # NumPy's exp is several times faster than its power.
    gain = 32400 / BEAMWIDTH_DEG**2 * np.exp(-np.log(10) / 10 * loss_db)
    return np.where(angle_deg <= 90 + 1e-9, gain, 0)


def gains(points: Array, elements: Array = EVERY) -> Array:
    vectors, distance = sight(points)
    cosines = (vectors / distance[:, None]) @ BORESIGHTS[elements].T
    return pattern(np.degrees(np.arccos(np.clip(cosines, -1, 1))))


def steering(points: Array, elements: Array = EVERY) -> Array:
    vectors, distance = sight(points)
    squared = distance[:, None] ** 2 - 2 * vectors @ POSITIONS_M[elements].T + 3.0**2
    phasors: Array = np.exp(1j * WAVENUMBER * np.sqrt(squared))
    return phasors


def link(points: Array) -> tuple[Array, Array]:
    """The probability of line of sight, and the path gain."""
    elevation = np.degrees(np.arctan2(ALTITUDE_M, np.hypot(*points.T)))
    los = 1 / (1 + 9.61 * np.exp(-0.16 * (elevation - 9.61)))
    free_space = (WAVELENGTH_M / (4 * np.pi * sight(points)[1])) ** 2
    return los, free_space * 10 ** (-(los + 20 * (1 - los)) / 10)


def strongest(gain: Array, count: int) -> Array:
    return np.argpartition(-gain, count, axis=1)[:, :count]


def weights(targets: Array, counts: list[int]) -> Array:
    """Algorithm 1: a row of weights for each beam."""
    gain, phasors = gains(targets), steering(targets)
    result = np.zeros(gain.shape, complex)
    for beam, count in enumerate(counts):
        chosen = strongest(gain[beam : beam + 1], count)[0]
        result[beam, chosen] = phasors[beam, chosen].conj() / np.sqrt(count)
    return result


def efficiency_of(sinr: Array) -> Array:
    efficiency: Array = np.log2(1 + sinr)
    return efficiency


def lone_sinr(points: Array, chosen_gains: Array) -> Array:
    sinr: Array = np.sqrt(chosen_gains).sum(1) ** 2 / 64 * link(points)[1] / NOISE_W
    return sinr


def coverage(points: Array) -> Array:
    parts = []
    for part in chunks(points, 64):
        gain = gains(part)
        parts.append(lone_sinr(part, np.take_along_axis(gain, strongest(gain, 64), 1)))
    return efficiency_of(np.concatenate(parts))


def coverage_with_tables(points: Array, folder: Path) -> Array:
    """Coverage, with every table that `--keep all` writes."""

    def write(name: str, index: str, **columns: Any) -> None:
        keys = {"drop": np.zeros(len(points), np.int32), index: np.arange(len(points))}
        pq.write_table(pa.table(keys | columns), folder / f"{name}.parquet")

    def lists(rows: Array) -> Any:
        return pa.FixedSizeListArray.from_arrays(rows.ravel(), rows.shape[1])

    gain = np.concatenate([gains(part) for part in chunks(points)])
    chosen = strongest(gain, 64)
    chosen = np.take_along_axis(chosen, np.argsort(-np.take_along_axis(gain, chosen, 1)), 1)
    distance = np.linalg.norm(sight(points)[0][:, None] - POSITIONS_M[chosen], axis=2)
    sinr = lone_sinr(points, np.take_along_axis(gain, chosen, 1))
    efficiency = efficiency_of(sinr)
    (los, path), where = link(points), {"x_m": points[:, 0], "y_m": points[:, 1]}
    columns = np.column_stack([POSITIONS_M, BORESIGHTS]).T
    names = ["x_m", "y_m", "z_m", "boresight_x", "boresight_y", "boresight_z"]
    pq.write_table(pa.table(list(columns), names), folder / "elements.parquet")
    write("users", "user", **where)
    write("beams", "beam", **where)
    write("gains", "beam", los_probability=los, path_gain_db=10 * np.log10(path), gain=lists(gain))
    phases = -WAVENUMBER * distance % (2 * np.pi)
    write("selection", "beam", elements=lists(chosen.astype(np.int32)), phase_rad=lists(phases))
    write("power", "beam", power_w=np.ones(len(points)), sinr=sinr)
    rates = {"sinr": sinr, "spectral_efficiency": efficiency, "rate_bps": 20e6 * efficiency}
    write("rates", "user", **where, **rates)
    return efficiency


def best_beam(points: Array, fields: Array) -> Array:
    return efficiency_of((np.abs(fields) ** 2).max(1) * link(points)[1] / NOISE_W)


def footprint(points: Array, beams: Array) -> Array:
    used = np.flatnonzero(beams.any(0))
    fields = [
        (np.sqrt(gains(part, used)) * steering(part, used)) @ beams[:, used].T
        for part in chunks(points)
    ]
    return best_beam(points, np.concatenate(fields))


def footprint_by_library(points: Array, beams: Array) -> Array:
    """With phased-array-modeling, which is far-field, and so agrees only roughly."""
    x, y, z = (-POSITIONS_M).T
    nx, ny, nz = (-BORESIGHTS).T

    def amplitude(theta: Array, _phi: Array) -> Array:
        return np.sqrt(pattern(np.degrees(theta)))

    def field(part: Array, beam: Array) -> Array:
        # Mirrored through the origin, since its phases run the other way.
        on = np.flatnonzero(beam)
        geometry = phased_array.ArrayGeometry(x[on], y[on], z[on], nx[on], ny[on], nz[on])
        vectors, distance = sight(part)
        theta, phi = np.arccos(-vectors[:, 2] / distance), np.arctan2(*-vectors[:, 1::-1].T)
        factor: Array = phased_array.array_factor_conformal(
            theta, phi, geometry, beam[on].conj(), WAVENUMBER, amplitude
        )
        return factor

    parts = [np.stack([field(part, beam) for beam in beams], 1) for part in chunks(points, 16384)]
    return best_beam(points, np.concatenate(parts))


def ricean_terms(points: Array, beams: Array, serving: Array) -> tuple[Array, Array, Array]:
    """S, C and n."""
    gain, (los, path) = gains(points), link(points)
    direct = los[:, None] * np.abs((np.sqrt(gain) * steering(points)) @ beams.T) ** 2
    own = (np.arange(len(points)), serving)
    signal = direct[own]
    direct[own] = 0
    return signal, direct + (1 - los)[:, None] * (gain @ (np.abs(beams) ** 2).T), NOISE_W / path


def cells(users: Array, centres: Array) -> Array:
    """The powers come from an eigenvector, so that the time is the field's and not a solver's."""
    beams = weights(centres, [64] * len(centres))
    signal, coupling, noise = ricean_terms(centres, beams, np.arange(len(centres)))
    values, vectors = np.linalg.eig((coupling + noise[:, None] / BUDGET_W) / signal[:, None])
    power = np.abs(vectors[:, values.real.argmax()])
    power *= BUDGET_W / power.sum()
    parts = []
    for part in chunks(users):
        serving = ((part[:, None] - centres) ** 2).sum(2).argmin(1)
        signal, coupling, noise = ricean_terms(part, beams, serving)
        parts.append(power[serving] * signal / (coupling @ power + noise))
    return efficiency_of(np.concatenate(parts))


def max_min(users: Array) -> float:
    """Algorithm 3 under `closed-form`: the least spectral efficiency, to the gap of haps's `lp`."""
    gain = gains(users)
    chosen = np.zeros(gain.shape)
    np.put_along_axis(chosen, strongest(gain, 64), 1, 1)
    signal = (np.sqrt(gain) * chosen).sum(1) ** 2 / 64
    coupling, noise = gain @ chosen.T / 64 / signal[:, None], NOISE_W / link(users)[1] / signal
    power, trial = cp.Variable(len(users), nonneg=True), cp.Parameter(nonneg=True)
    constraints = [power >= trial * (coupling @ power + noise), cp.sum(power) <= BUDGET_W]
    problem = cp.Problem(cp.Minimize(cp.sum(power)), constraints)
    low, high = 0.0, 1500.0
    while high - low > 1e-6 * high:
        trial.value = middle = (low + high) / 2
        try:
            problem.solve()
            feasible = problem.status == cp.OPTIMAL
        except cp.SolverError:
            feasible = False
        low, high = (middle, high) if feasible else (low, middle)
    return float(np.log2(1 + low))
