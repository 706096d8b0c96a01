import json
import subprocess
import sys

import pytest

import haps

SMALL = {
    "array.elements": 400,
    "array.radius_m": 1,
    "selection.elements_per_user": 60,
    "users.drops": 1,
}


@pytest.fixture
def towns(tmp_path):
    path = tmp_path / "towns.csv"
    path.write_text("name,lat,lon,population\nA,46.5,7.25,30000\nB,46.5,7.75,10000\n")
    return path


def test_a_plan_is_what_the_command_gives(towns, tmp_path):
    found = haps.plan(towns, down=20, platforms=[1, 2], set=SMALL, out=tmp_path / "mine")
    settings = [f"--set={key}={value}" for key, value in SMALL.items()]
    line = [sys.executable, "-m", "haps", "plan", str(towns), "--down=20", "--platforms=1,2"]
    printed = subprocess.check_output([*line, *settings, "--json"], cwd=tmp_path)
    assert found == json.loads(printed)
    assert 0 < found["fleets"][0]["people_served"] < found["people"] == 40000
    assert str(found).splitlines()[0] in (tmp_path / "mine" / "plan.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"around": (46.5, 7.5)}, "needs both"),
        ({"platforms": 2, "share": 90}, "one of them"),
        ({"platforms": [1.5]}, "whole numbers"),
        ({"down": "fast"}, "give a number"),
        ({"active": 0}, "percentage"),
    ],
)
def test_a_bad_argument_is_an_input_error(towns, arguments, words):
    with pytest.raises(haps.InputError, match=words):
        haps.plan(towns, **arguments)
