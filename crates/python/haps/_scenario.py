"""A case whose drops can be asked for one by one, with no run."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

from haps import _native
from haps._errors import InputError
from haps._links import Links, links_of
from haps._paths import PathName, path
from haps._settings import overrides
from haps._waiting import finish

# A seed's streams have this many bits for the drop.
MOST_DROPS = 2**56


class Scenario:
    """One case of a study. It reads its files once, and can be pickled.

    Args:
        pipeline: A built-in name, a TOML file or a run.json. None is the paper's scenario.
        set: Settings by key, as in {"users.count": 16}.
        case: A case's name or number, if the pipeline has several. None is the first.
    """

    def __init__(
        self,
        pipeline: PathName | None = None,
        set: Mapping[str, Any] | None = None,
        case: str | int | None = None,
    ) -> None:
        if not isinstance(case, str | numbers.Integral | None):
            raise InputError(f"there is no case {case!r}\n  = give a case's name or number")
        wanted = None if pipeline is None else path("`pipeline`", pipeline)
        keys = [] if set is None else overrides(set)
        which = case if isinstance(case, str) else int(case or 0)
        self._scenario: _native.Scenario = finish(_native.scenario(wanted, keys, which))

    def __getstate__(self) -> Any:
        return self._scenario.parts()

    def __setstate__(self, parts: Any) -> None:
        self._scenario = finish(_native.restore_scenario(*parts))

    def links(self, drop: int | Iterable[int] = 0) -> Links:
        """The true channel to the users of a drop, who are those of that drop in a run.

        Any drop from 0 up may be asked for, but a flight has only its steps. A list or a range of
        drops adds a first axis.
        """
        is_one = not isinstance(drop, Iterable)
        drops: list[Any] = list(drop) if isinstance(drop, Iterable) else [drop]
        for each in drops or [drop]:
            if not isinstance(each, numbers.Integral) or not 0 <= int(each) < MOST_DROPS:
                raise InputError(f"there is no drop {each!r}\n  = drops count from 0")
        return links_of(finish(self._scenario.links([int(each) for each in drops])), is_one)

    def __repr__(self) -> str:
        return f"<haps.Scenario {self._scenario.case!r}>"
