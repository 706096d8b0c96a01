"""The workspace's crates as rustdoc describes them in JSON, which leaves out hidden items."""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from syntax import Json

# Rustdoc's JSON is unstable. This is its version in Rust 1.95.
FORMAT_VERSION = 57
JSON_FLAGS = "-Zunstable-options --output-format=json"


def read_crate(file: Path) -> Json:
    crate: Json = json.loads(file.read_text())
    if crate["format_version"] != FORMAT_VERSION:
        raise SystemExit(
            f"rustdoc wrote format {crate['format_version']}, not {FORMAT_VERSION}: "
            "use Rust 1.95, or bring tests/released/ up to date"
        )
    return crate


def document_workspace(folder: Path) -> list[Json]:
    """Every library of the workspace that `folder` is in."""
    command = "cargo metadata --no-deps --format-version=1".split()
    metadata = json.loads(subprocess.check_output(command, cwd=folder))
    with tempfile.TemporaryDirectory() as scratch:
        # Only rustdoc may see RUSTC_BOOTSTRAP: cargo would build the dependencies again for it.
        rustdoc = Path(scratch, "rustdoc")
        rustdoc.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
        rustdoc.chmod(0o755)
        # Cargo must see the flags, or it would take fresh HTML pages for fresh JSON.
        variables = {"RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": JSON_FLAGS}
        command = "cargo doc --release --locked --workspace --no-deps --lib --quiet".split()
        subprocess.run(command, cwd=folder, env=os.environ | variables, check=True)
    return [
        read_crate(Path(metadata["target_directory"], "doc", f"{target['name']}.json"))
        for package in metadata["packages"]
        for target in package["targets"]
        if "lib" in target["kind"]
    ]


def root_of(crate: Json) -> Json:
    root: Json = crate["index"][str(crate["root"])]
    return root


def exports(crate: Json, module: Json, prefix: str = "") -> Iterator[tuple[str, int]]:
    """Each path that a user can write below `module`, and the item that it leads to."""
    for identifier in module["inner"]["module"]["items"]:
        item = crate["index"][str(identifier)]
        name = item["name"]
        if use := item["inner"].get("use"):
            if use["is_glob"]:
                raise NotImplementedError(f"the glob {use['source']}::*")
            name, identifier = use["name"], use["id"]
        target = crate["index"].get(str(identifier))
        if target and "module" in target["inner"]:
            yield from exports(crate, target, f"{prefix}{name}::")
        else:
            yield prefix + name, identifier
