"""A drop's links, and a channel of your own in a run."""

import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import haps

DATA = Path(__file__).parents[3] / "data"
SMALL = {
    "preset": "buildable",
    "array.elements": 120,
    "array.radius_m": 0.55,
    "selection.elements_per_user": 24,
    "users.count": 6,
    "users.drops": 2,
}
FLEET = {"platform.positions_km": [[-12, 0], [12, 3]]}
MAX_MIN = {"precoding.method": "max-min"}
MIXES = [
    {},
    FLEET,
    {"sinr.model": "line-of-sight"},
    {"link.model": "tr38811"},
    {"array.kind": "rectangular", "array.radius_m": None, "array.elements": None},
    {**FLEET, **MAX_MIN, "schedule.rf_chains": 2},
    {**FLEET, **MAX_MIN, "link.direction": "uplink"},
    {**MAX_MIN, "power.element_limit_dbm": 15},
    {**MAX_MIN, "csi.error": 0.1},
    {"selection.method": "digital", "selection.elements_per_user": None},
    {"selection.method": "interference-aware", "selection.rounds": 1},
    {"hardware.failed_fraction": 0.2, "hardware.amplitude_error_db": 1, "hardware.phase_bits": 3},
    {"flight.radius_km": 2, "flight.steps": 3, "users.drops": None},
    {**FLEET, "service.policy": "most-served", "service.target_mbps": 40, "service.uplink_mbps": 1},
    {**FLEET, "array.wiring": "full", "schedule.rf_chains": 5, "precoding.fleet": "coordinated"},
    {"keep": "results"},
]


def study(*more):
    keys = {key: value for part in (SMALL, *more) for key, value in part.items()}
    return {key: value for key, value in keys.items() if value is not None}


def column(result, table, name):
    return np.array(result.table(table)[name].to_pylist())


