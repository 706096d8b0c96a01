"""Times haps beside the scripts that it replaces, and prints Markdown tables.

It fails if the answers disagree, and never for a time.
"""

import argparse
import os
import tempfile
import time
import timeit
import warnings
from collections.abc import Callable
from pathlib import Path

import expert
import model
import numpy as np
from model import Array
from tool import Haps, measure

FIVE_TARGETS = 1e3 * np.array([[-15, 15], [15, 15], [0, 0], [-15, -15], [15, -15]])
FIVE_COUNTS = [16, 32, 64, 128, 256]
COVERAGE = "study=coverage users.count=250000"
FOOTPRINT = "study=footprint users.count=1e6 selection.elements_per_user=[16,32,64,128,256]"
DROPS = "users.count=196 users.drops=50 power.solver=exact"
PRECODED = (
    "users.layout=grid selection.elements_per_user=256 sinr.model=ricean power.solver=exact "
    "precoding.method=max-min"
)
DESIGN = (
    "element.pattern=cosine selection.elements_per_user=256 sinr.model=ricean power.solver=exact "
    "precoding.method=max-min"
)
DATA = Path(__file__).resolve().parent.parent / "data"
PATTERN_FILE = DATA / "example-sector.msi"
# The accuracy that maps are held to, in bit/s/Hz.
MAP_TOLERANCE = 1e-3
RUNS = 5
LOOPED_RUNS = 100


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def compare(
    haps: Haps,
    work: str,
    settings: str,
    rival: Callable[[], Array],
    runs: int,
    tolerance: float = MAP_TOLERANCE,
    keep: str = "results",
) -> None:
    """Each side's best of as many runs. `rival` may ask `haps` for the users of its run."""
    seconds, times = haps.run(settings, keep, runs).seconds, []
    for _ in range(runs):
        start = time.perf_counter()
        expected = rival()
        times.append(time.perf_counter() - start)
    error = float(np.abs(haps.column("spectral_efficiency") - expected).max())
    if not error <= tolerance:
        raise SystemExit(f"{work}: the answers differ by {error} bit/s/Hz")
    best = min(times)
    row(work, f"{best:.2f} s", f"{seconds:.3f} s", f"{best / seconds:.1f}×", f"{error:.0e}")


def experts(haps: Haps) -> None:
    print(f"\nOpenBLAS kernel: {os.environ.get('OPENBLAS_CORETYPE') or 'its own choice'}")
    header("Work; rival", "Rival", "haps", "Ratio", "Worst difference, bit/s/Hz")
    grid, work = model.grid(20), "`max-min` precoding, 400 users of 256 elements; NumPy"
    settings = f"{PRECODED} users.count=400"
    compare(haps, work, settings, lambda: expert.precoded(grid, 256), RUNS, 1e-4)

    haps.run(DROPS, "results", 1)
    drops, work = haps.users().reshape(50, 196, 2), "Max-min power, 50 drops of 196; NumPy"
    compare(haps, work, DROPS, lambda: expert.max_min(drops), RUNS, 1e-6)

    points, work = model.grid(500), "Coverage, 250,000 points; SciPy's k-d tree"
    compare(haps, work, COVERAGE, lambda: expert.coverage(points), RUNS)

    fine, beams = model.grid(1000), model.weights(FIVE_TARGETS, FIVE_COUNTS)
    expert.footprint(fine[:1], beams)
    work = "Footprint, five beams, a million points; Numba"
    compare(haps, work, FOOTPRINT, lambda: expert.footprint(fine, beams), RUNS)


def solvers(_: Haps) -> None:
    """Function against function, on arrays that are in memory."""
    from haps import Scenario, precode, sinr

    def compare_weights(
        work: str, h: Array, scattered: Array, rival: Callable[[], Array], analog: Array | None
    ) -> None:
        def own() -> Array:
            return precode(h, model.BUDGET_W, scattered=scattered, analog=analog)

        sides = [rival, own]
        theirs, ours = (min(timeit.repeat(side, number=1, repeat=RUNS)) for side in sides)
        expected, found = (sinr(h, side(), scattered).min(-1) for side in sides)
        if not (worst := float(np.min(found / expected))) >= 1 - 1e-6:
            raise SystemExit(f"{work}: haps.precode reaches only {worst} of NumPy's least SINR")
        row(work, f"{theirs:.2f} s", f"{ours:.3f} s", f"{theirs / ours:.1f}×", f"{worst:.7f}")

    header("Work", "NumPy", "`haps.precode`", "Ratio", "Worst ratio of the least SINRs")
    h, scattered, analog = expert.channel(model.grid(20), 256)

    def hybrid() -> Array:
        beams, scales, _ = expert.hybrid(h, scattered, analog)
        return beams * scales[:, None]

    compare_weights("400 users, on analog beams of 256 elements", h, scattered, hybrid, analog)

    small = {"preset": "buildable", "array.elements": 64, "array.radius_m": 0.4, "users.count": 16}
    links = Scenario(set=small).links(range(4000))
    mean, spread = links.mean, links.scattered

    def batched() -> Array:
        return expert.precoded_batch(mean, spread, model.BUDGET_W)

    compare_weights("4000 drops of 16 users and 64 elements", mean, spread, batched, None)


