"""Holds the JSON Schema to what haps itself accepts, on the shipped pipelines and on odd ones."""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from jsonschema import Draft7Validator

ROOT = Path(__file__).resolve().parent.parent
GOOD = [
    '"users.count" = 4',
    '"Users.Count" = 4.0',
    'Title = "x"\n[USERS]\nLayout = "Grid"',
    '[Sweep]\n"LINK.environment" = ["Dense-Urban"]\nusers = { COUNT = [4, 9] }',
    '[[CASE]]\nName = "a"\n"array.Kind" = "HYBRID"',
    "plot.series = []",
]
BAD = [
    'users.file = ""',
    "selection.elements_per_user = []",
    "power.demand_mbps = []",
    '"USERS.count" = 0',
    '"usersXcount" = 4',
    '[Link]\nEnvironment = "urbane"',
    '[sweep]\n"users.count" = []',
    '[sweep]\n"users.count" = [4, 4]',
    '[sweep]\ntitle = ["a"]',
    "[[case]]\nusers.count = 4",
    'study = "cells"\nbeams.targets_km = [[9000, 0]]',
]


def main():
    haps = Path(sys.argv[1]).resolve()
    schema = json.loads(subprocess.check_output([haps, "schema"]))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    shipped = sorted(ROOT.glob("pipelines/*.toml"))
    for path in shipped:
        validator.validate(tomllib.loads(path.read_text()))
    with tempfile.TemporaryDirectory() as folder:
        for text in GOOD + BAD:
            Path(folder, "s.toml").write_text(text)
            run = subprocess.run(
                [haps, "run", "s.toml", "--dry-run"], cwd=folder, capture_output=True
            )
            verdicts = (run.returncode == 0, validator.is_valid(tomllib.loads(text)))
            assert verdicts == (text in GOOD,) * 2, f"{text}\nhaps and the schema: {verdicts}"
    print(f"schema: {len(shipped + GOOD + BAD)} passed, 0 failed")


if __name__ == "__main__":
    main()
