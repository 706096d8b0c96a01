"""Running the haps binary as a whole process, and reading what it wrote."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
from model import Array


@dataclass
class Cost:
    seconds: float
    processor_seconds: float
    peak_mib: float


def measure(command: list[str], folder: Path, watches_memory: bool = False) -> Cost:
    """Runs a command in `folder`. A failure is an error. Watching it slows it a little."""
    with tempfile.TemporaryFile() as log:
        start, before = time.perf_counter(), os.times()
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        peak_kib = 0
        # The kernel's own count for a child starts from this process's size, so it is sampled.
        status = Path(f"/proc/{process.pid}/status")
        while True:
            try:
                process.wait(0.002 if watches_memory else None)
                break
            except subprocess.TimeoutExpired:
                lines = status.read_text().splitlines() if os.path.exists(status) else []
                peaks = [int(line.split()[1]) for line in lines if line.startswith("VmHWM")]
                peak_kib = max([peak_kib, *peaks])
        seconds = time.perf_counter() - start
        if process.returncode != 0:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read().decode()}")
    after = os.times()
    used = after.children_user + after.children_system - before.children_user
    return Cost(seconds, used - before.children_system, peak_kib / 1024)


class Haps:
    def __init__(self, binary: Path, scratch: Path) -> None:
        self.binary, self.scratch = binary.resolve(), scratch
        self.rates = scratch / "rates.parquet"

    def run(self, settings: str, keep: str, repeats: int, watches_memory: bool = False) -> Cost:
        """The fastest of some runs, each from an empty cache, with no pictures."""
        command = [str(self.binary), "run", "--no-plot", "--out", "out", "--keep", keep]
        command += [f"--set={setting}" for setting in settings.split()]
        costs = []
        for _ in range(repeats):
            with tempfile.TemporaryDirectory(dir=self.scratch) as folder:
                costs.append(measure(command, Path(folder), watches_memory))
                Path(folder, "out", "rates.parquet").replace(self.rates)
        return min(costs, key=lambda cost: cost.seconds)

    def column(self, name: str) -> Array:
        """A column of the last run's rates."""
        return np.asarray(pq.read_table(self.rates, columns=[name])[name])

    def users(self) -> Array:
        return np.stack([self.column("x_m"), self.column("y_m")], 1)
