"""A drop's channel, as NumPy arrays."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from haps._errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from haps._native import Batch


@dataclass(frozen=True, eq=False, repr=False)
class Links:
    """The channel from P platforms of M elements each to K users, over the root of the noise.

    The fleet is one array of N = P·M columns, platform after platform. For several drops, every
    field has one more axis in front.

    Attributes:
        mean: The line of sight √(P g β²/σ²)·b, where this P is its probability. K × N.
        scattered: The scattered power (1 − P) g β²/σ². K × N.
        budget_w: Each platform's budget. In the uplink it is the sum over its terminals.
        serving: Each user's platform.
        users_m: Each user's position: east, north and up. K × 3.
        platforms_m: Each platform's position. P × 3.
        elements_m: Each element's position, in the array's own frame. M × 3.
        boresights: Each element's boresight, in that frame. M × 3.
        directions: Unit vectors from each array toward each user, in that frame. P × K × 3.
    """

    mean: NDArray[np.complex128]
    scattered: NDArray[np.float64]
    budget_w: NDArray[np.float64]
    serving: NDArray[np.int64]
    users_m: NDArray[np.float64]
    platforms_m: NDArray[np.float64]
    elements_m: NDArray[np.float64]
    boresights: NDArray[np.float64]
    directions: NDArray[np.float64]

    def sample(self, n: int, seed: Any = 0) -> NDArray[np.complex128]:
        """Draws `n` channels, mean + √scattered × CN(0, 1), on a new first axis.

        `seed` is anything that `numpy.random.default_rng` takes.
        """
        import numpy as np

        if not isinstance(n, numbers.Integral) or n < 0:
            raise InputError(f"`sample` cannot draw {n!r} channels\n  = give a whole number")
        parts = np.random.default_rng(seed).standard_normal((int(n), *self.mean.shape, 2))
        drawn: NDArray[np.complex128] = parts.view(np.complex128)[..., 0]
        drawn *= np.sqrt(self.scattered / 2)
        drawn += self.mean
        return drawn

    def __repr__(self) -> str:
        *drops, platforms, users, _ = self.directions.shape
        batch = f"{drops[0]} drops of " if drops else ""
        elements = self.elements_m.shape[-2]
        return f"<haps.Links: {batch}{users} users, {platforms} × {elements} elements>"


def links_of(batch: Batch, is_one: bool) -> Links:
    """The arrays of `batch`. If it `is_one` drop, they have no axis for the drops."""
    import numpy as np

    users, platforms, elements = batch.counts
    shapes = {
        "mean": (users, platforms * elements),
        "scattered": (users, platforms * elements),
        "budget_w": (platforms,),
        "serving": (users,),
        "users_m": (users, 3),
        "platforms_m": (platforms, 3),
        "elements_m": (elements, 3),
        "boresights": (elements, 3),
        "directions": (platforms, users, 3),
    }
    fields: dict[str, Any] = {}
    for name, raw in batch.arrays().items():
        values = np.frombuffer(raw, np.complex128 if name == "mean" else np.float64)
        fields[name] = values.reshape(shapes[name] if is_one else (-1, *shapes[name]))
    fields["serving"] = fields["serving"].astype(np.int64)
    return Links(**fields)
