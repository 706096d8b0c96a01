"""`compare`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from haps import _native
from haps._figure import Figure
from haps._paths import PathName, path
from haps._result import Result
from haps._settings import check_mapping, plot_overrides
from haps._waiting import finish


def compare(
    runs: Mapping[str, Result | PathName], /, *, baseline: str | None = None, **keys: Any
) -> Figure:
    """Draws runs side by side, each under its label.

    Args:
        runs: By label, a result or the output folder of a finished run.
        baseline: The label of one of them. The figure then shows each run's difference from that
            one, drop by drop, with its 95% interval. They must have the same users and seed.
        keys: Those of `[plot]`, as in `width_mm=88, font_pt=8`.
    """
    check_mapping("compare", runs, 'compare({"Paper": paper, "Mine": mine})')
    sources = [
        (str(label), run._outcome if isinstance(run, Result) else path(f"the run `{label}`", run))
        for label, run in runs.items()
    ]
    label = None if baseline is None else str(baseline)
    return Figure(finish(_native.compare(sources, plot_overrides(keys), label)))
