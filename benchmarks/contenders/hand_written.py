"""The limit: C++ for this one network, in the same precision as ours."""

import subprocess
import time
from pathlib import Path

import numpy as np

from contenders import STEP, Network, Result, fastest_of_five


def run(workload: str, network: Network, duration: float, folder: Path) -> Result:
    started = time.perf_counter()
    source = Path(__file__).with_name(f"{workload}.cpp")
    flags = ["-O3", "-ffast-math", "-march=native"]
    subprocess.run(["c++", *flags, source, "-o", folder / "main"], check=True)
    build = time.perf_counter() - started
    with (folder / "network").open("wb") as file:
        for values in network.values():
            single = workload == "arrays" and values.dtype != bool
            (values.astype(np.float32) if single else values).tofile(file)
    elapsed = fastest_of_five(["./main", "network", str(round(duration / STEP)), "result"], folder)
    if workload == "arrays":
        cells = np.fromfile(folder / "result", np.int32)[::2]
        return Result(build, elapsed, np.bincount(cells, minlength=network["v"].size))
    return Result(build, elapsed, np.fromfile(folder / "result").reshape(-1, 6))
