"""Moran & Schwartz 1999, eq. 1, run forwards: cells whose tuning and lags are known."""

from dataclasses import dataclass

import numpy as np
from brian2 import NeuronGroup, second

from brianreach.engine.experiment import Experiment, Model, Population, Trace
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.center_out import CenterOut

__all__ = ["EncodingModel"]

# A straight minimum-jerk reach, `ahead` seconds from now.
_REACH = """
onset : second (shared, constant)
duration : second (shared, constant)
extent : 1 (shared, constant)
theta : 1 (shared, constant)
ahead : second (constant)
phase = clip((t + ahead - onset) / duration, 0, 1) : 1
speed = extent * 30 * phase**2 * (1 - phase)**2 * second / duration : 1
"""
_HAND = """
travelled = extent * phase**3 * (10 - 15 * phase + 6 * phase**2) : 1
x = center_x + travelled * cos(theta) : 1
y = center_y + travelled * sin(theta) : 1
vx = speed * cos(theta) : 1
vy = speed * sin(theta) : 1
"""
_CELLS = """
b0 : 1 (constant)
bn : 1 (constant)
bx : 1 (constant)
by : 1 (constant)
rate = clip(D, 0, inf)**2 * Hz : Hz  # D is the square root of the rate
"""
_MOTOR = "D = b0 + speed * (bn + by * sin(theta) + bx * cos(theta)) : 1  # eq. 1"
# Ours, after Fig. 15D. `launch` is the positive part of acceleration, scaled to peak as speed does.
_PREMOTOR = """
launch = extent * 1.875 * 108**0.5 * phase * (1 - phase) * clip(1 - 2 * phase, 0, 1)
         * second / duration : 1
D = b0 + launch * bn + speed * (by * sin(theta) + bx * cos(theta)) : 1
"""
_PEAK_OVER_MEAN_SPEED = 1.875
_ROOT_RATE = "√(spikes/s)"


