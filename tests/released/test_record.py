"""What record.py refuses, on a small crate that rustdoc describes."""

import os
import subprocess
from pathlib import Path

import pytest
from record import check, record
from rustdoc import JSON_FLAGS, read_crate
from surface import names_in

RELEASED = """
pub struct Point { pub x: f64 }
#[non_exhaustive] pub struct Beam { pub power_w: f64, /* field */ }
#[non_exhaustive] pub enum Method { Equal, /* variant */ }
pub trait Observer { /* member */ }
pub fn run() {}
"""
NAMES = "Point Point.x Beam Beam.power_w Method Method::Equal Observer run"


def lines(names):
    return "".join(f"haps_demo::{name}\n" for name in names.split())


@pytest.fixture
def crates_of(tmp_path):
    def document(source, listed=""):
        (tmp_path / "recorded.txt").write_text(lines(NAMES))
        (tmp_path / "new.txt").write_text(f"# A remark.\n{lines(listed)}")
        (tmp_path / "lib.rs").write_text(source)
        command = f"rustdoc lib.rs --edition=2024 --crate-name=haps_demo {JSON_FLAGS}".split()
        subprocess.run(command, cwd=tmp_path, env=os.environ | {"RUSTC_BOOTSTRAP": "1"}, check=True)
        return [read_crate(tmp_path / "doc/haps_demo.json")]

    return document


def refusal(crates, folder):
    """The one cause of a refusal, and the names under it. Recording refuses too."""
    with pytest.raises(SystemExit) as checked:
        check(crates, folder)
    with pytest.raises(SystemExit) as recorded:
        record(crates, folder, "0")
    assert checked.value.code == recorded.value.code and not Path(folder, "crates").exists()
    cause, *names, _ = checked.value.code.splitlines()
    return cause, [name.strip().removeprefix("haps_demo::") for name in names]


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (RELEASED + "pub fn stop() {}", "stop"),
        (RELEASED + "pub mod units { pub const KM: f64 = 1e3; }", "units::KM"),
        (RELEASED + "pub use run as start;", "start"),
        (RELEASED + "pub use std::ops::Range;", "Range"),
        (RELEASED + "impl Beam { pub fn off(&self) {} }", "Beam::off"),
        (RELEASED.replace("/* field */", "pub slot: u8"), "Beam.slot"),
        (RELEASED.replace("/* variant */", "Fair"), "Method::Fair"),
        (RELEASED.replace("/* member */", "fn begin(&self) {}"), "Observer::begin"),
    ],
    ids=lambda value: value if " " not in value else "",
)
def test_a_new_item_is_refused_until_it_is_listed(crates_of, tmp_path, source, name):
    cause, names = refusal(crates_of(source), tmp_path)
    assert "neither recorded nor listed" in cause and names == [name]
    check(crates_of(source, name), tmp_path)


def test_private_and_hidden_items_need_no_listing(crates_of, tmp_path):
    more = "#[doc(hidden)] pub struct A; struct B; impl Beam { #[doc(hidden)] pub fn c() {} }"
    check(crates_of(RELEASED + more), tmp_path)


def test_a_new_struct_must_be_able_to_grow(crates_of, tmp_path):
    closed = "pub struct A { pub x: u8 } pub struct B(pub u8); pub struct C;"
    growing = "pub struct D { y: u8 } pub struct E(u8); #[non_exhaustive] pub struct F;"
    renamed = "pub use Point as G;"
    crates = crates_of(RELEASED + closed + growing + renamed, "A A.x B B.0 C D E F G G.x")
    cause, names = refusal(crates, tmp_path)
    assert "never get another field" in cause and names == ["A", "B", "C"]


@pytest.mark.parametrize("instead", ["fn run", "#[doc(hidden)] pub fn run"])
def test_a_released_item_may_not_leave_the_record(crates_of, tmp_path, instead):
    cause, names = refusal(crates_of(RELEASED.replace("pub fn run", instead)), tmp_path)
    assert "gone or hidden" in cause and names == ["run"]


def test_the_list_holds_only_new_items(crates_of, tmp_path):
    cause, names = refusal(crates_of(RELEASED, "run sotp"), tmp_path)
    assert "not new public items" in cause and names == ["run", "sotp"]


def test_recording_moves_the_listed_items_into_the_record(crates_of, tmp_path):
    crates = crates_of(RELEASED + "pub fn stop(_: u8) {}", "stop")
    record(crates, tmp_path, "0")
    assert "const _: fn(u8) = stop;" in (tmp_path / "crates/demo.rs").read_text()
    assert names_in(tmp_path / "recorded.txt") == set(lines(f"{NAMES} stop").split())
    assert (tmp_path / "new.txt").read_text() == "# A remark.\n"
    check(crates, tmp_path)
