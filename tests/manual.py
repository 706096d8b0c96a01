"""Runs the examples of the README and of docs/, each page in an empty folder, in order.

A `sh` block is run line by line, and a page's `python` blocks share their names, as a notebook's
cells do. A `toml` or `csv` block under a line that ends in "`NAME`:" is saved as NAME. A `make`
line is checked to be a target, and a `cargo` or `pip` line is left to `make test-install`. A shell
line ending in `# prints X` must print X.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"(?:`([\w.-]+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def check_links(page):
    """Each link to a file of the project, or to a heading in one, must lead there."""
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), f"{page.name} links to {target}"
        headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", name.lower()).replace(" ", "-") for name in headings]
        assert not anchor or anchor in anchors, f"{page.name} links to {target}#{anchor}"


def run_page(page, folder):
    """Returns the number of examples that ran."""
    check_links(page)
    count, names = 0, {}
    for name, language, text in BLOCK.findall(page.read_text()):
        if language in ("toml", "csv") and name:
            Path(folder, name).write_text(text)
        elif language == "python":
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
                exec(compile(text, f"a block of {page.name}", "exec"), names)
            count += 1
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("make"):
                    run(["sh", "-c", line.replace("make", "make -n", 1)], ROOT)
                elif not line.startswith(("cargo", "pip")):
                    printed = run(["sh", "-c", line], folder)
                    assert line.partition("# prints ")[2] in printed, f"{line}\n{printed}"
                    count += 1
    return count


def main():
    os.environ["PATH"] = f"{Path(sys.argv[1]).resolve().parent}{os.pathsep}{os.environ['PATH']}"
    count = 0
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"
        with tempfile.TemporaryDirectory() as folder:
            count += run_page(page, folder)
    assert count > 0
    print(f"manual: {count} passed, 0 failed")


if __name__ == "__main__":
    main()
