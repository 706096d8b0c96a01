"""`sinr`, `precode` and `allocate`, against closed forms and a cone programme."""

import multiprocessing
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
from scipy import stats

import haps

METHODS = ["mrt", "zf", "rzf", "max-min", "wmmse"]


def rayleigh(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def fleet(seed, users=6, platforms=3, elements=7, snr=30.0):
    """A channel with unequal paths, its scattering, each user's platform, and unequal budgets."""
    rng = np.random.default_rng(seed)
    paths = np.repeat(snr * 10 ** rng.uniform(-2, 0, (users, platforms)), elements, axis=1)
    h = np.sqrt(paths) * rayleigh(rng, *paths.shape)
    scattered = 0.03 * paths * rng.uniform(size=paths.shape) * (seed % 2)
    return (
        h,
        scattered,
        rng.permutation(np.arange(users) % platforms),
        rng.uniform(0.3, 3, platforms),
    )


def watts(w, platforms):
    return (abs(w) ** 2).reshape(len(w), platforms, -1).sum(axis=(0, 2))


def test_the_sinr_is_its_formula_and_leading_axes_are_broadcast():
    rng = np.random.default_rng(0)
    h, w, scattered = rayleigh(rng, 5, 2, 3, 4), rayleigh(rng, 2, 3, 4), rng.uniform(size=(3, 4))
    power = abs(h @ w.swapaxes(-1, -2)) ** 2
    signal = np.diagonal(power, axis1=-2, axis2=-1)
    rest = power.sum(-1) - signal + (scattered @ (abs(w) ** 2).swapaxes(-1, -2)).sum(-1)
    np.testing.assert_allclose(haps.sinr(h, w, scattered), signal / (rest + 1), rtol=1e-12)
    np.testing.assert_array_equal(haps.sinr(h[::2, ::-1], w[::-1]), haps.sinr(h, w)[::2, ::-1])
    assert haps.sinr([[2]], [[3]]).tolist() == [36]
    assert haps.sinr(h[:0], w).shape == (0, 2, 3)


def test_zero_forcing_on_rayleigh_channels_has_a_gamma_sinr():
    users, columns, budget_w = 4, 9, 8.0
    h = rayleigh(np.random.default_rng(1), 4000, users, columns)
    found = haps.sinr(h, haps.precode(h, budget_w, "zf"))[:, 0]
    assert stats.kstest(found, stats.gamma(columns - users + 1, scale=2).cdf).pvalue > 0.01
    assert stats.kstest(found, stats.gamma(columns - users, scale=2).cdf).pvalue < 1e-6


@pytest.mark.parametrize("users", [3, 12])
def test_the_matched_filter_and_rzf_are_their_formulas(users):
    h, scattered, *_ = fleet(1, users, platforms=1)
    each_w = 5 / users
    covariance = np.eye(7) + each_w * (h.conj().T @ h + np.diag(scattered.sum(0)))
    for method, w in [("mrt", h.conj()), ("rzf", np.linalg.solve(covariance, h.conj().T).T)]:
        w = w * np.sqrt(each_w) / np.linalg.norm(w, axis=1, keepdims=True)
        np.testing.assert_allclose(haps.precode(h, 5, method, scattered), w, atol=1e-7)


def least_load(h, scattered, budget_w, target, serving, analog):
    """The least share of its budget that the fullest platform needs to give all this SINR."""
    users, platforms = len(h), len(budget_w)
    width = h.shape[1] // platforms
    basis = np.eye(h.shape[1]) if analog is None else analog
    w, load = cp.Variable((users, len(basis)), complex=True) @ basis, cp.Variable()
    rules = []
    for k in range(users):
        fields = w @ h[k]
        spread = cp.vec(w @ np.diag(np.sqrt(scattered[k])), order="C")
        rest = cp.hstack([*(fields[j : j + 1] for j in range(users) if j != k), spread, np.ones(1)])
        rules.append(np.sqrt(target) * cp.norm(rest) <= cp.real(fields[k]))
        if serving is not None:
            rules.append(w[k, np.arange(h.shape[1]) // width != serving[k]] == 0)
    for b in range(platforms):
        rules.append(cp.norm(w[:, b * width : (b + 1) * width], "fro") <= load * budget_w[b] ** 0.5)
    return cp.Problem(cp.Minimize(load), rules).solve(solver="CLARABEL") ** 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", ["joint", "coordinated", "chains", "lone"])
def test_max_min_meets_a_cone_programme(seed, form):
    h, scattered, serving, budget_w = fleet(seed, elements=4 + seed)
    analog = None
    if form == "chains":
        blocks = [rayleigh(np.random.default_rng(seed), 4, 4 + seed)] * 3
        analog = np.kron(np.eye(3), np.ones((4, 4 + seed))) * np.tile(np.hstack(blocks), (3, 1))
    serving = serving if form in ("coordinated", "chains") else None
    budget_w = budget_w[:1] if form == "lone" else budget_w
    w = haps.precode(h, budget_w, scattered=scattered, serving=serving, analog=analog)
    assert (watts(w, len(budget_w)) <= budget_w * (1 + 1e-9)).all()
    least = haps.sinr(h, w, scattered).min()
    assert least_load(h, scattered, budget_w, least * 1.0001, serving, analog) > 1


@pytest.mark.parametrize("seed", range(12))
def test_each_method_keeps_the_budgets_and_none_beats_the_two_that_optimise(seed):
    h, scattered, serving, budget_w = fleet(seed, snr=10.0 ** (seed % 6 - 1))
    analog = rayleigh(np.random.default_rng(seed), 9, 21)
    for options in [{}, {"serving": serving}, {"analog": analog}]:
        found = {m: haps.precode(h, budget_w, m, scattered, **options) for m in METHODS}
        for w in found.values():
            assert (watts(w, 3) / budget_w).max() == pytest.approx(1, abs=1e-9)
            if "serving" in options:
                assert not w[np.arange(21) // 7 != serving[:, None]].any()
            if "analog" in options:
                assert np.linalg.matrix_rank(np.vstack([analog, w]), 1e-9) == 9
        sinrs = {m: haps.sinr(h, w, scattered) for m, w in found.items()}
        rates = {m: np.log2(1 + sinr).sum() for m, sinr in sinrs.items()}
        assert sinrs["max-min"].min() >= max(sinr.min() for sinr in sinrs.values()) * (1 - 1e-6)
        assert rates["wmmse"] > max(rates[m] for m in METHODS[:-1])


@pytest.mark.parametrize("seed", range(8))
def test_more_power_chains_or_cooperation_never_lower_the_least_sinr(seed):
    h, scattered, serving, budget_w = fleet(seed, snr=10.0 ** (seed // 2))
    analog = rayleigh(np.random.default_rng(seed), 21, 21)

    def least(budget_w=budget_w, **options):
        w = haps.precode(h, budget_w, scattered=scattered, **options)
        return haps.sinr(h, w, scattered).min()

    for ladder in [
        [least(budget_w * [scale, 1, 1], serving=serving) for scale in (0.01, 0.1, 1, 10, 100)],
        [least(analog=analog[:chains]) for chains in (2, 5, 6, 12, 21)] + [least()],
        [least(serving=serving), least()],
    ]:
        assert (np.diff(ladder) >= -1e-5 * np.array(ladder[1:])).all(), ladder


def test_wmmse_fills_water_on_orthogonal_channels():
    gains = np.array([4.0, 1.0, 0.5, 0.01])
    w = haps.precode(np.diag(np.sqrt(gains)), 5.0, "wmmse")
    level = (5 + (1 / gains[:3]).sum()) / 3
    np.testing.assert_allclose((abs(w) ** 2).sum(1), np.maximum(level - 1 / gains, 0), atol=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_user_whom_nothing_reaches_gets_nothing_and_changes_nothing(method):
    h, scattered, *_ = fleet(1)
    h[2] = 0
    w = haps.precode(h, 2.0, method, scattered)
    rest = haps.precode(np.delete(h, 2, 0), 2.0, method, np.delete(scattered, 2, 0))
    assert not w[2].any() and not haps.precode(0 * h, 2.0, method).any()
    np.testing.assert_allclose(np.delete(w, 2, 0), rest, atol=1e-9)


def test_a_batch_is_its_drops_and_a_contiguous_one_is_not_copied():
    h = rayleigh(np.random.default_rng(2), 200, 8, 64)
    budget_w = np.linspace(1, 9, 200)[:, None]
    tracemalloc.start()
    w = haps.precode(h, budget_w)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * w.nbytes and w.flags.writeable
    np.testing.assert_array_equal(w[7], haps.precode(h[7], budget_w[7]))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_solvers_work_after_a_fork():
    assert haps.sinr([[1.0]], [[2.0]]) == 4
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(haps.sinr, ([[1.0]], [[3.0]])).get(60) == 9


@pytest.mark.parametrize("method", ["max-min", "equal", "proportional-fair", "sum-rate"])
def test_allocate_gives_the_powers_of_the_stage(method):
    study = {"users.count": 6, "platform.positions_km": [[-15, 0], [15, 0]]}

    def bound(drop):
        arrays = drop.signal, drop.coupling, drop.noise_w
        return haps.allocate(*arrays, [drop.budget_w] * 2, method, drop.platform)

    exact = {"power.solver": "exact"} if method == "max-min" else {}
    stage = haps.run(set={**study, "power.method": method, **exact}).table("power")["power_w"]
    mine = haps.run(set=study, allocator=bound).table("power")["power_w"]
    np.testing.assert_allclose(mine, stage, rtol=1e-9)


def test_allocate_gives_each_platform_its_own_budget():
    found = haps.allocate([1, 1, 1, 0], np.zeros((4, 4)), 1.0, [2, 10], "equal", [0, 0, 1, 1])
    assert found.tolist() == [1, 1, 10, 0]
    found = haps.allocate([1, 3, 1], np.zeros((3, 3)), 1.0, [4, 10], serving=[0, 0, 1])
    np.testing.assert_allclose(found, [3, 1, 3])


H = rayleigh(np.random.default_rng(3), 3, 4)
WITH_NAN = np.stack([H, H * [1, 1, np.nan, 1]])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: haps.sinr(H, H.T), "transposed"),
        (lambda: haps.sinr(H[0], H[0]), "users × columns"),
        (lambda: haps.sinr([H] * 2, [H] * 3), "one batch"),
        (lambda: haps.sinr(H, H, -abs(H)), "`scattered` holds -"),
        (lambda: haps.sinr(H, H, H), "real numbers"),
        (lambda: haps.sinr(H * 1e200, H), "beyond the range"),
        (lambda: haps.precode(WITH_NAN, 1), r"(?s)`h` holds NaN.*at \[1\] of the batch"),
        (lambda: haps.precode(H, 0), "above 0"),
        (lambda: haps.precode(H, [1, 1, 1]), "do not divide"),
        (lambda: haps.precode(H, 1, serving=[0, 1, 1]), "platform 1, and `budget_w` has one"),
        (lambda: haps.precode(H, [1, 1], serving=[0, 0.5, 1]), "platform 0.5"),
        (lambda: haps.precode(H, 1, "mmse"), "mrt, zf, rzf"),
        (lambda: haps.precode(H.T, 1, "zf"), "4 users with 3 columns"),
        (lambda: haps.precode(H, 1, "zf", analog=H[:2]), "2 independent analog beams"),
        (lambda: haps.precode(H[[0, 1, 0]], 1, "zf"), "user 2 is a mix"),
        (lambda: haps.precode(H, [1, 1], serving=[0, 1, 1], analog=H), "platforms 0 and 1"),
        (lambda: haps.allocate([1, 1], np.eye(2), 1, [1, 1]), "no `serving`"),
        (lambda: haps.allocate([1, 1], np.eye(2), 0, 1), "`noise_w` holds 0"),
        (lambda: haps.allocate([1, 1], np.eye(2), 1, 1, "fixed"), "max-min, equal"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(haps.InputError, match=words):
        call()


@pytest.mark.parametrize("drops", [0, 3, 600])
def test_the_results_are_arrays_of_ones_own(drops):
    h = np.broadcast_to(np.eye(8, 64), (drops, 8, 64))
    w = haps.precode(h, 8.0)
    w *= 2
    np.testing.assert_allclose(haps.sinr(h, w), np.full((drops, 8), 4.0))


def test_a_large_result_holds_nothing_of_an_earlier_one_and_leaves_a_view_of_one_alone():
    h = np.random.default_rng(0).normal(size=(600, 8, 64))
    view = haps.precode(h, 1.0)[0]
    before = view.copy()
    haps.precode(h, 4.0)
    assert not haps.precode(0 * h, 1.0).any()
    np.testing.assert_array_equal(view, before)
