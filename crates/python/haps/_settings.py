"""Python's values, written as the command's `--set` and `--sweep` arguments."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

from haps._errors import InputError

# Text that needs no quotes. It is passed bare, so that an error shows it as one would type it.
BARE_WORD = re.compile(r"(?!(true|false|inf|nan)$)[A-Za-z][\w./-]*", re.ASCII)


def check_mapping(name: str, given: object, example: str) -> None:
    if not isinstance(given, Mapping):
        raise InputError(
            f"`{name}` takes a dict, not a {type(given).__name__}\n  = as in {example}"
        )


def _is_list(value: object) -> bool:
    """Whether `value` is an ordered collection. A set is not, since its order is arbitrary."""
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | Set)


def _plain(value: Any) -> Any:
    """NumPy's scalars and arrays, and the columns of pandas, polars and pyarrow, as Python's."""
    for method in ("tolist", "to_list", "to_pylist"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value


def _toml(key: str, value: Any) -> str:
    value = _plain(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fsdecode(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    # A frame would give the names of its columns.
    if _is_list(value) and not hasattr(value, "columns"):
        return f"[{','.join(_toml(key, item) for item in value)}]"
    raise InputError(
        f"{key} cannot be a {type(value).__name__}\n"
        "  = give a number, a bool, text, a path or a list; a frame goes in `tables`"
    )


def _argument(key: str, value: object) -> str:
    is_bare = isinstance(value, str) and BARE_WORD.fullmatch(value)
    return f"{value}" if is_bare else _toml(key, value)


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def overrides(settings: Mapping[str, Any]) -> list[str]:
    check_mapping("set", settings, 'set={"users.count": 16}')
    return [f"{key}={_argument(key, value)}" for key, value in _flat(settings)]


def plot_overrides(keys: Mapping[str, Any]) -> list[str]:
    """`title` is the one key of a picture that is outside `[plot]`."""
    return overrides({key if key == "title" else f"plot.{key}": keys[key] for key in keys})


def sweeps(axes: Mapping[str, Any]) -> list[str]:
    check_mapping("sweep", axes, 'sweep={"users.count": [16, 64]}')
    arguments = []
    for key, given in _flat(axes):
        values = _plain(given)
        items = [_argument(key, value) for value in values] if _is_list(values) else []
        if not items:
            raise InputError(
                f"the sweep of {key} needs a list of values, and has {given!r}\n"
                "  = give a list, a range or an array; one value goes in `set`"
            )
        arguments.append(f"{key}={','.join(items)}")
    return arguments


def conditions(given: Mapping[str, Any], keywords: Mapping[str, Any]) -> str:
    """The conditions of `Result.where`, as a JSON object."""
    check_mapping("where", given, 'where({"platform.power_dbm": [30, 40]})')
    pairs = [*_flat(given), *_flat(keywords)]
    names = [key for key, _ in pairs]
    for key in names:
        if names.count(key) > 1:
            raise InputError(f"`where` has {key} twice\n  = give it once, with a list of values")
    # What `_toml` writes is JSON too, but for a number that is not finite.
    texts = {key: _toml(key, value) for key, value in pairs}
    for key, text in texts.items():
        try:
            json.loads(text)
        except ValueError:
            raise InputError(f"no case has {key} = {text}\n  = give finite numbers") from None
    return "{" + ",".join(f"{json.dumps(key)}:{text}" for key, text in texts.items()) + "}"