def scripts(haps: Haps) -> None:
    header("Work; script", "Script", "haps", "Ratio", "Worst difference, bit/s/Hz")
    points, work = model.grid(500), "Coverage, 250,000 points; NumPy"
    compare(haps, work, COVERAGE, lambda: model.coverage(points), 1)

    def with_tables() -> Array:
        return model.coverage_with_tables(model.grid(100), haps.scratch)

    work = "Coverage, 10,000 points, every table written; NumPy and pyarrow"
    compare(haps, work, "study=coverage", with_tables, 1, keep="all")

    fine, beams = model.grid(1000), model.weights(FIVE_TARGETS, FIVE_COUNTS)
    work = "Footprint, five beams, a million points; NumPy"
    compare(haps, work, FOOTPRINT, lambda: model.footprint(fine, beams), 1)
    work = "The same; phased-array-modeling"
    compare(haps, work, FOOTPRINT, lambda: model.footprint_by_library(fine, beams), 1, 0.1)

    settings = "study=cells users.count=50000 beams.count=196 sinr.model=ricean"
    work = "Cells, 50,000 users on 196 beams; NumPy"
    compare(haps, work, settings, lambda: model.cells(haps.users(), model.grid(14)), 1)

    def bisect() -> Array:
        return np.full(196, model.max_min(haps.users()))

    work = "Max-min power, 196 users, `lp`; CVXPY"
    compare(haps, work, "users.count=196 power.solver=lp", bisect, 1, 1e-4)


def patterns(haps: Haps) -> None:
    """An element's pattern against the paper's. The file over θ and φ has steps of 1°."""
    sphere = haps.scratch / "sphere.csv"
    theta, phi = (angles.ravel() for angles in np.meshgrid(np.arange(181), np.arange(360)))
    width_deg = 50 + 15 * np.cos(np.radians(2 * phi))
    table = np.column_stack([theta, phi, 10 - np.minimum(12 * (theta / width_deg) ** 2, 30)])
    np.savetxt(sphere, table, "%.3f", ",", header="theta_deg,phi_deg,gain_dbi", comments="")
    header("Time against the paper's pattern", "Coverage", "Footprint")
    for name, setting in [
        ("`cosine`", "element.pattern=cosine"),
        ("`3gpp`", "element.pattern=3gpp"),
        ("A file of two cuts", f"element.file={PATTERN_FILE}"),
        ("A file over θ and φ", f"element.file={sphere}"),
    ]:
        ratios = []
        for study in (COVERAGE, FOOTPRINT):
            own, paper = (haps.run(f"{study} {more}", "results", 3) for more in (setting, ""))
            ratios.append(f"{own.seconds / paper.seconds:.1f}×")
        row(name, *ratios)


def figures(haps: Haps) -> None:
    header("With pictures", "From an empty cache", "Its processor time", "Again")
    each = 'for n in 04 05 06 07 08 09 10 11 12 13 14 15 16; do "$0" run fig$n || exit; done'
    for name, script in [("All 13 figures", each), ("`haps report`", '"$0" report')]:
        with tempfile.TemporaryDirectory(dir=haps.scratch) as folder:
            command = ["sh", "-c", script, str(haps.binary)]
            cold, warm = measure(command, Path(folder)), measure(command, Path(folder))
        times = (cold.seconds, cold.processor_seconds, warm.seconds)
        row(name, *(f"{seconds:.1f} s" for seconds in times))


