"""A finished run."""

from __future__ import annotations

import html
import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from haps._drops import BeamDrop, drop_of
from haps._errors import InputError
from haps._figure import Figure
from haps._native import Outcome, restore
from haps._settings import conditions, plot_overrides
from haps._tables import stack
from haps._waiting import finish

if TYPE_CHECKING:
    import pyarrow as pa

# The least SINR is that of the served, so the number of the unserved stands beside it.
HEADLINES = (
    "sum_rate_gbps",
    "sum_rate_ci95_gbps",
    "sinr_min_db",
    "unserved_users",
    "se_min",
    "se_p50",
)
# In these columns 0 says nothing. In the others it is a result.
HIDDEN_IF_ZERO = ("sum_rate_ci95_gbps", "unserved_users")
MOST_ROWS = 12
# MathJax leaves these classes alone, so that a dollar in a name stays a dollar.
NO_MATHS = "tex2jax_ignore mathjax_ignore"
# A case's name, or its row in the summary.
Case = str | int | None


def _counted(drop: int) -> int:
    if not isinstance(drop, numbers.Integral) or drop < 0:
        raise InputError(f"there is no drop {drop!r}\n  = drops count from 0")
    return int(drop)


def _cell(value: object) -> str:
    if value is None:
        return ""
    return html.escape(f"{value:.4g}" if isinstance(value, float) else str(value))


class Result:
    """What `run` gives. A notebook shows its picture and the main columns of its summary."""

    def __init__(self, outcome: Outcome, places: list[int] | None = None) -> None:
        # The whole run holds the files of the cases at `places`, and is what a pickle describes.
        self._whole, self._places = outcome, places
        self._outcome = outcome if places is None else outcome.only(places)

    def __getstate__(self) -> Any:
        """The kept tables and the input files go with it, so it needs no cache and no callback."""
        description, files, tables = finish(self._whole.parts())
        if self._places is None:
            return description, files, tables
        # The caller's own tables are restored from those of the first case.
        needed = {0, *self._places}
        tables = [own if place in needed else {} for place, own in enumerate(tables)]
        return description, files, tables, self._places

    def __setstate__(self, parts: Any) -> None:
        Result.__init__(self, finish(restore(*parts[:3])), *parts[3:])

    def where(self, values: Mapping[str, Any] | None = None, /, **keywords: Any) -> Result:
        """The result of the cases that have these values, as in `where({"users.count": [4, 16]})`.

        A list keeps each of its values. `case` takes the name of a case or of a `[[case]]`. A
        keyword may be the last part of a swept key, as in `where(power_dbm=40)`. The notes,
        warnings and timings stay those of the whole run.
        """
        kept = self._outcome.cases_where(conditions({} if values is None else values, keywords))
        if self._places is not None:
            kept = [self._places[place] for place in kept]
        return Result(self._whole, kept)

    @cached_property
    def summary(self) -> pa.Table:
        """A row for each case, with the columns of `summary.parquet`."""
        return self._outcome.summary()

    @property
    def cases(self) -> list[str]:
        """The cases' names, in the summary's order."""
        return self._outcome.cases

    @property
    def notes(self) -> list[str]:
        """What haps assumed or noticed, such as how it read a file. They are not printed."""
        return self._outcome.notes

    @property
    def warnings(self) -> list[str]:
        """Every warning of the run."""
        return self._outcome.warnings

    @property
    def timings(self) -> dict[str, float]:
        """The processor time in seconds of each stage, and separately of each callback."""
        return dict(self._outcome.timings)

    def table(self, name: str, case: Case = None) -> pa.Table:
        """Every case's rows of a table, such as `users` or `rates`, with a `case` column.

        `case` picks one, by its name or its row in the summary. A table that the run did not keep
        is computed now, unless it depends on a callback.
        """
        cases = self.cases
        rows = list(range(len(cases))) if case is None else [self._row_of(case)]
        return stack([cases[row] for row in rows], finish(self._outcome.tables(name, rows)))

    def budget(self, user: str | int = 0, *, case: Case = None, drop: int = 0) -> pa.Table:
        """The link budget of a user, with a row for each line.

        `user` is a number or a name, "worst" for the lowest rate, or "LAT,LON" for the nearest.
        """
        import pyarrow

        lines = finish(self._outcome.budget(self._row_of(case), _counted(drop), str(user)))
        return pyarrow.table(list(zip(*lines, strict=True)), ["item", "value", "unit", "is_total"])

    def channel(self, case: Case = None, drop: int = 0) -> BeamDrop:
        """What a beamformer gets for a drop, of the first case unless `case` names another."""
        [question] = finish(self._outcome.channel(self._row_of(case), _counted(drop)))
        return cast(BeamDrop, drop_of(question))

    def _row_of(self, case: Case) -> int:
        cases = self.cases
        if case is None:
            return 0
        if isinstance(case, str) and case in cases:
            return cases.index(case)
        if not isinstance(case, str) and case in range(len(cases)):
            return int(case)
        raise InputError(
            f"there is no case {case!r}\n"
            f"  = give a name from `cases`, or a number from 0 to {len(cases) - 1}"
        )

    def plot(self, **keys: Any) -> Figure:
        """The run's picture. `keys` are those of `[plot]`, as in `plot(width_mm=88, font_pt=8)`."""
        return Figure(finish(self._outcome.picture(plot_overrides(keys))))

    def _summary_html(self) -> str:
        summary, swept = self.summary, self._outcome.swept
        # Where the swept values tell the cases apart, their names say nothing more.
        values = {repr(row) for row in summary.select(swept).to_pylist()}
        names = swept if swept and len(values) == summary.num_rows else ["case", *swept]
        for name in HEADLINES:
            cells = summary[name].to_pylist() if name in summary.column_names else []
            if any(cells if name in HIDDEN_IF_ZERO else (cell is not None for cell in cells)):
                names.append(name)
        rows = ["".join(f"<th>{_cell(name)}</th>" for name in names)]
        for row in summary.select(names).slice(0, MOST_ROWS).to_pylist():
            rows.append("".join(f"<td>{_cell(value)}</td>" for value in row.values()))
        table = "".join(f"<tr>{row}</tr>" for row in rows)
        extent = f"{min(MOST_ROWS, summary.num_rows)} of {summary.num_rows} rows"
        extent += f" and {len(names)} of {summary.num_columns} columns"
        return f"<table>{table}</table><p><small>{extent} of <code>summary</code></small></p>"

    def _repr_html_(self) -> str:
        try:
            picture = self.plot()._repr_html_()
        except InputError as error:
            picture = f"<pre>No picture: {html.escape(str(error))}</pre>"
        return f'<div class="{NO_MATHS}">{picture}{self._summary_html()}</div>'

    def __repr__(self) -> str:
        count = len(self.cases)
        return f"<haps.Result {self._outcome.title!r}, {count} case{'' if count == 1 else 's'}>"
