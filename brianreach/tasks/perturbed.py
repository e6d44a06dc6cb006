"""Center-out reaches that do not go as planned."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from brianreach.engine.experiment import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.cues import Cue, Force, Target
from brianreach.tasks.reaching import ReachTask

__all__ = ["PerturbedReach"]


@dataclass(frozen=True, kw_only=True)
class PerturbedReach(ReachTask):
    """Center-out reaches with a target jump, a push on the hand, or a weaker GO signal.

    Use it with `SpikingCortex` to see how feedback corrects a reach that is under way. It can also
    give the load another direction in each repeat.

    Examples
    --------
    >>> task = PerturbedReach(jump=45, after_go=0.15)
    >>> task.trials()[0].events
    {'target_on': 0.3, 'go': 0.6, 'perturbed': 0.75}
    """

    starts_drawn_ahead = True

    reach: CenterOut = parameter(CenterOut(repeats=1), "the center-out task that is perturbed")
    jump: float = parameter(
        0.0, "anticlockwise jump of the target (0: no jump)", unit="deg", low=-180, high=180
    )
    push: float = parameter(
        0.0, "force of a push to the left of the reach (0: no push)", unit="N", low=-100, high=100
    )
    push_duration: float = parameter(0.1, "how long the push lasts", unit="s", low=0, high=60)
    after_go: float = parameter(
        0.2, "time from the go cue to the jump and the push", unit="s", low=0, high=60
    )
    go_strength: float = parameter(
        1.0, "multiple of the usual GO signal (0: no reach)", low=0, high=10
    )
    turn_load: bool = parameter(
        False, "whether the load's direction turns through 360 degrees over the repeats"
    )

    @property
    def center(self) -> tuple[float, float]:
        """Where the hand starts: that of `reach`."""
        return self.reach.center

    def check(self) -> None:
        if (self.jump or self.push) and self.reach.go + self.after_go >= self.reach.duration:
            raise ParameterError("the trial ends before its jump or push: lower after_go")

    def in_rounds(self) -> tuple[Self, int]:
        reach, rounds = self.reach.in_rounds()
        return self.replace(reach=reach), rounds

    def trials(self) -> list[Trial]:
        """Each trial with its conditions. ``target_x`` and ``target_y`` are where it should end."""
        center, trials = complex(*self.reach.center), self.reach.trials()
        for number, trial in enumerate(trials):
            given = trial.conditions
            heading = np.exp(1j * np.radians(given["direction_deg"]))
            turn = number // self.reach.directions / self.reach.repeats * self.turn_load
            vectors = {
                "first_target": center + self.reach.distance * heading,
                "target": center
                + self.reach.distance * heading * np.exp(1j * np.radians(self.jump)),
                "load": complex(*self.reach.load) * np.exp(2j * np.pi * turn),
                "push": 1j * self.push * heading,
            }
            for name, vector in vectors.items():
                given |= {f"{name}_x": vector.real, f"{name}_y": vector.imag}
            given["go_strength"] = self.go_strength
            if self.jump or self.push:
                trial.events["perturbed"] = self.reach.go + self.after_go
        return trials

    def cues(self, trial: Trial) -> list[Cue]:
        """The usual cues, with the first target before the jump, and the push on top of the load.

        Parameters
        ----------
        trial
            One of `trials`.
        """
        cues, given = super().cues(trial), trial.conditions
        if (at := trial.events.get("perturbed")) is None:
            return cues
        first, target, load, push = (
            np.array([given[f"{name}_x"], given[f"{name}_y"]])
            for name in ("first_target", "target", "load", "push")
        )
        return [
            *(cue for cue in cues if not isinstance(cue, Target)),
            Target(*first, at=trial.events["target_on"]),
            Target(*target, at=at),
            Force(*load + push, at=at),
            Force(*load, at=min(at + self.push_duration, trial.duration)),
        ]
