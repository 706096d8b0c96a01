"""The names of files and folders, as the native half takes them."""

import os

from haps._errors import InputError

PathName = str | os.PathLike[str]


def path(name: str, given: object) -> str:
    if not isinstance(given, str | os.PathLike) or not os.fspath(given):
        raise InputError(f"{name} cannot be {given!r}\n  = give a name or a path")
    text = os.fsdecode(given)
    return (
        os.path.expanduser(text) if text == "~" or text.startswith(("~/", f"~{os.sep}")) else text
    )


def folder(name: str, given: PathName | None) -> str | None:
    """The absolute path, since a result reads from it later, perhaps in another working folder."""
    return None if given is None else os.path.join(os.getcwd(), path(name, given))
