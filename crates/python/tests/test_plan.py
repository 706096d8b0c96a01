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


def test_a_given_fleet_with_districts_and_covered_ground(towns, tmp_path):
    def box(name, west, east):
        ring = [[west, 46], [east, 46], [east, 47], [west, 47], [west, 46]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        path = tmp_path / f"{name}.json"
        path.write_text(
            json.dumps({"type": "Feature", "properties": {"k": name}, "geometry": shape})
        )
        return path

    west, east = box("west", 7, 7.5), box("east", 7.5, 8)
    found = haps.plan(
        towns, at=(46.5, 7.75), covered=west, districts=east, district_name="k", set=SMALL
    )
    assert found["fleets"][0]["positions"] == [pytest.approx([46.5, 7.75], abs=1e-4)]
    assert [(row["name"], row["people"]) for row in found["districts"]][0] == ("east", 10000)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"around": (46.5, 7.5)}, "needs both"),
        ({"platforms": 2, "share": 90}, "one of them"),
        ({"platforms": [1.5]}, "whole numbers"),
        ({"at": [(46.5, 7.5)], "platforms": 1}, "whole fleet"),
        ({"at": [(46.5, 7.5, 20)]}, "a latitude and a longitude"),
        ({"density": True}, "raster"),
        ({"down": "fast"}, "give a number"),
        ({"active": 0}, "percentage"),
    ],
)
def test_a_bad_argument_is_an_input_error(towns, arguments, words):
    with pytest.raises(haps.InputError, match=words):
        haps.plan(towns, **arguments)
