import math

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
