"""What the command leaves on a terminal of 80 columns."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios
from pathlib import Path

import pytest

HAPS = Path(sys.executable).with_name("haps")


def on_a_terminal(*words):
    """The lines that stay on the screen. A dumb terminal gets no progress bar."""
    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    environment = os.environ | {"TERM": "dumb"}
    process = subprocess.Popen([HAPS, *words], stdout=terminal, stderr=terminal, env=environment)
    os.close(terminal)
    printed = b""
    try:
        while chunk := os.read(reader, 4096):
            printed += chunk
    except OSError:
        pass  # Linux ends a terminal's output with an error.
    os.close(reader)
    assert process.wait() == 0, printed
    return re.sub(r"\x1b\[[0-9;]*\w", "", printed.decode()).splitlines()


def test_the_first_run_begins_with_its_result_and_ends_with_its_picture():
    lines = on_a_terminal("run")
    assert len(lines) <= 14 and max(map(len, lines)) <= 80
    assert lines[0].startswith("sum rate") and "1.29" in lines[1]
    assert [line for line in lines if line.startswith(("note", "warning"))] == [
        'note: the paper\'s model is optimistic; preset = "buildable" gives real rates'
    ]
    assert Path(lines[-1].removeprefix("picture: ")).is_file()
    assert sum("wrote" in line for line in on_a_terminal("run", "--verbose")) > 10


@pytest.mark.parametrize("name", ["fig12", "fig13", "fig14", "lobes"])
def test_a_figure_fits_32_lines_with_all_its_cases(name):
    lines = on_a_terminal("run", name, "--no-plot")
    assert len(lines) <= 32 and max(map(len, lines)) <= 80, lines
    text = "\n".join(lines)
    assert "more cases" not in text
    assert ("13.95" in text) == (name == "fig13")
    assert ("sum rate" in text) != ("sidelobe" in text)


def test_a_warning_is_never_left_out():
    Path("mask.csv").write_text("elevation_deg,pfd_dbw_m2_mhz\n0,-150\n90,-150\n")
    lines = on_a_terminal("run", "--set", "pfd.mask=mask.csv", "--no-plot")
    assert len(lines) <= 14 and any("exceeds its mask" in line for line in lines), lines


def test_the_list_has_a_heading_for_each_group():
    headings = [line for line in on_a_terminal("list") if line.endswith(":") and line[0] != " "]
    assert headings == ["The paper:", "Array design:", "Links:", "Planning:"]
