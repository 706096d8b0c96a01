import json
import pickle
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import haps

SMALL = {
    "preset": "buildable",
    "array.elements": 300,
    "array.radius_m": 1,
    "selection.elements_per_user": 40,
    "users.count": 5,
    "users.drops": 4,
}
OWN_BEAMS = {key: value for key, value in SMALL.items() if not key.startswith("selection")}


def matched(drop):
    return drop.steering.conj()


def test_a_variable_reaches_every_callback_and_the_summary():
    seen = set()

    def noting(answer):
        def callback(drop):
            seen.add((answer, json.dumps(drop.parameters, sort_keys=True)))
            return matched(drop) if answer == "beams" else np.ones(5)

        return callback

    callbacks = dict(
        scheduler=noting("slots"), beamformer=noting("beams"), allocator=noting("watts")
    )
    with pytest.warns(haps.HapsWarning, match="own.rule changes no result"):
        result = haps.run(set=OWN_BEAMS | {"own.n": 3}, sweep={"own.rule": ["a", "b"]}, **callbacks)
    assert len(seen) == 6 and ("watts", '{"n": 3, "rule": "b"}') in seen
    assert result.summary.select(["own.rule", "own.n"]).to_pydict() == {
        "own.rule": ["a", "b"],
        "own.n": [3, 3],
    }


@pytest.mark.parametrize("keep", ["all", "results"])
def test_a_beamformer_may_give_the_powers_too(keep):
    watts = [10, 20, 30, 15, 5]
    study = dict(set=OWN_BEAMS | {"keep": keep})
    both = haps.run(**study, beamformer=lambda drop: (matched(drop), watts))
    apart = haps.run(**study, beamformer=matched, allocator=lambda drop: watts)
    assert both.table("rates")["sinr"] == apart.table("rates")["sinr"]
    with pytest.raises(haps.InputError, match="an allocator or a power table too"):
        haps.run(**study, beamformer=lambda drop: (matched(drop), watts), allocator=lambda d: watts)
    with pytest.raises(haps.InputError, match="one for each beam"):
        haps.run(**study, beamformer=lambda drop: (matched(drop), 3))
    with pytest.warns(haps.HapsWarning, match="a budget of 100 W"):
        haps.run(**study, beamformer=lambda drop: (matched(drop), [50] * 5))


def test_sharing_out_the_uplinks_budget_overdrives_no_terminal():
    def invert_gain(drop):
        assert drop.budget_w == drop.terminal_w
        need = drop.noise_w / drop.signal
        return drop.budget_w * need / need.sum()

    result = haps.run(set=SMALL | {"link.direction": "uplink"}, allocator=invert_gain)
    assert max(result.table("power")["power_w"].to_pylist()) <= 0.2


def test_the_channel_is_what_a_beamformer_got():
    told = []
    settings = OWN_BEAMS | {"csi.error": 0.2, "schedule.rf_chains": 3, "keep": "results"}
    result = haps.run(set=settings, beamformer=lambda drop: told.append(drop) or matched(drop))
    for name, value in vars(result.channel(drop=2)).items():
        assert name == "_links" or np.array_equal(value, getattr(told[2], name)), name
    assert np.array_equal(result.channel(drop=2).links.mean, told[2].links.mean)
    with pytest.raises(haps.InputError, match="from 0 to 3"):
        result.channel(drop=4)


@pytest.mark.parametrize("keep", ["all", "results"])
def test_a_callbacks_time_is_apart_from_its_stages(keep):
    used = []

    def slow(drop):
        start = time.process_time()
        while time.process_time() < start + 0.05:
            pass
        used.append(time.process_time() - start)
        return matched(drop)

    start = time.process_time()
    result = haps.run(set=OWN_BEAMS | {"keep": keep}, beamformer=slow, out="out")
    timings, whole = result.timings, time.process_time() - start
    assert timings["beamformer"] >= sum(used) and sum(timings.values()) <= whole
    assert all(timings[stage] > 0 for stage in ("gain", "selection", "coupling", "power", "rate"))
    assert json.loads(Path("out/run.json").read_text())["timings"] == pytest.approx(
        timings, abs=1e-6
    )
    with pytest.raises(haps.InputError, match="its own beamformer"):
        haps.run("out/run.json")
    assert haps.run("out/run.json", beamformer=matched).summary == result.summary


