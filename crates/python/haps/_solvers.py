"""`sinr`, `precode` and `allocate`: the stages' solvers, on NumPy arrays.

Channels are scaled by the noise, and weights include the root of each beam's watts. A fleet of P
platforms with M elements each is one array of N = P·M columns, platform after platform. K is the
count of users. Any leading axes are a batch, and are broadcast as NumPy does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from haps import _native
from haps._errors import InputError

if TYPE_CHECKING:
    import numpy as np
    import pyarrow as pa
    from numpy.typing import ArrayLike, NDArray

Shape = tuple[int, ...]
KINDS = {"complex128": ("iufc", "numbers"), "float64": ("iuf", "real numbers")}


@dataclass
class Operand:
    """One argument of every problem in a batch, as the native half takes it."""

    name: str
    numbers: pa.Array
    size: int
    items: pa.Array


@dataclass
class Argument:
    """An array whose last `axes` belong to one problem."""

    name: str
    values: NDArray[Any]
    axes: int

    @property
    def batch(self) -> Shape:
        return self.values.shape[: self.values.ndim - self.axes]

    @property
    def core(self) -> Shape:
        return self.values.shape[self.values.ndim - self.axes :]

    def fits(self, core: Shape, words: str) -> Argument:
        """Refuses it unless its own axes are `core`, whose meaning is in `words`."""
        if self.core != core:
            hint = ", which is transposed" if self.core == core[::-1] else ""
            raise InputError(
                f"`{self.name}` has the shape {self.values.shape}{hint}\n"
                f"  = its last axes must be {words}: {core}"
            )
        return self

    def operand(self, batch: Shape) -> Operand:
        import numpy as np
        import pyarrow

        items = np.arange(math.prod(self.batch)).reshape(self.batch)
        numbers = self.values.reshape(-1).view(np.float64)
        size = math.prod(self.core) * self.values.itemsize // 8
        lent = (pyarrow.array(flat) for flat in (numbers, np.broadcast_to(items, batch).flatten()))
        return Operand(self.name, next(lent), size, next(lent))


def _argument(name: str, given: ArrayLike, dtype: str, axes: int, words: str) -> Argument:
    """`given` as an array with at least so many `axes`. It is copied only if it must be."""
    import numpy as np

    try:
        values = np.asarray(given)
    except (TypeError, ValueError) as cause:
        raise InputError(f"`{name}` is a {type(given).__name__} that is no array") from cause
    kinds, noun = KINDS[dtype]
    if values.dtype.kind not in kinds:
        raise InputError(f"`{name}` holds values of type {values.dtype}, and takes {noun}")
    if np.ma.is_masked(given):
        raise InputError(f"`{name}` has masked values\n  = fill them")
    if values.ndim < axes or 0 in values.shape[values.ndim - axes :]:
        raise InputError(
            f"`{name}` has the shape {values.shape}\n  = its last axes must be {words}"
        )
    return Argument(name, np.require(values, dtype, ["C", "A"]), axes)


def _matrix(name: str, given: ArrayLike, dtype: str, like: Argument | None = None) -> Argument:
    matrix = _argument(name, given, dtype, 2, "users × columns")
    return matrix if like is None else matrix.fits(like.core, f"those of `{like.name}`")


def _scattered(given: ArrayLike | None, h: Argument) -> Argument | None:
    return None if given is None else _matrix("scattered", given, "float64", h)


def _budgets(given: ArrayLike) -> Argument:
    import numpy as np

    values = _argument("budget_w", given, "float64", 0, "").values
    return _argument("budget_w", np.atleast_1d(values), "float64", 1, "the platforms")


def _serving(given: ArrayLike | None, users: int, platforms: int) -> Argument | None:
    import numpy as np

    if given is None:
        return None
    serving = _argument("serving", given, "float64", 1, "the users").fits((users,), "the users")
    wrong = serving.values[~np.isin(serving.values, np.arange(platforms))]
    if wrong.size:
        has = "one budget" if platforms == 1 else f"{platforms} budgets"
        raise InputError(
            f"`serving` names the platform {wrong[0]:g}, and `budget_w` has {has}\n"
            "  = number the platforms from 0, and give each a budget"
        )
    return Argument("serving", serving.values.astype(np.int64), 1)


def _batch(*arguments: Argument | None) -> tuple[Shape, tuple[Any, ...]]:
    """The shape of the arguments' batch, and each as an operand."""
    import numpy as np

    given = [argument for argument in arguments if argument is not None]
    try:
        batch = np.broadcast_shapes(*(argument.batch for argument in given))
    except ValueError:
        shapes = ", ".join(f"{each.batch} in `{each.name}`" for each in given if each.batch)
        raise InputError(f"the leading axes do not make one batch: {shapes}") from None
    return batch, tuple(None if each is None else each.operand(batch) for each in arguments)


