"""Times haps beside the scripts that it replaces, and prints Markdown tables.

It fails if the answers disagree, and never for a time.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import model
import numpy as np
from model import Array
from tool import Cost, Haps, measure

from haps import run as run_in_python

FIVE_TARGETS = 1e3 * np.array([[-15, 15], [15, 15], [0, 0], [-15, -15], [15, -15]])
FIVE_COUNTS = [16, 32, 64, 128, 256]
# The accuracy that maps are held to, in bit/s/Hz.
MAP_TOLERANCE = 1e-3
# CVXPY solves this many of the drops, and its time is scaled to all of them.
TIMED_DROPS = 3
LOOPED_RUNS = 100


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def compare(
    work: str,
    goal: int,
    cost: Cost,
    found: Array,
    baseline: Callable[[], Array],
    tolerance: float = MAP_TOLERANCE,
    multiple: float = 1,
) -> None:
    """`found` is haps's answer to `baseline`, whose work it did `multiple` times."""
    start = time.perf_counter()
    expected = baseline()
    seconds = multiple * (time.perf_counter() - start)
    error = float(np.abs(found - expected).max())
    if not error <= tolerance:
        raise SystemExit(f"{work}: the answers differ by {error} bit/s/Hz")
    ratio = seconds / cost.seconds
    verdict = f"{goal}×, {'met' if ratio >= goal else '**missed**'}"
    row(work, f"{seconds:.2f} s", f"{cost.seconds:.3f} s", f"{ratio:.0f}×", verdict, f"{error:.0e}")


def ratios(haps: Haps) -> None:
    header("Work", "Baseline", "haps", "Ratio", "Goal", "Worst difference, bit/s/Hz")

    def efficiency() -> Array:
        return haps.column("spectral_efficiency")

    cost = haps.run("study=coverage users.count=250000", "results")
    work = "Coverage, 250,000 points, `--keep results`; NumPy"
    compare(work, 25, cost, efficiency(), lambda: model.coverage(model.grid(500)))

    cost = haps.run("study=coverage", "all")
    work = "Coverage, 10,000 points, `--keep all`; NumPy and pyarrow"
    points = model.grid(100)
    compare(work, 3, cost, efficiency(), lambda: model.coverage_with_tables(points, haps.scratch))

    counts = str(FIVE_COUNTS).replace(" ", "")
    cost = haps.run(f"study=footprint users.count=1e6 selection.elements_per_user={counts}", "auto")
    fine, beams = model.grid(1000), model.weights(FIVE_TARGETS, FIVE_COUNTS)
    work = "Footprint, five beams, 1000 × 1000 points"
    compare(f"{work}; NumPy", 60, cost, efficiency(), lambda: model.footprint(fine, beams))
    work = "The same; phased-array-modeling"
    compare(work, 60, cost, efficiency(), lambda: model.footprint_by_library(fine, beams), 0.1)

    cost = haps.run("study=cells users.count=50000 beams.count=196 sinr.model=ricean", "auto")
    work, users = "Cells, 50,000 users on 196 beams, `ricean`; NumPy", haps.users()
    compare(work, 40, cost, efficiency(), lambda: model.cells(users, model.grid(14)))

    for work, goal, solver, drops, keep in [
        ("Max-min power, 196 users, `lp`; CVXPY", 10, "lp", 1, "all"),
        ("The same, `exact`, 50 drops, `--keep all`", 200, "exact", 50, "all"),
        ("The same, `--keep results`", 200, "exact", 50, "results"),
    ]:
        cost = haps.run(f"users.count=196 users.drops={drops} power.solver={solver}", keep)
        timed = min(drops, TIMED_DROPS)
        each = haps.users().reshape(drops, 196, 2)[:timed]

        def solve(each: Array = each) -> Array:
            return np.repeat([model.max_min(users) for users in each], 196)

        compare(work, goal, cost, efficiency()[: 196 * timed], solve, 1e-4, drops / timed)


def figures(haps: Haps) -> None:
    header("All 13 figures, pictures included", "Time", "Goal")
    script = 'for n in 04 05 06 07 08 09 10 11 12 13 14 15 16; do "$0" run fig$n || exit; done'
    with tempfile.TemporaryDirectory(dir=haps.scratch) as folder:
        for cache, goal in [("From an empty cache", 30), ("Cached", 1)]:
            seconds = measure(["sh", "-c", script, str(haps.binary)], Path(folder)).seconds
            row(
                cache, f"{seconds:.1f} s", f"{goal} s, {'met' if seconds <= goal else '**missed**'}"
            )


def scale(haps: Haps) -> None:
    header("Ten times the", "From", "To", "Growth in time")
    for name, key, usual, others in [
        ("points", "users.count", 250_000, "study=coverage users.layout=uniform"),
        ("drops", "users.drops", 50, "users.count=196 power.solver=exact"),
        ("elements", "array.elements", 2650, "study=coverage users.count=250000"),
    ]:
        small, large = (haps.run(f"{others} {key}={n}", "results", 3) for n in (usual, 10 * usual))
        times = [f"{usual:,}: {small.seconds:.2f} s", f"{10 * usual:,}: {large.seconds:.2f} s"]
        row(name, *times, f"{large.seconds / small.seconds:.1f}×")

    header("Large run", "Time", "Peak memory", "Limit")
    for name, settings, limit_mib in [
        ("Coverage, 10 million points", f"study=coverage users.count={3163**2}", 1024),
        ("Coverage, 100,000 elements", "study=coverage array.elements=100000", 1024),
        ("4096 users at once, `exact`", "users.count=4096 power.solver=exact", 2048),
    ]:
        cost = haps.run(settings, "auto", 1)
        verdict = f"{limit_mib} MiB, {'met' if cost.peak_mib < limit_mib else '**missed**'}"
        row(name, f"{cost.seconds:.1f} s", f"{cost.peak_mib:.0f} MiB", verdict)


def python(haps: Haps) -> None:
    header("The default scenario", "`haps run`", "`haps.run()` in a loop", "Share", "Goal")
    expected = run_in_python().summary["sum_rate_gbps"][0].as_py()
    start = time.perf_counter()
    for _ in range(LOOPED_RUNS):
        if run_in_python().summary["sum_rate_gbps"][0].as_py() != expected:
            raise SystemExit("two runs in Python differ")
    looped = (time.perf_counter() - start) / LOOPED_RUNS
    for name, options in [("With its picture", []), ("With `--no-plot`", ["--no-plot"])]:
        times = []
        for _ in range(5):
            with tempfile.TemporaryDirectory(dir=haps.scratch) as folder:
                times.append(measure([str(haps.binary), "run", *options], Path(folder)).seconds)
        share = looped / min(times)
        verdict = f"25%, {'met' if share < 0.25 else '**missed**'}"
        row(name, f"{1e3 * min(times):.0f} ms", f"{1e3 * looped:.1f} ms", f"{share:.0%}", verdict)


def main() -> None:
    parts = {part.__name__: part for part in (ratios, figures, scale, python)}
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
