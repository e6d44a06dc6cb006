"""`simulate` and `build`: a model and a task in, a `Recording` or a C++ project out."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from brianreach import _moved, output_folders
from brianreach.analysis.recording import Recording
from brianreach.engine.experiment import Model
from brianreach.engine.launch import Launch, RunningTrial, checked_seed, planned
from brianreach.engine.layout import Outcome, State
from brianreach.engine.options import JOBS
from brianreach.engine.planning.carrying import Start
from brianreach.engine.planning.refusals import explaining_brian
from brianreach.engine.probing.probes import Probes
from brianreach.engine.standalone import project
from brianreach.engine.standalone.program import generate
from brianreach.engine.unbroken.cuts import Cuts
from brianreach.errors import keep_finished
from brianreach.forking import first_finished, usable_cores
from brianreach.parameters import Parameters, convert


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
    record: Any = None,
    interventions: Any = None,
    sample_interval: float | None = None,
) -> Recording:
    """Simulate a model doing a task, and record its spikes and movements.

    For example, ``br.simulate(br.models.SpikingCortex(), br.tasks.CenterOut(), seed=1)``.

    Parameters
    ----------
    model
        The network and body to simulate: one of ``br.models``, or a `Model` of your own.
    task
        What happens in each trial: one of ``br.tasks`` that the model can do.
    seed
        The random seed of the network and its noise. None picks one, which the recording keeps.
    backend
        ``"standalone"`` compiles the network to C++, or reuses an earlier build. Without a
        compiler it warns and falls back to ``"runtime"``, which is Brian2's run-time mode.
    jobs
        How many trials a standalone build runs at once; one per core if left out. The result
        does not depend on it.
    progress
        Whether long work shows a progress bar.
    tuned
        False turns off our optimisations of the generated C++, so that they can be checked.
    start
        For a model that learns: an earlier recording with this seed, whose session this one then
        continues, or starting weights by name, as `learnt_state` gives them.
    record
        Further variables to sample, each with its cells, such as ``{"motor.v": [0, 1]}`` for two
        membrane potentials. The signals gain ``motor.v_0`` and ``motor.v_1``. A name alone stands
        for all cells, and `describe` lists the names. Recording changes no spike.
    interventions
        A list of `Silence` and `Stimulate`. The trials table gains the column ``intervention``.
    sample_interval
        Seconds between the samples of the kinematics and the signals, in place of the model's.

    Returns
    -------
    Recording
        The spikes, kinematics and signals of all the trials. If the run ends early, by an error or
        by Ctrl-C, the exception has the trials that finished as its attribute ``recording``, marked
        by ``metadata["partial"]``.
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
        probes=Probes.of(record, interventions, sample_interval),
    )
    plan = launch.plan
    with launch.progress_bar(progress) as bar:
        trials = _Trials(launch, bar.update)
        try:
            if launch.backend.parallel and not (plan.carried or plan.layout.unbroken):
                trials.side_by_side(jobs or usable_cores())
            else:
                trials.in_order(len(plan.trials))
            return trials.recording()
        except BaseException as error:
            if 0 in trials.finished:
                keep_finished(error, recording=trials.recording())
            raise


def state_before(
    model: Model, task: Parameters, trial: int, seed: int, start: Start | None, probes: Probes
) -> State:
    """What a model that learns has learnt when a trial after the first begins."""
    trials = _Trials(Launch(model, task, seed=seed, start=start, probes=probes), lambda steps: None)
    trials.in_order(trial)
    return trials.state


def build(
    model: Model,
    task: Parameters,
    out: str | os.PathLike[str],
    *,
    seed: int | None = 0,
    start: Start | None = None,
    record: Any = None,
    interventions: Any = None,
    sample_interval: float | None = None,
) -> Path:
    """Export a simulation as a C++ project, to run on a cluster or a machine without Python.

    Run ``make`` in the folder to compile it and run the trials, and then read them with `collect`.

    Parameters
    ----------
    model, task, seed, start, record, interventions, sample_interval
        As for `simulate`.
    out
        The folder to write the project in.

    Returns
    -------
    Path
        That folder.
    """
    output_folders.check_writable(out, project.KIND)
    probes = Probes.of(record, interventions, sample_interval)
    plan, brian = planned(model, task, checked_seed(model, task, seed), "standalone", start, probes)
    with brian.entered(), explaining_brian(plan.network):
        project.write_project(plan, generate(plan, tuned=True), out)
    return Path(out)


class _Trials:
    """Runs whole trials, and keeps those that finish. `advance` hears of finished steps."""

    def __init__(self, launch: Launch, advance: Callable[[int], object]) -> None:
        self._launch, self._advance = launch, advance
        self._edges = np.cumsum([0, *launch.plan.layout.trial_steps]).tolist()
        self._running: set[RunningTrial] = set()
        self._lock, self._stopped = threading.Lock(), False
        self.finished: dict[int, Outcome] = {}
        self.state: State = {}

    def recording(self) -> Recording:
        """The trials before the first that has not finished."""
        numbers = itertools.takewhile(self.finished.__contains__, itertools.count())
        return self._launch.plan.layout.assemble([self.finished[n] for n in numbers], self.state)

    def in_order(self, count: int) -> None:
        for number in range(count):
            self._run(number)

    def side_by_side(self, jobs: int) -> None:
        with ThreadPoolExecutor(jobs) as pool:
            try:
                for trial in [pool.submit(self._run, n) for n in range(len(self._edges) - 1)]:
                    first_finished([trial]).result()
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                with self._lock:
                    self._stopped = True
                    for running in self._running:
                        running.close()

    def _run(self, number: int) -> None:
        first, end = self._edges[number : number + 2]
        layout, stride, pieces = self._launch.plan.layout, self._launch.backend.stride, []
        cuts, done = Cuts(layout.unbroken), 0
        with contextlib.closing(self._launch.start(number, self.state)) as trial:
            with self._lock:
                if self._stopped:
                    raise CancelledError
                self._running.add(trial)
            try:
                while steps := min(stride, end - first - done):
                    pieces.append(layout.thinned(trial.advance(steps)))
                    done += steps
                    self._advance(steps)
                    if layout.unbroken:
                        cuts.follow(layout.hits(pieces[-1]), done)
                        # Weights go on changing a little, and an exported project runs to the end.
                        if cuts.complete and not layout.carried:
                            break
                state = trial.finish()
            except BaseException:
                if cuts.steps:  # the trials of an unbroken session that had ended
                    self.finished[number] = self._launch.outcome(number, pieces, first, done, {})
                raise
        with self._lock:
            self._running.discard(trial)
        outcome = self._launch.outcome(number, pieces, first, done, state)
        self.finished[number], self.state = outcome, state


__getattr__ = _moved.forwarding(__name__)
