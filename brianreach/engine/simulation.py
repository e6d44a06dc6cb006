"""`simulate` and `build`: a model and a task in, a `Recording` or a C++ project out."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from brianreach import _moved, output_folders
from brianreach.analysis.recording import Recording
from brianreach.engine.experiment import Model
from brianreach.engine.launch import Launch, RunningTrial, checked_seed, planned
from brianreach.engine.layout import Outcome, State
from brianreach.engine.options import JOBS
from brianreach.engine.planning.carrying import Start
from brianreach.engine.planning.plan import Plan
from brianreach.engine.planning.refusals import explaining_brian
from brianreach.engine.standalone import project
from brianreach.engine.standalone.program import generate
from brianreach.forking import first_finished, usable_cores
from brianreach.parameters import Parameters, convert

#: Seconds without a sign of life, which a compiled network gives about once a second.
_PATIENCE = 300.0


def simulate(
    model: Model,
    task: Parameters,
    *,
    seed: int | None = 0,
    backend: str = "standalone",
    jobs: int | None = None,
    progress: bool = True,
    tuned: bool = True,
    start: Start | None = None,
) -> Recording:
    """Run every trial of `task` on `model`.

    Parameters
    ----------
    seed
        Decides the network and its noise. None picks one, which the recording keeps.
    backend
        ``"standalone"`` compiles the network to C++, or reuses an earlier build. Without a
        compiler it warns and falls back to ``"runtime"``, which is Brian2's run-time mode.
    jobs
        How many trials a standalone build runs at once; one per core if left out. The result
        does not depend on it.
    progress
        Whether long work shows a progress bar.
    tuned
        False gives plain loops in the generated C++, to check the tuned ones against.
    start
        For a model that learns: an earlier recording with this seed, whose session this one then
        continues, or values for the carried variables by name.
    """
    jobs = convert(jobs, int | None, JOBS, "jobs")
    launch = Launch(
        model,
        task,
        seed=seed,
        backend=backend,
        start=start,
        progress=progress,
        tuned=tuned,
        patience=_PATIENCE,
    )
    plan = launch.plan
    with _progress_bar(plan, progress) as bar:
        trials = _Trials(launch, bar.update)
        if launch.backend.parallel and not plan.carried:
            outcomes = trials.side_by_side(jobs or usable_cores())
        else:
            outcomes = list(map(trials.run, range(len(plan.trials))))
    return plan.layout.assemble(outcomes, trials.state)


def build(
    model: Model,
    task: Parameters,
    out: str | os.PathLike[str],
    *,
    seed: int | None = 0,
    start: Start | None = None,
) -> Path:
    """Write a C++ project that ``make`` compiles and runs, and whose results `collect` reads."""
    output_folders.check_writable(out, project.KIND)
    plan, brian = planned(model, task, checked_seed(model, task, seed), "standalone", start)
    with brian.entered(), explaining_brian():
        project.write_project(plan, generate(plan, tuned=True), out)
    return Path(out)


class _Trials:
    """Runs whole trials. `advance` hears of finished steps."""

    def __init__(self, launch: Launch, advance: Callable[[int], object]) -> None:
        self._launch, self._advance = launch, advance
        self._edges = np.cumsum([0, *launch.plan.layout.trial_steps]).tolist()
        self._running: set[RunningTrial] = set()
        self._lock, self._stopped = threading.Lock(), False
        self.state: State = {}

    def run(self, number: int) -> Outcome:
        first, end = self._edges[number : number + 2]
        stride, pieces = self._launch.backend.stride, []
        with contextlib.closing(self._launch.start(number, self.state)) as trial:
            with self._lock:
                if self._stopped:
                    raise CancelledError
                self._running.add(trial)
            for done in range(first, end, stride):
                pieces.append(trial.advance(steps := min(stride, end - done)))
                self._advance(steps)
            self.state = trial.finish()
        with self._lock:
            self._running.discard(trial)
        return self._launch.outcome(number, pieces, first, end - first, self.state)

    def side_by_side(self, jobs: int) -> list[Outcome]:
        with ThreadPoolExecutor(jobs) as pool:
            try:
                trials = [pool.submit(self.run, number) for number in range(len(self._edges) - 1)]
                return [first_finished([trial]).result() for trial in trials]
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                with self._lock:
                    self._stopped = True
                    for trial in self._running:
                        trial.close()


def _progress_bar(plan: Plan, shown: bool) -> Any:
    return tqdm(
        total=sum(plan.layout.trial_steps),
        desc=f"simulating {len(plan.trials)} trial{'s' * (len(plan.trials) > 1)}",
        bar_format="{desc}: {percentage:3.0f}% |{bar:20}| {elapsed} done, {remaining} left",
        disable=not shown,
        delay=2,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        leave=False,
    )


__getattr__ = _moved.forwarding(__name__)
