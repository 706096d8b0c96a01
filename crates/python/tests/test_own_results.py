"""A caller's tables in a figure, and some of a result's cases."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import haps

POWER = "platform.power_dbm"
STUDY = {"sinr.model": "ricean", "users.count": 4, "users.drops": 6, "array.elements": 200}
GAINS = np.array([0.1, 0.3, 0.2, 0.6, 0.4, 0.5])
# Student's interval of six samples.
GAINS_CI95 = 2.570582 * GAINS.std(ddof=1) / np.sqrt(6)


@pytest.fixture(scope="module")
def run():
    return haps.run(set=STUDY | {"payload.fixed_w": 10}, sweep={POWER: [30, 40, 50]})


@pytest.fixture
def drops(run):
    """The run's own drops, as a caller's table."""
    powers = run.summary.select(["case", POWER]).to_pandas()
    whole = run.table("drops").to_pandas().merge(powers)
    return whole[["drop", POWER, "sum_rate_gbps", "se_min"]]


def curves(figure):
    figure.save("curves.csv")
    return pd.read_csv("curves.csv", engine="pyarrow")


def svg(figure):
    figure.save("figure.svg")
    return Path("figure.svg").read_text()


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
@pytest.mark.parametrize("y", ["sum_rate_gbps", "se_min"])
def test_a_runs_drops_in_any_order_give_the_runs_own_curve(run, drops, convert, y):
    mine = convert(drops.sample(frac=1, random_state=1))
    drawn = curves(haps.compare({"Run": run, "Mine": mine}, y=y))
    own, other = (drawn[drawn.label == name][["x", "y", "ci95"]] for name in ("Run", "Mine"))
    assert own.to_numpy().tolist() == other.to_numpy().tolist()
    assert list(own.y) == run.summary["se_min_mean" if y == "se_min" else y].to_pylist()


def test_a_table_is_paired_with_a_run_by_drop_and_swept_key(run, drops):
    gains = GAINS[drops["drop"]] * drops[POWER]
    mine = drops.assign(sum_rate_gbps=drops.sum_rate_gbps + gains).sample(frac=1, random_state=2)
    for baseline, sign in [("Run", 1), ("Mine", -1)]:
        figure = haps.compare({"Mine": mine, "Run": run}, baseline=baseline)
        rows = figure.differences.to_pandas()
        assert list(rows[POWER]) == [30, 40, 50]
        assert list(rows.sum_rate_gbps) == pytest.approx(list(sign * 0.35 * rows[POWER]))
        assert list(rows.sum_rate_gbps_ci95) == pytest.approx(list(GAINS_CI95 * rows[POWER]))
        assert list(rows.se_min_mean) == [0, 0, 0]
        assert list(curves(figure).query("label != @baseline").y) == list(rows.sum_rate_gbps)


def test_tables_alone_give_bars_or_curves_of_their_own_column():
    base = pd.DataFrame({"drop": range(6), "outage": np.arange(6.0)})
    mine = base.assign(outage=base.outage + GAINS)[::-1]
    bars = curves(haps.compare({"ZF": base, "Mine": mine}))
    assert (list(bars.category), list(bars.x)) == (["ZF", "Mine"], pytest.approx([2.5, 2.85]))
    swept = pd.concat(
        mine.assign(**{"own.snr_db": snr, "own.kind": kind, "outage": mine.outage + snr})
        for snr in (10, 0)
        for kind in ("a", "b")
    ).astype({"own.kind": "category"})
    rows = haps.compare({"ZF": base, "Mine": swept}, baseline="ZF", x="own.snr_db").differences
    assert rows["outage"].to_pylist() == pytest.approx([0.35, 0.35, 10.35, 10.35])
    assert rows["outage_ci95"].to_pylist() == pytest.approx([GAINS_CI95] * 4)
    drawn = curves(haps.compare({"Mine": swept}))
    assert (list(drawn.x), list(drawn.y)) == ([0, 10] * 2, pytest.approx([2.85, 12.85] * 2))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda t: t.drop(columns="drop"), "no column `drop`"),
        (lambda t: t[:0], "no rows"),
        (lambda t: t[1:], "drop 0 for .* but not for `platform.power_dbm = 30`"),
        (lambda t: t[t["drop"] < 5], "`Run` has drop 5, and `Mine` lacks it"),
        (lambda t: t.assign(drop=t["drop"] + 1), "`Run` has drop 0, and `Mine` lacks it"),
        (lambda t: pd.concat([t, t[7:8]]), "drop 1 twice in one case, in rows 7 and 18"),
        (lambda t: t.assign(drop=t["drop"] / 2), "whole numbers"),
        (lambda t: t.assign(se_min=t.se_min.where(t.index != 3)), "NaN.* `se_min`, in row 3"),
        (lambda t: t.assign(se_min=np.inf), "infinity"),
        (lambda t: t.rename(columns={POWER: "platform.powr_dbm"}), f"(?s)unknown key.*{POWER}"),
        (lambda t: t.rename(columns={POWER: "power"}), "(?s)twice.*by its key"),
        (lambda t: t[t[POWER] == 50].drop(columns=POWER), "no case to pair"),
        (lambda t: t.assign(**{POWER: t[POWER] + 1}), "no case to pair"),
        (lambda t: t.assign(method="mine"), "own.method"),
        (lambda t: t.assign(seed=7), "the seeds 7 and 1"),
        (lambda t: t.assign(se_min_mean=1.0), "two columns for se_min_mean"),
        (lambda t: t[["drop", POWER]].assign(outage=0.1), "no column in common"),
        (lambda t: t.to_dict(), "is a dict"),
    ],
)
def test_a_faulty_table_is_refused(run, drops, change, words):
    with pytest.raises(haps.InputError, match=words):
        haps.compare({"Run": run, "Mine": change(drops)}, baseline="Run")


def test_rate_is_drawn_against_watts(run, drops):
    watts = run.summary["dc_power_w"].to_pylist()
    drawn = curves(run.plot(x="dc_power_w"))
    assert (list(drawn.x), list(drawn.y)) == (watts, run.summary["sum_rate_gbps"].to_pylist())
    mine = drops.assign(dc_power_w=100.0 - drops[POWER])
    paired = curves(haps.compare({"Run": run, "Mine": mine}, x="dc_power_w", baseline="Run"))
    assert (list(paired.x), list(paired.curve)) == ([*watts, 70, 60, 50], [1, 1, 1, 2, 2, 2])
    with pytest.raises(haps.InputError, match="`Mine` has no dc_power_w"):
        haps.compare({"Run": run, "Mine": drops}, x="dc_power_w")
    with pytest.raises(haps.InputError, match="lines or bars"):
        haps.compare({"Run": run, "Mine": drops}, kind="cdf")


@pytest.mark.parametrize("keys", [{}, {"title": "Gain"}, {"title": "", "y_label": "Gain"}])
def test_a_paired_figure_names_its_baseline(run, drops, keys):
    runs = {"Paper": run, "Mine": drops}
    assert "from Paper" in svg(haps.compare(runs, baseline="Paper", labels=["a", "b"], **keys))


def test_where_gives_a_whole_result(run):
    some = run.where({POWER: np.array([50, 30])})
    assert some.summary.to_pylist() == run.summary.take([0, 2]).to_pylist()
    assert list(curves(some.plot()).x) == [30, 50]
    one = some.where(power_dbm=50.0)
    assert one.cases == run.where(case=run.cases[2]).cases == run.cases[2:]
    for result in (one, pickle.loads(pickle.dumps(one))):
        assert result.summary == one.summary and "<img" in result._repr_html_()
        for name in ("rates", "gains"):
            assert result.table(name).to_pylist() == run.table(name, case=2).to_pylist()
    [row] = haps.compare({"50": one, "30": run.where(power_dbm=30)}, baseline="30").differences[
        "sum_rate_gbps"
    ]
    low, _, high = run.summary["sum_rate_gbps"].to_pylist()
    assert row.as_py() == pytest.approx(high - low)


def test_where_keeps_cases_that_are_no_whole_sweep():
    Path("s.toml").write_text(
        'array.elements = 200\nsweep = {"users.count" = [2, 3]}\n'
        '[[case]]\nname = "fair"\n[[case]]\nname = "equal"\npower.method = "equal"'
    )
    whole = haps.run("s.toml")
    assert whole.where(case="equal").cases == whole.cases[2:]
    assert whole.where({"power.method": "equal"}, count=3).cases == whole.cases[3:]
    copy = pickle.loads(pickle.dumps(whole.where(case=whole.cases[1:3])))
    assert copy.cases == whole.cases[1:3]
    assert copy.where(count=2).table("rates") == whole.table("rates", case=2)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({POWER: [30, 45]}, "(?s)no case has platform.power_dbm = 45.*30, 40, 50"),
        ({POWER: []}, "no case has"),
        ({POWER: float("nan")}, "no case has"),
        ({POWER: 30, "case": "power_dbm-40"}, "at once"),
        ({"platform.powr_dbm": 30}, "unknown key"),
        (30, "takes a dict"),
    ],
)
def test_where_refuses_what_no_case_has(run, values, words):
    with pytest.raises(haps.InputError, match=words):
        run.where(values)


def test_a_log_scale_says_what_it_leaves_out():
    table = pd.DataFrame({"drop": 0, "own.snr_db": [0, 5, 10, 15], "ber": [0.1, 1e-3, 1e-6, 0]})
    with pytest.warns(haps.HapsWarning, match="leaves out 1 point at or below 0"):
        figure = haps.compare({"Mine": table}, y_scale="log")
    assert all(f">{tick}<" in svg(figure) for tick in ("0.1", "0.001", "10⁻⁶"))
    assert list(curves(figure).y) == list(table.ber)
