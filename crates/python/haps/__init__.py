"""Design and compare antenna arrays on high-altitude platforms.

`run` computes a study, with your own tables or algorithms if you like, and `compare` draws several
side by side. `plan` sizes a fleet for a region. `keys` lists every setting.
"""

# NumPy and pyarrow are imported where they are used. The `haps` command needs neither, and they
# take longer to load than it takes to run.
from haps._compare import compare
from haps._drops import BeamDrop, PowerDrop
from haps._errors import Error, HapsWarning, InputError
from haps._figure import Figure
from haps._keys import keys
from haps._native import VERSION as __version__
from haps._plan import Plan, plan
from haps._result import Result
from haps._run import run
from haps._solvers import allocate, precode, sinr

__all__ = [
    "BeamDrop",
    "Error",
    "Figure",
    "HapsWarning",
    "InputError",
    "Plan",
    "PowerDrop",
    "Result",
    "__version__",
    "allocate",
    "compare",
    "keys",
    "plan",
    "precode",
    "run",
    "sinr",
]
