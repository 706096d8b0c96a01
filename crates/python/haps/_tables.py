"""Tables on their way in and out, through Arrow's C interface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

from haps._errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa


class Frame(Protocol):
    """A pandas or polars frame, a pyarrow table, or anything else that gives an Arrow stream."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


def _read(place: str, frame: Frame) -> pa.Table:
    import pyarrow as pa

    if not hasattr(frame, "__arrow_c_stream__"):
        raise InputError(
            f"{place} is a {type(frame).__name__}, which is no table\n"
            "  = give a pandas (2.2 or later) or polars DataFrame, or a pyarrow Table"
        )
    try:
        return pa.RecordBatchReader.from_stream(frame).read_all()
    except (pa.ArrowException, ValueError, TypeError) as cause:
        raise InputError(f"{place} cannot be read as an Arrow table: {cause}") from cause


def results_of(label: str, frame: Frame) -> pa.Table:
    """A table of results for `compare`, without the unnamed index that pandas adds."""
    table = _read(f"the table `{label}`", frame)
    names = enumerate(table.column_names)
    return table.select([place for place, name in names if not name.startswith("__index_level_")])


def take_in(name: str, frame: Frame) -> pa.Table:
    """A copy of `frame`. A result reads it later too, when the caller may have changed it."""
    import pyarrow as pa

    place = f'tables["{name}"]'
    table = _read(place, frame)
    if table.column_names.count("case") == 1:
        if len(set(table["case"].to_pylist())) > 1:
            raise InputError(
                f"{place} has the rows of several cases, and one table serves all\n"
                "  = pick one, as with result.table(name, case=0)"
            )
        table = table.drop_columns("case")
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return pa.ipc.open_stream(sink.getvalue()).read_all()


def stack(cases: list[str], tables: list[pa.Table]) -> pa.Table:
    """One table under another, with `case` first. A column that a case lacks is null there."""
    import pyarrow as pa

    named = [
        table.add_column(0, "case", pa.repeat(case, table.num_rows))
        for case, table in zip(cases, tables, strict=True)
    ]
    if len(named) == 1:
        return named[0]
    # The metadata holds one case's settings.
    return pa.concat_tables(named, promote_options="permissive").replace_schema_metadata(None)
