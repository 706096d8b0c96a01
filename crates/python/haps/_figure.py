"""A picture, for a notebook or a file."""

from __future__ import annotations

import base64
import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from haps._errors import InputError
from haps._native import Picture
from haps._waiting import finish

if TYPE_CHECKING:
    import pyarrow as pa

ENDINGS = (".pdf", ".svg", ".png", ".csv")


class Figure:
    """A picture from `compare` or `Result.plot`. A notebook shows it."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture

    @cached_property
    def _files(self) -> dict[str, bytes]:
        return dict(finish(self._picture.render()))

    @cached_property
    def _csv(self) -> str | InputError:
        """Its curves, or the reason why it has none."""
        try:
            return str(finish(self._picture.csv()))
        except InputError as error:
            return error

    def __getstate__(self) -> dict[str, Any]:
        """It is pickled as it is drawn, so the copy needs neither the runs nor their fonts."""
        return {name: getattr(self, name) for name in ("_files", "_csv", "differences")}

    @cached_property
    def differences(self) -> pa.Table | None:
        """With a baseline, a row for each case of the other runs: its mean difference in each
        column, and the half-width of the 95% interval under that name with `_ci95` after it."""
        return self._picture.differences()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as PDF, SVG or PNG, or its curves as CSV, by the ending of `path`."""
        file = Path(path)
        ending = file.suffix.lower()
        if ending not in ENDINGS:
            raise InputError(
                f"cannot tell the format of {file}\n  = end it with one of {', '.join(ENDINGS)}"
            )
        if ending != ".csv":
            file.write_bytes(self._files[ending])
        elif isinstance(self._csv, InputError):
            raise self._csv
        else:
            file.write_bytes(self._csv.encode())

    def _repr_html_(self) -> str:
        # As an image, so that the ids and styles of two pictures on a page cannot clash.
        source = f"data:image/svg+xml;base64,{base64.b64encode(self._files['.svg']).decode()}"
        return f'<img alt="Figure" style="max-width:100%;background:white" src="{source}">'

    def _repr_png_(self) -> bytes:
        return self._files[".png"]

    def __repr__(self) -> str:
        return f"<haps.Figure: save it as {', '.join(ENDINGS)}>"
