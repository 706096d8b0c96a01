"""The callbacks of the manual and of the notebook, in fleets and with slots."""

import ast
import json
import re
from pathlib import Path

import numpy as np
import pytest

import haps

pytestmark = pytest.mark.filterwarnings("ignore:1 user unserved")

ROOT = Path(__file__).resolve().parents[3]
FLEET = {
    "preset": "buildable",
    "array": {"elements": 300, "radius_m": 1},
    "platform.count": 2,
    "users.count": 12,
}


def example(name):
    """The function of that name, as the manual or the notebook has it."""
    cells = json.loads((ROOT / "examples" / "own-beamformer.ipynb").read_text())["cells"]
    sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    sources += re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    nodes = ast.parse("\n".join(sources)).body
    [function] = [node for node in nodes if getattr(node, "name", None) == name]
    names = {"np": np, "haps": haps}
    exec(ast.unparse(function), names)
    return names[name]


def with_one_off(drop):
    return np.where(np.arange(12) == 5, -1, example("take_turns")(drop))


def groups(drop):
    """The beams that one platform has on together."""
    pairs = {pair for pair in zip(drop.platform, drop.slot, strict=True) if pair[1] >= 0}
    assert len(pairs) == 4
    return [np.flatnonzero((drop.platform == own) & (drop.slot == slot)) for own, slot in pairs]


def test_zero_forcing_inverts_the_channel_of_each_platform_and_slot():
    zero_forcing = example("zero_forcing")
    result = haps.run(
        set=FLEET | {"own.loading": 0}, beamformer=zero_forcing, scheduler=with_one_off
    )
    drop = result.channel()
    assert drop.slot[5] == -1
    for beams in groups(drop):
        assert np.allclose(zero_forcing(drop)[beams], np.linalg.pinv(drop.steering[beams]).T)


@pytest.mark.parametrize("name", ["apart", "take_turns"])
def test_a_platforms_slots_do_not_depend_on_the_other_platform(name):
    drop = haps.run(set=FLEET).channel()
    for platform in (0, 1):
        beams = drop.platform == platform
        alone = {
            key: value[beams] if np.ndim(value) else value for key, value in vars(drop).items()
        }
        assert np.array_equal(example(name)(drop)[beams], example(name)(haps.BeamDrop(**alone)))


@pytest.mark.parametrize(("direction", "spent"), [("downlink", np.sum), ("uplink", np.max)])
def test_the_allocator_spends_each_budget(direction, spent):
    told = []
    result = haps.run(
        set=FLEET | {"link.direction": direction},
        scheduler=with_one_off,
        allocator=lambda drop: told.append(drop) or example("invert_gain")(drop),
    )
    watts = result.table("power")["power_w"].to_numpy()
    assert watts[5] == 0
    for beams in groups(told[0]):
        assert spent(watts[beams]) == pytest.approx(told[0].budget_w)
