"""Settings, tables and folders, against the command."""

import json
import multiprocessing
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import haps

HAPS = Path(sys.executable).with_name("haps")
USERS = {"user": [0, 1, 2], "x_m": [0.0, 9e3, -12e3], "y_m": [0.0, 4e3, 7e3]}


def command(*words):
    return subprocess.run(words, capture_output=True, text=True)


def sum_rate(**options):
    return haps.run(**options).summary["sum_rate_gbps"].to_pylist()


def test_a_run_gives_the_commands_tables_and_writes_nothing():
    result = haps.run(set={"users.drops": 2}, sweep={"users.count": [4, 9]})
    rates = result.table("rates")
    assert not list(Path().iterdir())
    command(HAPS, "run", "--set=users.drops=2", "--sweep=users.count=4,9", "--out=out", "--no-plot")
    assert result.summary.equals(pq.read_table("out/summary.parquet"))
    assert rates["case"].to_pylist() == [result.cases[0]] * 8 + [result.cases[1]] * 18
    written = pq.read_table(f"out/cases/{result.cases[1]}/rates.parquet")
    assert rates.slice(8).drop_columns("case").to_pydict() == written.to_pydict()
    assert result.table("rates", case=result.cases[1]).equals(rates.slice(8))


def test_numpys_values_and_paths_mean_what_pythons_do():
    plain = sum_rate(set={"users.count": 4}, sweep={"platform.power_dbm": [30, 40.5]})
    powers = np.array([30, 40.5], np.float32)
    assert plain == sum_rate(
        set={"users": {"count": np.int8(4)}}, sweep={"platform.power_dbm": powers}
    )
    assert plain[0] < plain[1]
    file = Path('l\'été, "2" = [x].csv')
    pd.DataFrame(USERS).to_csv(file, columns=["x_m", "y_m"], index=False)
    Path("mine.toml").write_text("platform.power_dbm = 50")
    from_file = sum_rate(pipeline=Path("mine.toml"), sweep={"users.file": [file]})
    assert from_file == pytest.approx(sum_rate(tables={"users": pa.table(USERS)}), rel=1e-9)


@pytest.mark.parametrize("key, value", [("users.cuont", 4), ("link.environment", "moon")])
def test_bad_input_has_the_commands_message(key, value):
    with pytest.raises(haps.InputError) as caught:
        haps.run(set={key: value})
    assert command(HAPS, "run", "--set", f"{key}={value}").stderr == f"error: {caught.value}\n"


@pytest.mark.parametrize(
    "options, words",
    [
        (dict(pipeline="fig99"), "fig99"),
        (dict(set=["users.count=4"]), "takes a dict"),
        (dict(set={"users.count": None}), "cannot be a NoneType"),
        (dict(set={"platform.power_dbm": np.nan}), "platform.power_dbm"),
        (dict(set={"users.count": 1e9}), "memory"),
        (dict(sweep={"users.count": 4}), "needs a list"),
        (dict(sweep={"users.count": []}), "needs a list"),
        (dict(sweep={"link.environment": "urban"}), "needs a list"),
        (dict(tables={"users": USERS}), "no table"),
        (dict(tables={"people": pa.table(USERS)}), "no table called `people`"),
        (dict(tables={"users": pd.DataFrame({"x_m": [1j]})}), "cannot be read"),
        (dict(tables={"users": pa.table({**USERS, "case": list("aab")})}), "several cases"),
        (dict(beamformer=np.ones(3)), "takes a function"),
        (dict(out=""), "give a name"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(haps.InputError, match=words):
        haps.run(**options)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_own_users_bring_their_own_beams(frame):
    result = haps.run(tables={"users": frame(USERS)})
    beams = result.table("beams").to_pydict()
    assert (beams["x_m"], beams["y_m"]) == (USERS["x_m"], USERS["y_m"])


@pytest.mark.parametrize("convert", [pa.Table.to_pandas, pl.from_arrow, pa.table])
@pytest.mark.filterwarnings("ignore:.*made with other settings")
def test_a_results_table_can_be_given_back(convert):
    first = haps.run(set={"selection.elements_per_user": 16})
    again = sum_rate(tables={"selection": convert(first.table("selection"))})
    assert again == pytest.approx(first.summary["sum_rate_gbps"].to_pylist(), rel=1e-9)
    assert again != pytest.approx(sum_rate())


def test_a_later_change_to_a_frame_changes_no_result():
    x_m = np.array(USERS["x_m"])
    result = haps.run(tables={"users": pa.table({**USERS, "x_m": x_m})})
    x_m[:] = 1
    assert result.table("users")["x_m"].to_pylist() == USERS["x_m"]


def test_out_and_cache_outlast_a_change_of_folder(monkeypatch):
    result = haps.run(out=Path("out"), cache="cache")
    assert Path("out/default.pdf").exists() and any(Path("cache").iterdir())
    monkeypatch.chdir("out")
    assert result.table("power").drop_columns("case").equals(pq.read_table("power.parquet"))


def test_warnings_point_at_the_caller_and_notes_are_quiet(capfd):
    with pytest.warns(haps.HapsWarning, match="seed changes nothing") as caught:
        result = haps.run(set={"seed": 2, "users.layout": "grid"})
    assert {warning.filename for warning in caught} == {__file__}
    assert any("closed-form" in note for note in result.notes)
    assert capfd.readouterr() == ("", "")


def test_a_forked_process_can_run_too():
    expected = sum_rate()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(sum_rate).get(120) == expected


@pytest.mark.parametrize("start", [[HAPS], [sys.executable, "-m", "haps"]])
def test_the_command_can_start_itself_again(start):
    script = command(*start, "submit", "fig13", "--shards=2", "--dry-run").stdout
    gathering = [line for line in script.splitlines() if " && exec " in line][-1]
    assert "13.95" in command("sh", "-c", f"{gathering.split(' -- ')[0]} --no-plot fig13").stdout
    limited = command("sh", "-c", 'ulimit -v 4000000; exec "$@" run --json --no-plot', "sh", *start)
    assert [json.loads(limited.stdout)["summary"][0]["sum_rate_gbps"]] == sum_rate()


def test_the_progress_never_falls(monkeypatch):
    shares = []
    monkeypatch.setattr("haps._progress.Progress.show", lambda _, __, share: shares.append(share))
    haps.run(
        set={"sinr.model": "ricean", "users.drops": 3, "array.elements": 200, "keep": "all"},
        sweep={"platform.power_dbm": [30, 40, 50]},
        beamformer=lambda drop: drop.steering.conj(),
        allocator=lambda drop: [drop.budget_w / 20] * len(drop.slot),
    )
    assert shares == sorted(shares) and 0 < shares[0] < shares[-1] <= 1
