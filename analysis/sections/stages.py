"""The parts of `analyze`. Each adds to the findings, or raises a `DataError` that says why not."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

from brianreach.analysis.sections import direction, population, speed
from brianreach.analysis.sections.work import Work as Work
from brianreach.errors import DataError
from brianreach.forking import in_parallel, release_memory

_WORTH_A_PROCESS = 5000  # units times trials

STAGES: dict[str, Callable[[Work], None]] = {
    "kinematics": speed.kinematics,
    "rates": direction.rates,
    "tuning": direction.tuning,
    "population vectors": direction.decoding,
    "the nondirectional component": speed.nondirectional,
    "speed gain": speed.speed_gain,
    "eq. 5 on trial means": speed.velocity,
    "neural trajectories": speed.trajectories,
    "eq. 5 on single bins": speed.single_bins,
    "variability and dynamics": population.variability_and_dynamics,
    "some analyses of signals": direction.signals,
}


def work_ahead(work: Work) -> None:
    """Do the stages' costly parts on several cores. One that fails is left for its stage."""

    def attempt(*parts: Callable[[Work], Any]) -> dict[Any, Any]:
        done = {}
        for part in parts:
            with contextlib.suppress(DataError):
                done[part] = part(work)
        release_memory()
        return done

    if len(work.session.units) * len(work.session.trials) < _WORTH_A_PROCESS:
        return
    _ = work.session.activity.trains  # sorted once, before the work is shared out
    release_memory()
    jobs = [
        # This process takes the first, and so keeps the time course that later stages read.
        partial(attempt, speed.vector_fits, speed.common_fit, speed.ensemble_lead),
        partial(attempt, speed.single_bin_table if work.scattered else speed.velocity_evidence),
        partial(attempt, population.of_units),
        partial(attempt, direction.all_tuning),
        partial(attempt, speed.component_tables),
        partial(attempt, direction.mean_histograms),
    ]
    if work.everything.found_reaches and not work.scattered:
        jobs.insert(1, partial(attempt, speed.single_bin_table))
    for done in in_parallel(jobs):
        work.ready |= done