@dataclass(frozen=True, kw_only=True)
class EncodingModel(Model):
    """Poisson cells with known tuning to hand velocity, after Moran & Schwartz 1999.

    Use it as ground truth, to check that an analysis or a decoder finds what was put in. The hand
    makes scripted minimum-jerk reaches in a `CenterOut` task, and the cells do not drive it. The
    square root of a cell's rate is
    ``b0 + speed * (bn + bx * cos(direction) + by * sin(direction))``, for the hand's motion one lag
    later (their eq. 1).

    The units table holds each cell's true values: ``nominal_direction_deg``, ``true_lag``,
    ``true_b0``, ``true_bn``, ``true_bx`` and ``true_by``. In the population ``premotor``, if it has
    cells, bn multiplies the hand's acceleration while that is positive, and not its speed.

    Examples
    --------
    >>> EncodingModel(cells=50, lag=0.1)
    EncodingModel(cells=50, lag=0.1)
    """

    tasks = (CenterOut,)
    ignores_cues = True

    step: float = parameter(5e-4, "time step", symbol="dt", unit="s", low=1e-6, high=2e-3)
    cells: int = parameter(120, "number of cells in motor", symbol="N", low=1, high=100_000)
    baseline: float = parameter(
        3.5, "mean square root of the rate at rest", symbol="b0", unit=_ROOT_RATE, low=0, high=10
    )
    depth: float = parameter(
        3.3, "mean depth of cosine tuning at peak speed", unit=_ROOT_RATE, low=0, high=10
    )
    nondirectional: float = parameter(
        1.5, "mean untuned response to speed, at peak speed", unit=_ROOT_RATE, low=-10, high=10
    )
    diversity: float = parameter(
        0.3, "relative spread of baseline, depth and nondirectional between cells", low=0, high=1
    )
    lag: float = parameter(
        0.145,
        "mean time by which firing leads the hand",
        symbol="tau",
        unit="s",
        low=-1,
        high=1,
        source="Fig. 5",
    )
    lag_spread: float = parameter(
        0.05, "cells' lags are uniform within this of the mean", unit="s", low=0, high=1
    )
    concentration: float = parameter(
        0.0,
        "von Mises concentration of preferred directions about 90° (0: uniform)",
        symbol="kappa",
        low=0,
        high=100,
        source="Fig. 7B",
    )
    reaction_time: float = parameter(
        0.18, "median time from the go cue to movement onset", unit="s", low=0, high=10
    )
    movement_time: float = parameter(
        0.375,
        "median duration of a reach (the default peaks at 30 cm/s over 6 cm)",
        unit="s",
        low=0.05,
        high=10,
        source="Fig. 2B",
    )
    variability: float = parameter(
        0.15, "SD between trials of the log of the reaction and movement times", low=0, high=0.5
    )
    scatter: float = parameter(
        0.03, "SD of the end points, as a fraction of the distance", low=0, high=0.5
    )
    speed_bias: float = parameter(
        0.0, "fraction by which reaches are faster at 0° and slower at 180°", low=0, high=0.9
    )
    premotor_cells: int = parameter(0, "number of cells in premotor", low=0, high=100_000)
    premotor_lag: float = parameter(
        0.17, "mean lead of premotor over the hand", unit="s", low=-1, high=1, source="Fig. 14B"
    )

    def build(self, task: CenterOut, rng: np.random.Generator) -> Experiment:
        self._check_task(task)
        center = {"center_x": task.center[0], "center_y": task.center[1]}
        hand = NeuronGroup(1, _REACH + _HAND, namespace=center, name="hand")
        populations = [self._population("motor", _MOTOR, self.cells, self.lag, task, rng)]
        if self.premotor_cells:
            cells, lag = self.premotor_cells, self.premotor_lag
            populations.append(self._population("premotor", _PREMOTOR, cells, lag, task, rng))
        groups = [hand, *(population.group for population in populations)]

        trials = task.trials()
        for trial in trials:
            stretch = np.exp(self.variability * np.clip(rng.normal(size=2), -2.5, 2.5))
            miss = 1 + self.scatter * complex(*rng.normal(size=2))
            aim = np.radians(trial.conditions["direction_deg"])
            reach = {
                "onset": task.go + self.reaction_time * stretch[0],
                "duration": self.movement_time * stretch[1] / (1 + self.speed_bias * np.cos(aim)),
                "extent": task.distance * abs(miss),
                "theta": aim + np.angle(miss),
            }
            for name, value in reach.items():
                for group in groups:
                    trial.set(group, name, value)
        for group in groups:
            group.duration = self.movement_time * second
        return Experiment(
            groups,
            trials,
            populations,
            kinematics={name: Trace(hand, name) for name in ("x", "y", "vx", "vy")},
            sample_interval=2e-3,
        )

    def _population(
        self, name: str, law: str, cells: int, lag: float, task: CenterOut, rng: np.random.Generator
    ) -> Population:
        peak_speed = _PEAK_OVER_MEAN_SPEED * task.distance / self.movement_time
        preferred = rng.vonmises(np.pi / 2, self.concentration, cells)
        b0, depth, bn = 1 + self.diversity * rng.uniform(-1, 1, (3, cells))
        truth = {
            "nominal_direction_deg": np.degrees(preferred) % 360,
            "true_lag": lag + self.lag_spread * rng.uniform(-1, 1, cells),
            "true_b0": self.baseline * b0,
            "true_bn": self.nondirectional * bn / peak_speed,
            "true_bx": self.depth * depth * np.cos(preferred) / peak_speed,
            "true_by": self.depth * depth * np.sin(preferred) / peak_speed,
        }
        group = NeuronGroup(
            cells, _REACH + _CELLS + law, threshold="rand() < rate * dt", namespace={}, name=name
        )
        group.ahead = truth["true_lag"] * second
        for term in ("b0", "bn", "bx", "by"):
            setattr(group, term, truth[f"true_{term}"])
        return Population(name, group, truth, typical_rate=1.5 * self.baseline**2 + 5)

    def _check_task(self, task: CenterOut) -> None:
        if any(task.load):
            raise ParameterError(
                "the encoding model has no arm for a load to act on: leave the load out, "
                "or choose another model"
            )
        longest = self.movement_time / (1 - self.speed_bias)
        slowest = (self.reaction_time + longest) * np.exp(2.5 * self.variability)
        if task.go + slowest > task.duration:
            raise ParameterError(
                f"the slowest reach ends at {task.go + slowest:.3g} s, after the trial does: "
                "lengthen the task's duration, or shorten movement_time"
            )
