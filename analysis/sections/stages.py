"""The parts of `analyze`. Each adds to the findings, or raises a `DataError` that says why not."""

from collections.abc import Callable

from brianreach.analysis.sections import direction, population, speed
from brianreach.analysis.sections.work import Work as Work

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