def sinr(h: ArrayLike, w: ArrayLike, scattered: ArrayLike | None = None) -> NDArray[np.float64]:
    """Each user's SINR, (…, K).

        SINR_k = |h_k·w_k|² / (Σ_{j≠k} |h_k·w_j|² + Σ_j Σ_n scattered_kn |w_jn|² + 1)

    Here h_k·w_j = Σ_n h_kn w_jn, with no conjugate.

    Args:
        h: The channel over the root of the noise, (…, K, N).
        w: Each user's weights, (…, K, N).
        scattered: The power that reaches each user by unknown paths, (…, K, N).
    """
    import numpy as np

    channel = _matrix("h", h, "complex128")
    weights, users = _matrix("w", w, "complex128", channel), channel.core[0]
    batch, operands = _batch(channel, weights, _scattered(scattered, channel))
    return np.asarray(_native.sinr(batch, users, *operands)).reshape(*batch, users)


def precode(
    h: ArrayLike,
    budget_w: ArrayLike,
    method: str = "max-min",
    scattered: ArrayLike | None = None,
    serving: ArrayLike | None = None,
    analog: ArrayLike | None = None,
) -> NDArray[np.complex128]:
    """Each user's weights, (…, K, N). No platform passes its budget.

    With q the dual powers, μ a multiplier for each platform's budget, and V_k the diagonal matrix
    of user k's scattered powers, the last three methods all take

        w_j ∝ (diag(μ) + Σ_k q_k (V_k + h_kᴴ h_k))⁻¹ h_jᴴ.

    A user whom no beam can reach gets no weights.

    Args:
        h: The channel over the root of the noise, (…, K, N).
        budget_w: The watts of one platform, or of each of P, (…, P).
        method: "mrt" (the matched filter), "zf" (zero forcing) and "rzf" (equal q, and μ = 1) give
            equal powers. "max-min" has the highest least SINR. "wmmse" climbs to a local optimum of
            the sum rate, from the best of the others.
        scattered: The power that reaches each user by unknown paths, (…, K, N).
        serving: Each user's platform, (…, K). Its beam then uses only that platform's columns,
            which is coordinated beamforming. Without it, all platforms send every beam.
        analog: Analog beams, (…, chains, N). Each user's weights are then a mix of its rows.

    Raises:
        InputError: A shape is wrong, a value is not finite, or zero forcing cannot part the users.
    """
    import numpy as np

    channel, budgets = _matrix("h", h, "complex128"), _budgets(budget_w)
    (users, columns), (platforms,) = channel.core, budgets.core
    if columns % platforms:
        raise InputError(
            f"`budget_w` has {platforms} budgets, which do not divide the {columns} columns of `h`"
            "\n  = give one for each platform; a budget for each drop has the shape (drops, 1)"
        )
    chains = None
    if analog is not None:
        chains = _argument("analog", analog, "complex128", 2, "chains × columns")
        chains.fits((chains.core[0], columns), "chains × the columns of `h`")
    batch, operands = _batch(
        channel,
        budgets,
        _scattered(scattered, channel),
        _serving(serving, users, platforms),
        chains,
    )
    raw = _native.precode(batch, users, str(method), operands)
    return np.asarray(raw).view(np.complex128).reshape(*batch, users, columns)


def allocate(
    signal: ArrayLike,
    coupling: ArrayLike,
    noise_w: ArrayLike,
    budget_w: ArrayLike,
    method: str = "max-min",
    serving: ArrayLike | None = None,
) -> NDArray[np.float64]:
    """Each beam's watts p, (…, K), where SINR = p·signal / (coupling @ p + noise_w).

    Args:
        signal: Each beam's gain at its own user, (…, K). A beam with none gets no power.
        coupling: Row k has what each beam leaks to user k, (…, K, K).
        noise_w: Each user's noise, (…, K), or one number for all.
        budget_w: The watts of one platform, or of each of P, (…, P).
        method: "max-min", "equal", "proportional-fair" or "sum-rate", as in `power.method`.
        serving: Each beam's platform, (…, K), if there are several.
    """
    import numpy as np

    signals, budgets = _argument("signal", signal, "float64", 1, "the beams"), _budgets(budget_w)
    (beams,), (platforms,) = signals.core, budgets.core
    leaks = _argument("coupling", coupling, "float64", 2, "beams × beams")
    noise = _argument("noise_w", noise_w, "float64", 0, "").values
    noise = np.full(beams, noise) if noise.ndim == 0 else noise
    if platforms > 1 and serving is None:
        raise InputError(
            f"`budget_w` has {platforms} budgets, and no `serving` says whose each beam is"
            "\n  = give `serving`; a budget for each drop has the shape (drops, 1)"
        )
    batch, operands = _batch(
        signals,
        leaks.fits((beams, beams), "beams × beams"),
        Argument("noise_w", noise, 1).fits((beams,), "the beams"),
        budgets,
        _serving(serving, beams, platforms),
    )
    return np.asarray(_native.allocate(batch, str(method), operands)).reshape(*batch, beams)
