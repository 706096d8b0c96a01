"""From a figure of the paper to a comparison with one's own method. Run in an empty folder."""

from pathlib import Path

import haps

paper = haps.run("fig13", set={"link.environment": "suburban"})
assert len(paper.summary.to_pandas()) == 50
assert len(paper.table("rates")["case"].unique()) == 50
assert "<img" in paper._repr_html_()

study = dict(
    set={"sinr.model": "ricean", "users.drops": 100}, sweep={"platform.power_dbm": [30, 40, 50]}
)
mine = haps.run(**study, beamformer=lambda drop: drop.steering.conj())
haps.compare({"Algorithm 1": haps.run(**study), "Mine": mine}).save("comparison.pdf")

assert list(Path().iterdir()) == [Path("comparison.pdf")]
assert Path("comparison.pdf").read_bytes().startswith(b"%PDF")
