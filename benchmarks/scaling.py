"""How `simulate`'s time and memory go with cores, trials and duration. Builds are warm."""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from measuring import in_fresh_process, spike_digest, watching_memory

import brianreach as br
from brianreach.tasks import Block, CenterOut, RandomTargets, Session, Tracing, VectorSum

ARRAYS, LOOP = br.models.VectorArithmetic(), br.models.SpikingCortex()
LEARNER = LOOP.replace(vision=True, learning=("force", "rotation"), recorded=())
MOTOR = LOOP.replace(recorded=("motor",))
#: For each case, the rows that are one call each, on one core: a model and a task.
SINGLE_CALLS = {
    "duration": {f"vector-sum, {s} s": (ARRAYS, VectorSum(duration=s)) for s in (10, 100)},
    "lifelike": {"lifelike, 40 trials": (LOOP.replace(preset="lifelike"), CenterOut(repeats=5))},
    "unbroken": {
        "center-out, 64 s": (MOTOR, CenterOut(repeats=5)),
        "random targets, 64 s": (MOTOR, RandomTargets(duration=64)),
        "tracing, 64 s": (MOTOR, Tracing(duration=64)),
        "random targets, 640 s": (MOTOR, RandomTargets(duration=640)),
        "tracing, 640 s": (MOTOR, Tracing(duration=640)),
        "unrecorded, 64 s": (LOOP.replace(recorded=()), RandomTargets(duration=64)),
        "unrecorded, 640 s": (LOOP.replace(recorded=()), RandomTargets(duration=640)),
    },
    "session": {
        f"learning, {n} trials": (LEARNER, Session(blocks=(Block(trials=n, curl=15),)))
        for n in (40, 160)
    },
}


def compile_for(model: br.Model, task: br.Parameters) -> None:
    """Fill the cache of builds, and run nothing."""
    br.Stepper(model, task, progress=False).close()


def one_call(model: br.Model, task: br.Parameters) -> dict[str, float]:
    """A process's first call, and the peak memory of that process and its children."""
    simulate = br.simulate  # imports the engine, which is not timed
    with watching_memory() as memory:
        started = time.perf_counter()
        recording = simulate(model, task, jobs=1, progress=False)
        elapsed = time.perf_counter() - started
    simulated = recording.trials["stop"].max()
    return {
        "simulated s": simulated,
        "M spikes": len(recording.spikes) / 1e6,
        "wall s": elapsed,
        "simulated s per s": simulated / elapsed,
        "peak GB": max(memory),
    }


def repeated(task: CenterOut, rounds: int) -> tuple[pd.DataFrame, bool]:
    """Calls in one process beside their compiled trials, and whether cores change no spike."""
    rows, digests = [], set()

    with tempfile.TemporaryDirectory() as folder:
        br.build(LOOP, task, folder)
        subprocess.run(["make", "--silent", "main"], cwd=folder, check=True)
        compile_for(LOOP, task)
        for jobs in (1, 2) * rounds:
            shutil.rmtree(Path(folder, "results"), ignore_errors=True)
            started = time.perf_counter()
            subprocess.run(["make", "--silent", f"-j{jobs}"], cwd=folder, check=True)
            rows.append(("compiled trials, by make", jobs, time.perf_counter() - started))
            started = time.perf_counter()
            recording = br.simulate(LOOP, task, seed=0, jobs=jobs, progress=False)
            rows.append(("a call of simulate", jobs, time.perf_counter() - started))
            digests.add(spike_digest(recording))
    times = pd.DataFrame(rows).groupby([0, 1], sort=False)[2].min().unstack(sort=False)
    table = pd.DataFrame({"1 core, s": times[1], "2 cores, s": times[2]})
    table["speed-up"] = times[1] / times[2]
    table[["x compiled, 1 core", "x compiled, 2 cores"]] = times / times.iloc[0]
    return table.rename_axis(index=None, columns=f"{len(task.trials())} trials"), len(digests) == 1


def main() -> int:
    parser, cases = argparse.ArgumentParser(description=__doc__), [*SINGLE_CALLS, "repeated"]
    parser.add_argument("--cases", nargs="+", choices=cases, default=cases)
    chosen, rows, same = parser.parse_args().cases, {}, True
    for calls in (calls for case, calls in SINGLE_CALLS.items() if case in chosen):
        for name, call in calls.items():
            compile_for(*call)
            print(name, file=sys.stderr)
            rows[name] = in_fresh_process(one_call, *call)
    if rows:
        print(pd.DataFrame(rows).T.to_string(float_format="{:.3g}".format), end="\n\n", flush=True)
    if "repeated" in chosen:
        table, same = repeated(CenterOut(repeats=5), rounds=2)
        print(table.to_string(float_format="{:.3g}".format))
        print(f"The same spikes on one core and on two: {same}")
    return 0 if same else 1


if __name__ == "__main__":
    sys.exit(main())
