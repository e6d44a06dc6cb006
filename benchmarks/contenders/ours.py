"""brianreach's standalone build of the protocol's own model."""

import subprocess
import time
from pathlib import Path

import numpy as np
import workloads

import brianreach as br
from contenders import Network, Result, fastest_of_five


def run(workload: str, network: Network, duration: float, folder: Path) -> Result:
    started = time.perf_counter()
    br.build(*workloads.setup(workload, duration), folder, seed=0)
    subprocess.run(["make", "--silent", "main"], cwd=folder, check=True)
    build = time.perf_counter() - started
    (folder / "results").mkdir()
    command = ["./main", "network.bin", "trials/00000.bin", "results/00000.bin"]
    elapsed = fastest_of_five(command, folder)
    recording = br.collect(folder)
    if workload == "arrays":
        counts = np.bincount(recording.spikes["unit"], minlength=len(recording.units))
        return Result(build, elapsed, counts)
    signals = recording.signals.set_index("time").filter(regex=r"^m\d$")
    return Result(build, elapsed, signals.loc[np.round(np.arange(duration * 100) / 100, 10)].values)
