"""brianreach beside plain Brian2, NEST, Nengo and hand-written C++, on the same two networks."""

import argparse
import importlib
import importlib.util
import multiprocessing
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from contenders import Network, Result

#: For each contender: its module, the library that it needs, and simulated seconds by workload.
CONTENDERS = {
    "hand-written C++": ("hand_written", "numpy", {"arrays": 10, "integrator": 10}),
    "brianreach": ("ours", "brianreach", {"arrays": 10, "integrator": 10}),
    "plain Brian2": ("plain_brian2", "brian2", {"arrays": 10, "integrator": 10}),
    "NEST": ("with_nest", "nest", {"arrays": 5}),
    "Nengo": ("with_nengo", "nengo", {"arrays": 1, "integrator": 10}),
}
#: The most that an output may differ from the hand-written one; see `difference`.
AGREEMENT = {"arrays": 0.1, "integrator": 0.01}


def difference(workload: str, output: np.ndarray, duration: float, reference: np.ndarray) -> float:
    """The root-mean-square difference of two outputs, as a share of what there is to see.

    That is the mean rate for the arrays' cells, and the drift for the integrator's outputs.
    """
    if workload == "arrays":
        reference = reference / CONTENDERS["hand-written C++"][2][workload]
        return float(np.sqrt(np.mean((output / duration - reference) ** 2)) / reference.mean())
    return float(np.linalg.norm(output - reference) / np.linalg.norm(reference - reference[0]))


def run_one(module: str, workload: str, network: Network, duration: float) -> Result:
    """One contender, in an empty folder."""
    contender = importlib.import_module(f"contenders.{module}")
    with tempfile.TemporaryDirectory() as folder:
        result = contender.run(workload, network, duration, Path(folder))
        return result._replace(output=np.array(result.output))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[entry[0] for entry in CONTENDERS.values()])
    only = parser.parse_args().only
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYNEST_QUIET="1")
    import workloads

    rows = []
    for workload in workloads.PROTOCOLS:
        network, limit = workloads.network_arrays(workload), None
        for name, (module, library, durations) in CONTENDERS.items():
            if workload not in durations or (only and limit and module not in only):
                continue
            if importlib.util.find_spec(library) is None:
                print(f"{name} is not installed: see benchmarks/requirements.txt", file=sys.stderr)
                continue
            print(f"{workload}: {name}", file=sys.stderr)
            duration = durations[workload]
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                result = fresh.submit(run_one, module, workload, network, duration).result()
            limit = limit or result
            apart = difference(workload, result.output, duration, limit.output)
            rows.append([workload, name, result.run / duration, result.build, apart])
    table = pd.DataFrame(
        rows, columns=["workload", "contender", "s per s", "build s", "difference"]
    )
    table["x hand-written"] = table["s per s"] / table.groupby("workload")["s per s"].transform(
        "first"
    )
    table["agrees"] = table["difference"] <= table["workload"].map(AGREEMENT)
    print(table.to_string(index=False, float_format="{:.3g}".format))
    return 0 if table["agrees"].all() else 1


if __name__ == "__main__":
    sys.exit(main())
