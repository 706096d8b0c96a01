"""What a callback is told of a drop, and the checks on its answer."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

from haps._errors import InputError
from haps._links import Links, links_of
from haps._native import Question

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


def _no_gains() -> NDArray[np.float64]:
    import numpy as np

    return np.empty((0, 0))


class _LazyLinks:
    """A drop's links, which are large, and so are computed only if someone asks."""

    def __init__(self, source: Question | Links) -> None:
        self._source = source

    def get(self) -> Links:
        if not isinstance(self._source, Links):
            self._source = links_of(self._source.links(), is_one=True)
        return self._source

    def __reduce__(self) -> tuple[Any, ...]:
        return _LazyLinks, (self.get(),)


@dataclass(frozen=True, eq=False)
class BeamDrop:
    """One drop, as a beamformer or a scheduler sees it. On a coverage map it may hold some beams.

    Attributes:
        case: The case's name, as in the summary.
        drop: The drop's number, from 0.
        steering: √g·b toward each beam's target, beams × elements. Weights w give the field
            `steering @ w` at the targets, so `steering.conj()` is the matched filter. Under
            `csi.error` it has the estimate of b. In a fleet, a row is the channel from that beam's
            own platform, so it says nothing of what another platform's weights do.
        los_probability: Each target's probability of a line of sight. Under `csi.error` it is the
            share of the power that the estimate accounts for.
        noise_w: Each target's noise, referred to the transmitter.
        slot: Each beam's time slot, or −1 if it is never on; 0 for all without a schedule.
        platform: Each beam's platform; 0 for all without a fleet.
        budget_w: The power of the beams that one platform has on together.
        terminal_w: In the uplink, the most that one terminal sends; otherwise None.
        parameters: The keys that begin with `own.`, without that prefix.
        gain: g, in the shape of `steering`. It is known exactly.
    """

    case: str
    drop: int
    steering: NDArray[np.complex128]
    los_probability: NDArray[np.float64]
    noise_w: NDArray[np.float64]
    slot: NDArray[np.int64]
    platform: NDArray[np.int64]
    budget_w: float
    terminal_w: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    gain: NDArray[np.float64] = field(default_factory=_no_gains)
    _links: _LazyLinks | None = field(default=None, repr=False)

    @property
    def links(self) -> Links:
        """The channel from every platform to these beams' targets, as the platforms believe it."""
        if self._links is None:
            raise AttributeError("only a drop from a run has `links`")
        return self._links.get()


@dataclass(frozen=True, eq=False)
class PowerDrop:
    """One drop, as an allocator sees it: powers p give SINR = p·signal / (coupling @ p + noise_w).

    Attributes:
        case: The case's name, as in the summary.
        drop: The drop's number, from 0.
        signal: Each beam's gain at its own target.
        coupling: Beams × beams. Row k has what each beam leaks to target k; 0 between slots.
        noise_w: Each target's noise, referred to the transmitter.
        slot: Each beam's time slot, or −1 if it is never on; 0 for all without a schedule.
        platform: Each beam's platform; 0 for all without a fleet.
        budget_w: What one sender may spend: a platform in one slot, or in the uplink one terminal.
        terminal_w: In the uplink, the most that one terminal sends; otherwise None.
        parameters: The keys that begin with `own.`, without that prefix.
    """

    case: str
    drop: int
    signal: NDArray[np.float64]
    coupling: NDArray[np.float64]
    noise_w: NDArray[np.float64]
    slot: NDArray[np.int64]
    platform: NDArray[np.int64]
    budget_w: float
    terminal_w: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)


def drop_of(question: Question) -> BeamDrop | PowerDrop:
    import numpy as np

    beams = len(question.slot)
    fields: dict[str, Any] = {name: np.frombuffer(raw) for name, raw in question.arrays().items()}
    fields.update(case=question.case, drop=question.drop, budget_w=question.budget_w)
    fields.update(terminal_w=question.terminal_w, parameters=json.loads(question.parameters))
    fields["slot"] = np.array(question.slot, np.int64)
    fields["platform"] = np.array(question.platform, np.int64)
    if question.callback != "allocator":
        fields["steering"] = fields["steering"].view(np.complex128).reshape(beams, -1)
        fields["gain"] = fields["gain"].reshape(beams, -1)
        return BeamDrop(**fields, _links=_LazyLinks(question))
    fields["coupling"] = fields["coupling"].reshape(beams, beams)
    return PowerDrop(**fields)


@dataclass(frozen=True)
class Wanted:
    """An array that a callback must give: in words, and by NumPy's kinds and the engine's type."""

    words: str
    kinds: str
    dtype: str


SLOTS = Wanted("a whole number for each beam", "biuf", "float64")
WEIGHTS = Wanted("complex weights, beams × elements", "biufc", "complex128")
MEAN = Wanted(
    "`mean`, or `(mean, scattered)`, users × all platforms' elements", "biufc", "complex128"
)
SCATTERED = Wanted("real scattered powers, in the shape of `mean`", "biuf", "float64")
WATTS = Wanted("real watts, one for each beam", "iuf", "float64")


def _checked(given: object, wanted: Wanted, shape: tuple[int, ...], who: str, place: str) -> bytes:
    import numpy as np

    def refusal(cause: str) -> InputError:
        cure = f"return {wanted.words}: shape {shape}"
        return InputError(f"{who} gave {cause}\n  ┌─ {place}\n  = {cure}")

    try:
        values = np.asarray(given)
    except (TypeError, ValueError) as cause:
        raise refusal(f"a {type(given).__name__} that is no array") from cause
    if values.dtype.kind not in wanted.kinds:
        raise refusal("None" if given is None else f"values of type {values.dtype}")
    if values.shape != shape:
        hint = ", which is transposed" if values.shape == shape[::-1] else ""
        raise refusal(f"shape {values.shape}{hint}")
    if isinstance(given, np.ma.MaskedArray) and np.ma.getmaskarray(given).any():
        raise refusal("masked values")
    if wanted is SLOTS and not np.all(np.isfinite(values) & (values % 1 == 0)):
        raise refusal("a slot that is no whole number")
    return values.astype(wanted.dtype, copy=False).tobytes()


def _is_matrix(given: Any) -> bool:
    import numpy as np

    try:
        return np.ndim(given) == 2
    except (TypeError, ValueError):
        return False


def answer(question: Question, function: Callable[[Any], object]) -> bytes:
    """Calls `function`, and gives its numbers by rows. The engine checks their values."""
    is_channel = question.callback == "channel"
    drop = links_of(question.links(), is_one=True) if is_channel else drop_of(question)
    who, place = f"the {question.callback}", f"case `{question.case}`, drop {question.drop}"
    try:
        given = function(drop)
    except Exception as error:
        if sys.version_info >= (3, 11):
            error.add_note(f"in {who}, at {place}")
        raise
    # A tuple of two rows is one matrix, of two users.
    is_pair = isinstance(given, tuple) and len(given) == 2 and _is_matrix(given[0])
    first, second = cast(tuple[object, object], given) if is_pair else (given, None)
    if isinstance(drop, Links):
        mean = _checked(first, MEAN, drop.mean.shape, who, place)
        if second is None:
            return mean
        return mean + _checked(second, SCATTERED, drop.mean.shape, who, place)
    beams = (len(question.slot),)
    if question.callback == "scheduler":
        return _checked(given, SLOTS, beams, who, place)
    if isinstance(drop, PowerDrop):
        return _checked(given, WATTS, beams, who, place)
    weights = _checked(first, WEIGHTS, drop.steering.shape, who, place)
    return weights + _checked(second, WATTS, beams, who, place) if is_pair else weights
