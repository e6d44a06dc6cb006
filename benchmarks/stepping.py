"""What Python inside the compiled loop costs: a `Stepper`, and an arm in plain Python.

Times are of the trials and the tables, in the fastest of three rounds, and leave out the building.
The yardstick is a `Stepper` that takes each trial in one step, as it also does with that arm.
"""

import argparse
import runpy
import sys
import time
from pathlib import Path

import pandas as pd
from contenders import pin_to_one_core
from measuring import spike_digest

import brianreach as br

LOOP = br.models.SpikingCortex()
INTERVALS = {"20ms": 0.02, "1ms": 0.001}
CASES = (*INTERVALS, "python-arm")


def with_python_arm() -> br.Model:
    """The loop, moving the tests' arm, which it calls every millisecond."""
    source = Path(__file__).parents[1] / "tests" / "support" / "python_arm.py"
    return LOOP.replace(limb=runpy.run_path(str(source))["PythonArm"](LOOP.arm))


def run(case: str, task: br.Parameters) -> dict[str, float]:
    """One case, from a built network to its recording."""
    model = with_python_arm() if case == "python-arm" else LOOP
    with br.Stepper(model, task, progress=False) as live:
        built, counted = time.perf_counter(), 0
        for trial in live:
            while not trial.done:
                counted += trial.step(INTERVALS.get(case, trial.duration)).counts.sum()
        recording = live.recording()
        elapsed = time.perf_counter() - built
    return {
        "run s": elapsed,
        "s per simulated s": elapsed / recording.trials["stop"].max(),
        "digest": spike_digest(recording),
        "all counted": counted == len(recording.spikes),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--trials", type=int, default=16, help="reaches of 1.6 s")
    parser.add_argument("--one-core", action="store_true", help="Python and the network share it")
    options = parser.parse_args()
    if options.one_core:
        pin_to_one_core()
    task = br.tasks.CenterOut(directions=1, repeats=options.trials)
    cases = ["whole trials", *options.cases]
    runs = pd.DataFrame([{"case": case, **run(case, task)} for case in cases * 3])
    table = runs.groupby("case", sort=False)[["run s", "s per simulated s"]].min()
    table["x first"] = table["run s"] / table["run s"].iloc[0]
    print(table.to_string(float_format="{:.3g}".format))
    digests = set(runs["digest"][runs["case"] != "python-arm"])
    simulated = spike_digest(br.simulate(LOOP, task, progress=False))
    same = digests == {simulated} and runs["all counted"].all()
    print(f"Each Stepper counted every spike, and they are those of simulate: {same}")
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
