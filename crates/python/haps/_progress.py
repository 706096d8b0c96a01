"""A line of progress for long work, in a terminal or a notebook."""

import html
import sys
import time
from typing import Any

# Work that ends sooner than this shows nothing.
PATIENCE_SECONDS = 0.5
TICK_SECONDS = 0.2
BAR_WIDTH = 24
FULL = 0.995


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._due = self._began + PATIENCE_SECONDS
        self._display: Any = None
        self._width = 0

    def show(self, stage: str, share: float) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + TICK_SECONDS
        # How much work follows a full bar is unknown, so that work shows no share.
        is_full = share > FULL
        percent = "" if is_full else f" {share:.0%}"
        text = f"{stage or 'haps'}{percent}, {now - self._began:.0f} s"
        if _in_notebook():
            value = "" if is_full else f' value="{share:.3f}"'
            bar = f"<progress{value}></progress> {html.escape(text)}"
            bundle = {"text/html": bar, "text/plain": text}
            if self._display is None:
                display = sys.modules["IPython.display"].display
                self._display = display(bundle, raw=True, display_id=True)
            else:
                self._display.update(bundle, raw=True)
        elif sys.stderr is not None and sys.stderr.isatty():
            bar = "" if is_full else f"[{'#' * round(share * BAR_WIDTH):-<{BAR_WIDTH}}] "
            line = (bar + text).ljust(self._width)
            self._width = len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._display is not None:
            self._display.update({"text/html": "", "text/plain": ""}, raw=True)
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
            self._width = 0