def test_a_pickled_result_needs_no_file_and_no_callback():
    Path("pattern.csv").write_text("angle_deg,gain_dbi\n0,6\n60,2\n90,-20\n180,-30\n")
    users = pd.DataFrame({"user": [0, 1], "x_m": [0, 9e3], "y_m": [0, 4e3]})
    settings = {"element.file": "pattern.csv", "sinr.model": "ricean"}
    sweep = {"platform.power_dbm": [30, 40]}
    result = haps.run(set=settings, sweep=sweep, tables={"users": users}, beamformer=matched)
    data = pickle.dumps(result)
    Path("pattern.csv").unlink()
    copy = pickle.loads(data)
    assert (copy.summary, copy.timings, copy.notes) == (
        result.summary,
        result.timings,
        result.notes,
    )
    assert all(copy.table(name) == result.table(name) for name in ("rates", "gains", "drops"))
    assert copy.budget(1) == result.budget(1)
    assert np.array_equal(copy.channel(1).steering, result.channel(1).steering)
    assert copy.plot()._repr_png_() == result.plot()._repr_png_()


@pytest.mark.parametrize("terrain", ["srtm", "srtm/N46E007.hgt"])
def test_a_pickled_result_ignores_what_becomes_of_its_terrain(terrain):
    def write(name, height_m):
        np.full((1201, 1201), height_m, ">i2").tofile(f"srtm/{name}.hgt")

    Path("srtm").mkdir()
    write("N46E007", 700)
    write("N46E008", 900)
    on_map = {"platform": {"latitude_deg": 46.99, "longitude_deg": 7.99}, "users.side_km": 20}
    with pytest.warns(haps.HapsWarning, match="terrain"):
        result = haps.run(set=SMALL | on_map | {"terrain.file": terrain, "keep": "results"})
    data = pickle.dumps(result)
    for change in [
        lambda: write("N47E007", 2000),
        lambda: write("N46E007", 100),
        Path("srtm/N46E008.hgt").unlink,
        lambda: [file.unlink() for file in Path("srtm").iterdir()],
        Path("srtm").rmdir,
    ]:
        change()
        copy = pickle.loads(data)
        assert 701.5 in copy.table("users")["z_m"].to_pylist()
        assert copy.table("users") == result.table("users")
        assert copy.budget(1) == result.budget(1)


def test_a_pickled_result_ignores_a_new_file_beside_its_raster():
    cases = Path(__file__).resolve().parents[3] / "tests" / "cases"
    shutil.copy(cases / "r-plain.tif", "people.tif")
    result = haps.run(set=SMALL | {"users.file": "people.tif", "users.layout": "population"})
    data = pickle.dumps(result)
    shutil.copy(cases / "r-aux.tif.aux.xml", "people.tif.aux.xml")
    assert pickle.loads(data).table("users") == result.table("users")


def test_a_pickled_figure_saves_the_same_files():
    runs = {"Paper": haps.run(set=SMALL), "Mine": haps.run(set=OWN_BEAMS, beamformer=matched)}
    figure = haps.compare(runs, baseline="Paper")
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(figure))))
    assert copy.differences == figure.differences
    for ending in ("pdf", "svg", "png", "csv"):
        figure.save(f"first.{ending}")
        copy.save(f"copy.{ending}")
        assert Path(f"copy.{ending}").read_bytes() == Path(f"first.{ending}").read_bytes()
    with pytest.raises(haps.InputError, match="no curves"):
        pickle.loads(pickle.dumps(runs["Paper"].plot())).save("map.csv")


def test_a_baseline_pairs_the_drops():
    runs = {"Paper": haps.run(set=SMALL), "Mine": haps.run(set=OWN_BEAMS, beamformer=matched)}
    [row] = haps.compare(runs, baseline="Paper").differences.to_pylist()
    paper, mine = (run.table("drops")["sum_rate_gbps"].to_numpy() for run in runs.values())
    expected = np.mean(mine - paper), 3.182446 * np.std(mine - paper, ddof=1) / 2
    assert (row["sum_rate_gbps"], row["sum_rate_gbps_ci95"]) == pytest.approx(expected)
    assert haps.compare(runs).differences is None
    with pytest.raises(haps.InputError, match="no pair"):
        haps.compare(runs | {"Other": haps.run(set=SMALL | {"seed": 2})}, baseline="Paper")


def test_the_keys_are_listed():
    assert haps.keys()["csi.error"]["default"] == "0"
    assert "payload.chain_w" in haps.keys("chain") and "seed" not in haps.keys("chain")