def run(keys, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", haps.HapsWarning)
        return haps.run(set=keys, **options)


@pytest.mark.parametrize("mix", MIXES, ids=str)
def test_the_models_own_channel_changes_nothing_and_a_weaker_one_is_more_loss(mix):
    keys = study(mix)
    # The walk of a search in single precision turns on the last bit of the channel.
    tolerance = 0.01 if "selection.rounds" in mix else 1e-5
    for loss_db in (0, 6):
        share = 10 ** (-loss_db / 10)
        mine = run(keys, channel=lambda links, s=share: (links.mean * s**0.5, links.scattered * s))
        model = run({**keys, "link.extra_loss_db": loss_db})
        np.testing.assert_allclose(
            column(mine, "rates", "rate_bps"), column(model, "rates", "rate_bps"), rtol=tolerance
        )


@pytest.mark.parametrize("model", ["ricean", "line-of-sight", "instantaneous"])
@pytest.mark.parametrize(
    "mix", [{}, FLEET, {"link.model": "tr38811", "hardware.failed_fraction": 0.1}]
)
def test_a_scenarios_links_give_the_sinrs_of_a_run(model, mix):
    keys, sent = study(mix, {"sinr.model": model}), []

    def coordinated(drop):
        links = drop.links
        w = haps.precode(links.mean, links.budget_w, "rzf", links.scattered, links.serving)
        own = w.reshape(len(w), len(links.budget_w), -1)[np.arange(len(w)), links.serving]
        sent.append(w)
        return own, (abs(own) ** 2).sum(1)

    result = run(keys, beamformer=coordinated)
    links = haps.Scenario(set=keys).links(range(2))
    found = haps.sinr(links.mean, np.array(sent), links.scattered)
    np.testing.assert_allclose(found.ravel(), column(result, "rates", "sinr"), rtol=1e-9)
    np.testing.assert_array_equal(links.users_m[..., 0].ravel(), column(result, "users", "x_m"))
    assert model == "ricean" or not links.scattered.any()


def test_the_links_are_the_formulas_of_the_gain_table_and_of_the_geometry():
    keys = study({"gains.phases": True, "link.earth": "flat", "sinr.model": "closed-form"})
    result, links = run(keys), haps.Scenario(set=keys).links(1)
    gain, phase, los, path_db = (
        column(result, "gains", name)[6:]
        for name in ("gain", "phase_rad", "los_probability", "path_gain_db")
    )
    power = gain * 10 ** ((path_db[:, None] - (-174 + 7 - 30)) / 10) / 20e6
    np.testing.assert_allclose(
        links.mean, np.sqrt(los[:, None] * power) * np.exp(1j * phase), atol=1e-9
    )
    np.testing.assert_allclose(links.scattered, (1 - los[:, None]) * power, rtol=1e-9)
    toward = links.users_m - links.platforms_m
    np.testing.assert_allclose(
        links.directions[0], toward / np.linalg.norm(toward, axis=1)[:, None]
    )
    assert links.budget_w == pytest.approx([100]) and links.elements_m.shape == (120, 3)

    drawn = links.sample(4000, seed=1)
    lit = links.scattered > 0
    errors = (drawn - links.mean)[:, lit] / np.sqrt(links.scattered[lit])
    assert abs(errors.mean()) < 0.01 and errors.var() == pytest.approx(1, abs=0.01)
    np.testing.assert_array_equal(drawn, links.sample(4000, seed=1))


def test_a_scenario_needs_no_disk_and_can_be_pickled(tmp_path):
    shutil.copy(DATA / "towns.csv", tmp_path)
    keys = study({"users.file": tmp_path / "towns.csv", "users.count": None, "platform.count": 2})
    scenario = haps.Scenario(set=keys)
    first = scenario.links(10**6)
    (tmp_path / "towns.csv").unlink()
    again = pickle.loads(pickle.dumps(scenario)).links([0, 10**6])
    np.testing.assert_array_equal(again.mean[1], first.mean)
    assert again.serving.shape == (2, len(first.mean))
    assert haps.Scenario("fig13", case=3).links().mean.shape[1] == 2650
    for call in [lambda: scenario.links(-1), lambda: haps.Scenario(case="none")]:
        with pytest.raises(haps.InputError, match="there is no"):
            call()


@pytest.mark.parametrize("mix", [{}, FLEET, {**FLEET, "schedule.rf_chains": 2}])
def test_any_channel_is_asked_for_once_and_reaches_the_methods_and_the_rates(mix):
    rng, given, seen = np.random.default_rng(0), [], []

    def traced(links):
        parts = rng.normal(size=(3, *links.mean.shape))
        given.append((parts[0] + 1j * parts[1], 0.01 * parts[2] ** 2))
        return given[-1]

    # Users at one place have channels of their own all the same.
    users = pa.table({"user": range(6), "x_m": [1e3] * 6, "y_m": [0] * 6})
    keys = study(mix, {"users.drops": None, "users.count": None, "selection.ties": "first"})
    result = run({**keys, **MAX_MIN}, channel=traced, tables={"users": users})
    [(mean, scattered)] = given
    analog = np.zeros_like(mean)
    home = column(result, "rates", "platform") if mix else np.zeros(6, int)
    taps = zip(
        column(result, "selection", "elements"),
        column(result, "selection", "phase_rad"),
        strict=True,
    )
    for user, (elements, phases) in enumerate(taps):
        own = abs(mean[user].reshape(-1, 120)[home[user]])
        assert set(elements) == set(np.argsort(-own)[:24])
        analog[user, 120 * home[user] + elements] = np.exp(1j * phases)
    w = (column(result, "precoder", "real") + 1j * column(result, "precoder", "imag")) @ analog
    w *= (np.sqrt(column(result, "power", "power_w")) / np.linalg.norm(w, axis=1))[:, None]
    slots = column(result, "schedule", "slot") if "schedule.rf_chains" in mix else np.zeros(6)
    for slot in set(slots):
        on = slots == slot
        found = haps.sinr(mean[on], w[on], scattered[on])
        np.testing.assert_allclose(found, column(result, "rates", "sinr")[on], rtol=1e-9)
    budget = {row["item"]: row["value"] for row in result.budget(0).to_pylist()}
    assert 10 ** (budget["SINR"] / 10) == pytest.approx(column(result, "rates", "sinr")[0])

    def scheduler(drop):
        seen.append(drop)
        return [0, 1, 2] * 2

    run(keys, channel=traced, scheduler=scheduler, tables={"users": users})
    np.testing.assert_allclose(pickle.loads(pickle.dumps(seen[0])).links.mean, given[1][0])


def test_instantaneous_is_a_draw_of_the_ricean_channel_that_the_methods_know():
    keys = study(MAX_MIN, {"link.environment": "dense-urban", "sinr.model": "instantaneous"})
    drawn = haps.Scenario(set=keys).links(range(40))
    model = haps.Scenario(set={**keys, "sinr.model": "ricean"}).links(range(40))
    lit = model.scattered > 0
    errors = (drawn.mean - model.mean)[lit] / np.sqrt(model.scattered[lit])
    assert abs(errors.mean()) < 0.03 and errors.var() == pytest.approx(1, abs=0.04)

    draws = iter(drawn.mean)
    mine = run({**keys, "sinr.model": "ricean"}, channel=lambda _: next(draws))
    np.testing.assert_allclose(column(mine, "rates", "sinr"), column(run(keys), "rates", "sinr"))


def test_a_gain_tables_phases_are_the_channel():
    keys = study({"gains.phases": True})
    turns = np.random.default_rng(0).uniform(-3, 3, (2, 6, 120))

    def turned(keys):
        gains = run(keys).table("gains").drop_columns("case")
        phases = np.array(gains["phase_rad"].to_pylist()) + turns.reshape(12, 120)
        return gains.drop_columns("phase_rad").append_column("phase_rad", [phases.tolist()])

    each = iter(np.exp(1j * turns))
    mine = run(keys, channel=lambda links: (links.mean * next(each), links.scattered))
    table = haps.run(set=keys, tables={"gains": turned(keys)})
    np.testing.assert_allclose(column(table, "rates", "sinr"), column(mine, "rates", "sinr"))
    assert abs(column(table, "rates", "sinr") / column(run(keys), "rates", "sinr") - 1).max() > 0.1
    with pytest.raises(haps.InputError, match="channel="):
        run({**keys, **FLEET}, tables={"gains": turned({**keys, **FLEET})})
    blurred = {**keys, "csi.error": 0.1}
    with pytest.warns(haps.HapsWarning, match="no stage reads the column `phase_rad`"):
        haps.run(set=blurred, tables={"gains": turned(blurred)})


def test_a_channel_implies_ricean_is_recorded_and_leaves_the_flux_to_the_pattern(tmp_path):
    keys = {"users.count": 4, "pfd.enabled": True, "power.method": "equal", "link.carrier_ghz": 2.1}
    with pytest.warns(haps.HapsWarning, match="array's own pattern"):
        mine = haps.run(set=keys, channel=lambda links: links.mean / 2, out=tmp_path)
    model = run({**keys, "sinr.model": "ricean"})
    flux = [result.summary["pfd_peak_dbw_m2_mhz"][0].as_py() for result in (mine, model)]
    assert flux[0] == pytest.approx(flux[1], abs=1e-6)
    with pytest.raises(haps.InputError, match="channel="):
        haps.run(tmp_path / "run.json")
    with pytest.warns(haps.HapsWarning):
        again = haps.run(tmp_path / "run.json", channel=lambda links: links.mean / 2)
    assert again.summary == mine.summary == pickle.loads(pickle.dumps(mine)).summary


@pytest.mark.parametrize(
    ("keys", "channel", "words"),
    [
        ({"sinr.model": "closed-form"}, lambda links: links.mean, "closed-form"),
        ({"study": "cells"}, lambda links: links.mean, "multi-user"),
        ({"hardware.attitude_error_deg": 1}, lambda links: links.mean, "second geometry"),
        ({}, lambda links: links.mean.T, "transposed"),
        ({}, lambda links: links.mean * np.nan, "(?s)user 0, column 0 is NaN.*drop 0"),
        ({}, lambda links: (links.mean, -1 - links.scattered), "scattered power"),
        ({}, lambda links: (links.mean, links.mean), "real scattered"),
    ],
)
def test_a_channel_that_cannot_be_used_is_refused(keys, channel, words):
    with pytest.raises(haps.InputError, match=words):
        run(study(keys), channel=channel)


def test_own_chains_stand_in_for_a_wired_selection_and_a_beamformer_cannot():
    keys = study(FLEET, {"array.wiring": "full", "schedule.rf_chains": 5})
    first = run(keys)
    again = run(keys, tables={name: first.table(name) for name in ("chains", "precoder")})
    np.testing.assert_array_equal(column(again, "rates", "sinr"), column(first, "rates", "sinr"))
    assert run(keys, scheduler=lambda _: [0, 1] * 3).summary["rf_chains"][0].as_py() == 5
    with pytest.raises(haps.InputError, match="a chain belongs to no user"):
        run(keys, beamformer=lambda drop: drop.steering.conj())
    with pytest.raises(haps.InputError, match="the stage's table is `chains`"):
        run(keys, tables={"selection": run(study(FLEET)).table("selection")})
    with pytest.raises(haps.InputError, match="full or subarrays"):
        run(study(FLEET), tables={"chains": first.table("chains")})
