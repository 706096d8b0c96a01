"""`compare`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from haps import _native
from haps._errors import InputError
from haps._figure import Figure
from haps._paths import PathName, path
from haps._result import Result
from haps._settings import check_mapping, plot_overrides
from haps._tables import Frame, results_of
from haps._waiting import finish

if TYPE_CHECKING:
    import pyarrow as pa


def _source(label: str, given: object) -> _native.Outcome | str | pa.Table:
    if isinstance(given, Result):
        return given._outcome
    if isinstance(given, str | os.PathLike):
        return path(f"the run `{label}`", given)
    if hasattr(given, "__arrow_c_stream__"):
        return results_of(label, cast(Frame, given))
    raise InputError(
        f"the run `{label}` is a {type(given).__name__}\n  = give a result, the path of a run's "
        "folder, a pandas (2.2 or later) or polars DataFrame, or a pyarrow Table"
    )


def compare(
    runs: Mapping[str, Result | PathName | Frame], /, *, baseline: str | None = None, **keys: Any
) -> Figure:
    """Draws runs and your own results side by side, each under its label.

    Args:
        runs: By label, a result, the output folder of a finished run, or a table. A table has a
            row for each drop of each case: `drop`, a column for each swept key, such as
            `platform.power_dbm` or `own.snr_db`, and any columns of numbers, which `y` names.
        baseline: The label of one of them. The figure then shows each run's difference from that
            one, drop by drop, with its 95% interval. They must have the same users and seed.
        keys: Those of `[plot]`, as in `width_mm=88, font_pt=8`.
    """
    check_mapping("compare", runs, 'compare({"Paper": paper, "Mine": mine})')
    sources = [(str(label), _source(str(label), run)) for label, run in runs.items()]
    label = None if baseline is None else str(baseline)
    return Figure(finish(_native.compare(sources, plot_overrides(keys), label)))
