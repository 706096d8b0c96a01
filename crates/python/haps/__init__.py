"""Design and compare antenna arrays on high-altitude platforms.

`run` computes a study, with your own tables or algorithms if you like, and `compare` draws several
side by side. `plan` sizes a fleet for a region. `keys` lists every setting.

Below a run, a `Scenario` gives any drop's channel as arrays, and `precode`, `allocate` and `sinr`
work on those.
"""

# NumPy and pyarrow are imported where they are used. The `haps` command needs neither, and they
# take longer to load than it takes to run.
from haps._compare import compare
from haps._drops import BeamDrop, PowerDrop
from haps._errors import Error, HapsWarning, InputError
from haps._figure import Figure
from haps._keys import keys
from haps._links import Links
from haps._native import VERSION as __version__
from haps._plan import Plan, plan
from haps._result import Result
from haps._run import run
from haps._scenario import Scenario
from haps._solvers import allocate, precode, sinr

__all__ = [
    "BeamDrop",
    "Error",
    "Figure",
    "HapsWarning",
    "InputError",
    "Links",
    "Plan",
    "PowerDrop",
    "Result",
    "Scenario",
    "__version__",
    "allocate",
    "compare",
    "keys",
    "plan",
    "precode",
    "run",
    "sinr",
]
