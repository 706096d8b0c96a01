"""Results and records that a release stored open, whole, and their runs repeat."""

import json
import pickle
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import haps

STORED = Path(__file__).parents[3] / "tests/fixtures/release-b823443"


def matched(drop):
    return drop.steering.conj()


class Parts:
    """What a pickle holds, with none of haps to read it."""

    def __setstate__(self, state):
        description, _, self.tables = state
        self.description = json.loads(description)


class PartsReader(pickle.Unpickler):
    def find_class(self, module, name):
        return Parts if name == "Result" else super().find_class(module, name)


def load(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


def assert_near(found, stored):
    for name in stored.column_names:
        expected = stored[name].to_pylist()
        if pa.types.is_floating(stored[name].type):
            expected = pytest.approx(expected, rel=1e-5, abs=0)
        assert found[name].to_pylist() == expected, name


@pytest.mark.parametrize(("name", "cases"), [("result", 4), ("own", 1)])
def test_a_stored_result_opens_whole(name, cases):
    with open(STORED / f"{name}.pickle", "rb") as file:
        parts = PartsReader(file).load()
    result, description = load(name), parts.description
    assert result.cases == [case["name"] for case in description["record"]["cases"]]
    assert len(result.cases) == cases
    assert (result.notes, result.timings) == (description["notes"], description["timings"])
    assert set(description["warnings"]) <= set(result.warnings)
    for found, stored in zip(result.summary.to_pylist(), description["summary"], strict=True):
        assert stored.items() <= found.items()
    for case, tables in enumerate(parts.tables):
        assert {"users.parquet", "power.parquet", "rates.parquet"} <= tables.keys()
        for file, stored in tables.items():
            found = result.table(file.removesuffix(".parquet"), case)
            assert found.select(stored.column_names) == stored, file


@pytest.mark.parametrize("name", ["result", "own"])
def test_a_stored_result_computes_and_draws_with_no_file(name):
    result = load(name)
    budget = {line["item"]: line["value"] for line in result.budget(1).to_pylist()}
    sinr = result.table("rates", 0)["sinr"][1].as_py()
    assert budget["SINR"] == pytest.approx(10 * np.log10(sinr), abs=1e-5)
    assert result.channel().steering.shape[1] == 30
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert pickle.loads(pickle.dumps(result)).summary == result.summary


@pytest.mark.filterwarnings("ignore:.*so the results may differ")
def test_a_stored_record_repeats_its_stored_result():
    again, stored = haps.run(STORED / "run.json"), load("result")
    assert_near(again.summary, stored.summary)
    for table in ("selection", "power", "rates"):
        assert_near(again.table(table), stored.table(table))


@pytest.mark.filterwarnings("ignore:.*so the results may differ")
def test_a_stored_record_asks_for_its_own_table_and_beamformer():
    record, stored = STORED / "own.json", load("own")
    tables = {"users": pa.table({"user": [0, 1], "x_m": [0, 9e3], "y_m": [0, 4e3]})}
    with pytest.raises(haps.InputError, match="beamformer"):
        haps.run(record, tables=tables)
    with pytest.raises(haps.InputError, match="users"):
        haps.run(record, beamformer=matched)
    again = haps.run(record, tables=tables, beamformer=matched)
    assert_near(again.table("rates"), stored.table("rates"))
