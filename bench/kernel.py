"""Prints the name of the OpenBLAS kernel that multiplies fastest here.

OpenBLAS chooses by the processor's name, which a virtual machine may hide.
"""

import os
import subprocess
import sys
from pathlib import Path

# Each kernel, and the flag of the processor that it needs.
KERNELS = {"Nehalem": "sse4_2", "Haswell": "avx2", "Zen": "avx2", "SkylakeX": "avx512vl"}
TIMER = """
import timeit, numpy
matrix = numpy.ones((600, 600), complex)
print(min(timeit.repeat(lambda: matrix @ matrix, number=1, repeat=10)))
"""


def seconds(kernel: str) -> float:
    environment = os.environ | {"OPENBLAS_CORETYPE": kernel}
    return float(subprocess.check_output([sys.executable, "-c", TIMER], env=environment))


if __name__ == "__main__":
    flags = Path("/proc/cpuinfo").read_text().split()
    print(min((name for name, flag in KERNELS.items() if flag in flags), key=seconds, default=""))
