"""`run`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from haps import _native
from haps._drops import BeamDrop, PowerDrop
from haps._errors import InputError
from haps._links import Links
from haps._paths import PathName, folder, path
from haps._result import Result
from haps._settings import check_mapping, overrides, sweeps
from haps._tables import Frame, take_in
from haps._waiting import finish

if TYPE_CHECKING:
    import pyarrow as pa
    from numpy.typing import ArrayLike


@dataclass
class Request:
    """A run, as the native half takes it."""

    pipeline: str | None
    overrides: list[str]
    sweeps: list[str]
    tables: list[tuple[str, pa.Table]]
    has_channel: bool
    has_scheduler: bool
    has_beamformer: bool
    has_allocator: bool
    out: str | None
    cache: str | None


def run(
    pipeline: PathName | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    tables: Mapping[str, Frame] | None = None,
    channel: Callable[[Links], ArrayLike | tuple[ArrayLike, ArrayLike]] | None = None,
    scheduler: Callable[[BeamDrop], ArrayLike] | None = None,
    beamformer: Callable[[BeamDrop], ArrayLike | tuple[ArrayLike, ArrayLike]] | None = None,
    allocator: Callable[[PowerDrop], ArrayLike] | None = None,
    out: PathName | None = None,
    cache: PathName | None = None,
) -> Result:
    """Runs a study. It writes nothing to disk unless `out` or `cache` is given.

    Args:
        pipeline: A built-in name such as "fig13", a TOML file, or the run.json of a run to repeat.
            None is the paper's scenario.
        set: Settings by key, as in {"users.count": 64}. NumPy's values and paths will do.
        sweep: A list of values for each key. Every combination is a case.
        tables: Frames to use in place of a stage's table, as in {"users": frame}.
        channel: Gives a drop's true channel from the model's `Links`: `mean`, or `(mean,
            scattered)`. It implies `sinr.model = "ricean"`, unless a model is set.
        scheduler: Gives each beam's time slot, a whole number; -1 leaves a beam off.
        beamformer: Gives a drop's complex weights, beams × elements. Each row is then scaled to
            unit norm. It may give `(weights, watts)`, and so set the powers too.
        allocator: Gives a drop's powers in watts, one for each beam.
        out: A folder for the tables and pictures, as `haps run` writes them.
        cache: A folder that keeps stages between runs. Nothing that depends on a callback or on
            one of `tables` is kept.

    Callbacks run on the calling thread, for each case and drop in order. An exception in one ends
    the run, and arrives as it is.

    Raises:
        InputError: A setting, a file, a table or a callback's answer is wrong.
        Error: The disk or a solver failed.
    """
    given = dict(channel=channel, scheduler=scheduler, beamformer=beamformer, allocator=allocator)
    callbacks: dict[str, Any] = {name: given[name] for name in given if given[name] is not None}
    for name, function in callbacks.items():
        if not callable(function):
            raise InputError(
                f"`{name}` takes a function of a drop, not a {type(function).__name__}"
            )
    frames = {} if tables is None else tables
    check_mapping("tables", frames, 'tables={"users": frame}')
    request = Request(
        pipeline=None if pipeline is None else path("`pipeline`", pipeline),
        overrides=[] if set is None else overrides(set),
        sweeps=[] if sweep is None else sweeps(sweep),
        tables=[(str(name), take_in(name, frame)) for name, frame in frames.items()],
        has_channel=channel is not None,
        has_scheduler=scheduler is not None,
        has_beamformer=beamformer is not None,
        has_allocator=allocator is not None,
        out=folder("`out`", out),
        cache=folder("`cache`", cache),
    )
    return Result(finish(_native.run(request), callbacks))