def scale(haps: Haps) -> None:
    chained, wide = f"{DESIGN} schedule.rf_chains=48", "users.side_km=160"
    header("Ten times the", "From", "To", "Growth in time")
    for name, key, usual, others in [
        ("points", "users.count", 250_000, "study=coverage users.layout=uniform"),
        ("drops", "users.drops", 50, DROPS),
        ("elements", "array.elements", 2650, COVERAGE),
        ("users, on 48 chains", "users.count", 400, chained),
        ("users, under `best`", "users.count", 400, f"{chained} schedule.method=best"),
        ("platforms, for 400 users", "platform.count", 2, f"{DESIGN} users.count=400 {wide}"),
        ("steps of a flight", "flight.steps", 8, f"{DESIGN} users.count=64 flight.radius_km=3"),
    ]:
        runs = 1 if "best" in others else 3
        small, large = (
            haps.run(f"{others} {key}={n}", "results", runs) for n in (usual, 10 * usual)
        )
        times = [f"{usual:,}: {small.seconds:.2f} s", f"{10 * usual:,}: {large.seconds:.2f} s"]
        row(name, *times, f"{large.seconds / small.seconds:.1f}×")

    header("Large run", "Time", "Processor time", "Peak memory")
    aware = f"{PRECODED} users.count=256 selection.method=interference-aware"
    fleet = f"{PRECODED} platform.count=7 users.layout=uniform users.count=1792"
    fleet += " users.side_km=160"
    for name, settings in [
        ("Coverage, 10 million points", f"study=coverage users.count={3163**2}"),
        ("Coverage, 100,000 elements", "study=coverage array.elements=100000"),
        ("4096 users at once, `exact`", "users.count=4096 power.solver=exact"),
        ("Interference-aware and precoded, 256 users of 256 elements", aware),
        ("Seven precoded platforms, 1792 users of 256 elements", fleet),
    ]:
        cost = haps.run(settings, "auto", 1, watches_memory=True)
        times = [f"{seconds:.1f} s" for seconds in (cost.seconds, cost.processor_seconds)]
        row(name, *times, f"{cost.peak_mib:.0f} MiB")


def design(haps: Haps) -> None:
    header("Design and planning", "Time", "Processor time", "Peak memory", "Sum rate, Gbit/s")
    fleet = f"{DESIGN} users.count=896 platform.count=4"
    cone = f"{DESIGN} users.layout=grid users.count=256 selection.method=tuned selection.ties=lot"
    cone += " array.profile_m=[[0,-3],[1.2,-3],[3,-0.5]]"
    masked = f"{DESIGN} users.layout=grid users.count=144 pfd.enforce=true"
    mask, lower = DATA / "example-mask.csv", haps.scratch / "lower-mask.csv"
    lowered = np.loadtxt(mask, delimiter=",", skiprows=1) - [0, 10]
    np.savetxt(lower, lowered, "%g", ",", header="elevation_deg,pfd_dbw_m2_mhz", comments="")
    limited = "users.count=1000 platform.count=40 power.element_limit_dbm=20 power.solver=exact"
    for name, settings in [
        ("896 users of 4 platforms, downlink", fleet),
        ("The same, uplink", f"{fleet} link.direction=uplink"),
        ("A tuned cut cone, 256 users, 8 rounds", f"{cone} selection.rounds=8"),
        ("The same, 32 rounds", f"{cone} selection.rounds=32"),
        ("`pfd.enforce` with no region, 144 users", f"{masked} pfd.mask={mask}"),
        ("The same with a mask 10 dB lower, which binds", f"{masked} pfd.mask={lower}"),
        ("1000 users of 40 platforms, under an element limit", limited),
    ]:
        cost = haps.run(settings, "results", 1, watches_memory=True)
        times = [f"{seconds:.1f} s" for seconds in (cost.seconds, cost.processor_seconds)]
        row(name, *times, f"{cost.peak_mib:.0f} MiB", f"{haps.column('rate_bps').sum() / 1e9:.2f}")


def python(haps: Haps) -> None:
    from haps import run as run_in_python

    warnings.filterwarnings("ignore", "the elements do not fit")
    header("The default scenario", "`haps run`", "`haps.run()` in a loop", "Share")
    expected = run_in_python().summary["sum_rate_gbps"][0].as_py()
    start = time.perf_counter()
    for _ in range(LOOPED_RUNS):
        if run_in_python().summary["sum_rate_gbps"][0].as_py() != expected:
            raise SystemExit("two runs in Python differ")
    looped = (time.perf_counter() - start) / LOOPED_RUNS
    for name, options in [("With its picture", []), ("With `--no-plot`", ["--no-plot"])]:
        times = []
        for _ in range(RUNS):
            with tempfile.TemporaryDirectory(dir=haps.scratch) as folder:
                times.append(measure([str(haps.binary), "run", *options], Path(folder)).seconds)
        share = looped / min(times)
        row(name, f"{1e3 * min(times):.0f} ms", f"{1e3 * looped:.1f} ms", f"{share:.0%}")


def main() -> None:
    every = (experts, solvers, scripts, patterns, figures, scale, design, python)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("haps", type=Path, help="the release binary")
    parser.add_argument("--only", choices=parts, help="run one part")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name, part in parts.items():
            if arguments.only in (None, name):
                part(Haps(arguments.haps, Path(scratch)))


if __name__ == "__main__":
    main()
