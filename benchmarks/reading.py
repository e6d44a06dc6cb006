"""CPU time and peak memory of reading an unsorted spikes.csv, at two sizes and in two forms."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

_BLOCK = 100_000
_MEASURE = """
import resource, sys, time
from brianreach.analysis.readers import load
began = time.process_time()
load(sys.argv[1])
unit = 1 if sys.platform == "darwin" else 1024
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
print(f"{time.process_time() - began:.1f} s, {peak / 1e9:.2f} GB")
"""


def write_spikes(path: Path, spikes: int, european: bool) -> None:
    """1,000 units over 2,000 s; if `european`, with text labels, semicolons and decimal commas."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("unit;time\n" if european else "unit,time\n")
        for _ in range(spikes // _BLOCK):
            units, times = rng.integers(1000, size=_BLOCK), rng.uniform(0, 2000, _BLOCK)
            row = "sig{:04}a;{:.6f}\n" if european else "{},{:.6f}\n"
            text = "".join(map(row.format, units.tolist(), times.tolist()))
            file.write(text.replace(".", ",") if european else text)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for spikes in (1_000_000, 10_000_000):
            for european in (False, True):
                write_spikes(path := Path(folder, "spikes.csv"), spikes, european)
                result = subprocess.check_output([sys.executable, "-c", _MEASURE, path], text=True)
                print(
                    f"{spikes:>10,} spikes, {'European' if european else 'plain'}: {result}", end=""
                )
