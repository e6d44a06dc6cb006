"""The model of Rokni & Sompolinsky 2012 without its neurons (sections 2 and 3)."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from brianreach.circuits.oscillator.harmonic_generator import HarmonicGenerator
from brianreach.engine.experiment import Experiment, Model
from brianreach.limbs.arm import Arm
from brianreach.models.oscillator._segment_trials import arm_experiment, first_posture, plan_trials
from brianreach.parameters import parameter
from brianreach.tasks.planned_movements import Movement, Movements

__all__ = ["AbstractOscillator"]


@dataclass(frozen=True, kw_only=True)
class AbstractOscillator(Model):
    """The oscillator model of Rokni & Sompolinsky 2012 in its ideal form, without neurons.

    A perfect oscillator and six perfect integrators move the six-muscle arm. Use it when you need
    only the movements, or as the reference for `OscillatorCortex`. It does `HandReach`,
    `HandEllipse`, `HandPath`, `RandomSegments`, `SegmentSequence` and `Movements`. It records the
    hand, and the signals of `OscillatorCortex` except ``bump_x`` and ``bump_y``.
    """

    tasks = (Movements, Movement)

    step: float = parameter(1e-3, "time step", symbol="dt", unit="s", low=1e-5, high=2e-3)
    arm: Arm = parameter(Arm(), "settings of the arm")

    def build(self, task: Movement | Movements, rng: np.random.Generator) -> Experiment:
        planned = plan_trials(task, self.arm, self.step, rng)
        generator = HarmonicGenerator(np.zeros(6), planned[0].controls.shape[1] - 1)
        for plan in planned:
            plan.trial.set(generator.cells, "m", first_posture(self.arm, plan.movement))
            generator.play(plan.trial, plan.times, plan.omegas, plan.controls)
        body = arm_experiment(self.arm, planned, generator.cells, self.step)
        return dataclasses.replace(body, objects=[generator, *body.objects])
