"""How the loop knows where its hand is: by its own command, the spindles, and sight."""

from dataclasses import dataclass

import numpy as np

from brianreach.circuits.loop.vision import add_screen
from brianreach.engine.trial import Trial
from brianreach.models.loop.part import Part
from brianreach.models.loop.wiring import Loop
from brianreach.tasks.cues import Rotation, Visibility


@dataclass(frozen=True, kw_only=True)
class Estimator(Part):
    """The efference copy, and with an `arm` the spindles that correct it. See `ArmEstimator`."""

    arm: bool

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        estimator, muscle_lag = loop.model.estimator, loop.model.arm.muscles.damping
        if self.arm:
            estimator.add_to(loop.rates, loop.limb.body, loop.start, muscle_lag)
            loop.add_port("spindles", loop["spindles"], "first")
        else:
            estimator.add_efference_copy(loop.rates, muscle_lag)
        loop.add_port("outflow", loop["outflow"], "drive")


@dataclass(frozen=True, kw_only=True)
class Screen(Part):
    """The cursor, which the task may turn."""

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        cursor = add_screen(loop.rates, loop.limb.body, loop.start)

        def turn(trial: Trial, rotation: Rotation) -> None:
            angle = np.radians(rotation.angle_deg)
            trial.set(cursor, "cos_turn", np.cos(angle), rotation.at)
            trial.set(cursor, "sin_turn", np.sin(angle), rotation.at)

        loop.on(Rotation, turn)


@dataclass(frozen=True, kw_only=True)
class Sight(Part):
    """The cursor as it is predicted and seen. See `Vision`."""

    arm: bool

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        model = loop.model
        muscle_lag = model.arm.muscles.damping if self.arm else None
        model.sight.add_to(loop.rates, model.estimator, muscle_lag)
        seen = loop["seen"]
        seen.visible = model.vision

        def show(trial: Trial, cue: Visibility) -> None:
            trial.set(seen, "visible", model.vision and cue.visible, cue.at)

        loop.on(Visibility, show)
