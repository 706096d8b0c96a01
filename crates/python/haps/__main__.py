"""The `haps` command, also as `python -m haps`."""

import os
import signal
import sys

from haps import _native


def main() -> int:
    """Runs the command with this process's arguments, and returns its exit code."""
    # Python's own handler would wait for the command to end.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # The installed script is not misled, as -m would be, by a haps.py in the working folder.
    is_script = __name__ != "__main__" and os.path.isfile(sys.argv[0])
    start = [os.path.abspath(sys.argv[0])] if is_script else ["-m", "haps"]
    return _native.command(sys.executable, start, sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
