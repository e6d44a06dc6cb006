"""The parts of `analyze`. Each adds to the findings, or raises a `DataError` that says why not."""

from collections.abc import Callable

from brianreach.analysis.sections import direction, leads, population, speed
from brianreach.analysis.sections.work import Work as Work

STAGES: dict[str, Callable[[Work], None]] = {
    "kinematics": speed.kinematics,
    "rates": direction.rates,
    "tuning": direction.tuning,
    "population vectors": direction.decoding,
    "the nondirectional component": speed.nondirectional,
    "speed gain": speed.speed_gain,
    "the velocity regression on trial means": speed.velocity,
    "neural trajectories": speed.trajectories,
    "the velocity regression on single bins": speed.single_bins,
    "variability and dynamics": population.variability_and_dynamics,
    "the table of leads": leads.add_section,
    "some analyses of signals": direction.signals,
}
