import math

import numpy as np
import pandas as pd
import pytest

import haps

STUDY = {"element.pattern": "cosine", "sinr.model": "ricean", "users.count": 4}


def test_a_budget_ends_in_the_runs_own_sinr():
    result = haps.run(set=STUDY | {"link.direction": "uplink"})
    lines = result.budget(2).to_pandas().set_index("item")["value"]
    sinr = result.table("rates")["sinr"][2].as_py()
    assert lines["SINR"] == pytest.approx(10 * math.log10(sinr), abs=1e-9)
    with pytest.raises(haps.InputError, match="no user"):
        result.budget(4)


def test_the_table_of_limits_takes_rows_of_ones_own():
    study = STUDY | {"power.element_limit_dbm": 30}
    limits = haps.run(set=study).table("limits").to_pandas().drop(columns=["case", "drop"])
    own = pd.DataFrame({"name": ["mine"], "weights": [[1.0, 1.0, 0.0, 0.0]], "bound": [1e-3]})
    result = haps.run(set=STUDY, tables={"limits": pd.concat([limits, own])})
    assert result.summary["binding_limit"][0].as_py() == "mine"
    assert sum(result.table("power")["power_w"].to_pylist()[:2]) == pytest.approx(1e-3)


def test_an_allocator_knows_each_beams_platform_and_its_budget():
    def equal(drop):
        return drop.budget_w / np.bincount(drop.platform)[drop.platform]

    fleet = {"platform.positions_km": [[-15, 0], [15, 0]], "flight.radius_km": 2, "flight.steps": 2}
    mine = haps.run(set=fleet, allocator=equal)
    built_in = haps.run(set=fleet | {"power.method": "equal"})
    assert mine.table("rates")["rate_bps"].to_pylist() == pytest.approx(
        built_in.table("rates")["rate_bps"].to_pylist()
    )
    assert mine.table("platforms").num_rows == 4
    assert not any("budget" in warning for warning in mine.warnings)
