"""brianreach beside other simulators and hand-written C++, on the same networks and one core.

``arrays`` and ``integrator`` are ours; ``sparse`` and ``plastic`` are in contenders/published.py.
The first contender of a workload always runs, since the others must agree with it.
"""

import argparse
import importlib
import importlib.util
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from contenders import Network, Result
from measuring import in_fresh_process

#: For each workload: simulated seconds, and the most that outputs may differ; see `difference`.
WORKLOADS = {"arrays": (10, 0.1), "integrator": (5, 0.01), "sparse": (5, 0.25), "plastic": (5, 0.5)}
#: NEST and ANNarchy would delay the integrator's loop by a step at its six outputs.
SPIKING = ("arrays", "sparse", "plastic")
#: For each contender: its module, the library that it needs, and its workloads.
CONTENDERS = {
    "hand-written": ("hand_written", "numpy", ("arrays", "integrator")),
    "brianreach": ("ours", "brianreach", tuple(WORKLOADS)),
    "Brian2": ("plain_brian2", "brian2", tuple(WORKLOADS)),
    "ANNarchy": ("with_annarchy", "ANNarchy", SPIKING),
    "BrainPy": ("with_brainpy", "brainpy", tuple(WORKLOADS)),
    "NEST": ("with_nest", "nest", SPIKING),
    "Nengo": ("with_nengo", "nengo", ("arrays", "integrator")),
}
#: The arrays' rates are steady, so the slow contenders may simulate fewer seconds of them.
SHORTER_ARRAYS = {"Brian2": 2, "ANNarchy": 2, "BrainPy": 2, "NEST": 2, "Nengo": 0.5}


def difference(workload: str, network: Network, output: np.ndarray, first: np.ndarray) -> float:
    """The root-mean-square difference of two outputs, as a share of what there is to see.

    That is the cells' mean rate, the drift of the integrator's outputs, or the weights' change.
    """
    if workload in ("arrays", "sparse"):
        return float(np.sqrt(np.mean((output - first) ** 2)) / first.mean())
    start = network["weights"] if workload == "plastic" else first[0]
    return float(np.linalg.norm(output - first) / np.linalg.norm(first - start))


def run_one(module: str, workload: str, network: Network, duration: float) -> Result:
    """One contender, in an empty folder. Its spike counts become rates."""
    contender = importlib.import_module(f"contenders.{module}")
    with tempfile.TemporaryDirectory() as folder:
        result = contender.run(workload, network, duration, Path(folder))
        per = duration if workload in ("arrays", "sparse") else 1
        return result._replace(output=np.array(result.output) / per)


def race(workload: str, chosen: list[str], longest: float, rounds: int) -> pd.DataFrame:
    """A row for each contender that can do a workload. They take turns, and the fastest counts."""
    import workloads

    whole, limit = WORKLOADS[workload]
    whole = min(whole, longest)
    network, first, rows = workloads.network_arrays(workload, whole), None, []
    able = [name for name, (_, _, its) in CONTENDERS.items() if workload in its]
    taking_part = []
    for name in (name for name in able if name in (able[0], *chosen)):
        if importlib.util.find_spec(CONTENDERS[name][1]) is None:
            print(f"Skipped {name}: install benchmarks/requirements.txt.", file=sys.stderr)
        else:
            taking_part.append(name)
    for name in taking_part * rounds:
        print(f"{workload}: {name}", file=sys.stderr)
        duration = min(whole, SHORTER_ARRAYS.get(name, whole)) if workload == "arrays" else whole
        result = in_fresh_process(run_one, CONTENDERS[name][0], workload, network, duration)
        first = first or result
        row = {
            "name": name,
            "simulated s": duration,
            "s per s": result.run / duration,
            "build s": result.build,
            "difference": difference(workload, network, result.output, first.output),
        }
        rows.append(row)
    turns = pd.DataFrame(rows).groupby("name", sort=False)
    # Every turn must agree, and not only the fastest.
    worst = turns["difference"].agg(lambda differences: differences.max(skipna=False))
    table = turns.min().assign(difference=worst).rename_axis(index=None)
    table.insert(2, "x first", table["s per s"] / table["s per s"].iloc[0])
    return table.assign(agrees=table["difference"] <= limit)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--contenders", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument(
        "--longest",
        type=float,
        default=np.inf,
        help="simulate at most so many seconds; rates from short runs are too noisy to agree",
    )
    parser.add_argument("--rounds", type=int, default=3, help="turns of each; the fastest is shown")
    options, agreed = parser.parse_args(), True
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYNEST_QUIET="1")
    for workload in options.workloads:
        table = race(workload, options.contenders, options.longest, options.rounds)
        table = table.rename_axis(columns=workload)
        print(table.to_string(float_format="{:.3g}".format), end="\n\n", flush=True)
        agreed &= table["agrees"].all()
    return 0 if agreed else 1


if __name__ == "__main__":
    sys.exit(main())
