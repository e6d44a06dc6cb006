"""Reaches to any targets that you list, at one speed or several."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.center_out import QUICKLY_SET_UP, check_timing
from brianreach.tasks.reaching import USUAL_CENTER, ReachTask

__all__ = ["Reaches"]

_MOST_TRIALS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Reaches(ReachTask):
    """Reaches from one start to targets that you list, at one speed or several.

    Use it with `SpikingCortex` when your targets do not lie on the ring of `CenterOut`. Every pair
    of a target and a speed comes once, in a shuffled order, before any is repeated.

    Examples
    --------
    >>> task = Reaches(targets=((0.04, 0.4), (-0.05, 0.47)), go_strengths=(0.5, 1), repeats=3)
    >>> len(task.trials())
    12
    """

    targets: tuple[tuple[float, float], ...] = parameter(
        ((0.06, 0.4), (-0.06, 0.4)), "targets (x, y), from the shoulder", unit="m", low=-2, high=2
    )
    go_strengths: tuple[float, ...] = parameter(
        (1.0,), "speeds to reach at, as multiples of the usual GO signal", low=0, high=10
    )
    repeats: int = parameter(5, "reaches to each target at each speed", low=1, high=10_000)
    shuffle: bool = parameter(True, "whether each round of trials is in a random order")
    seed: int = parameter(0, "random seed of the trials' order", low=0, high=2**32 - 1)
    target_radius: float = parameter(0.01, "radius of the targets", unit="m", low=0, high=1)
    center: tuple[float, float] = parameter(
        USUAL_CENTER, "the hand's start (x, y), from the shoulder", unit="m", low=-2, high=2
    )
    load: tuple[float, float] = parameter(
        (0.0, 0.0), "a constant force (x, y) on the hand", unit="N", low=-100, high=100
    )
    target_on: float = parameter(0.3, "time at which the target appears", unit="s", low=0, high=60)
    go: float = parameter(0.6, "time of the go cue", unit="s", low=0, high=60)
    duration: float = parameter(2.0, "length of a trial", unit="s", low=0.01, high=600)

    def check(self) -> None:
        check_timing(self.target_on, self.go, self.duration)
        if not 1 <= (total := self._count()) <= _MOST_TRIALS:
            raise ParameterError(
                f"targets, go_strengths and repeats must give 1 to {_MOST_TRIALS:,} trials, "
                f"not {total:,}"
            )

    def _count(self) -> int:
        return len(self.targets) * len(self.go_strengths) * self.repeats

    def in_rounds(self) -> tuple[Self, int]:
        many = self._count() > QUICKLY_SET_UP
        return (self.replace(repeats=1), self.repeats) if many else (self, 1)

    def trials(self) -> list[Trial]:
        """Each trial with its conditions and events. ``target`` is an index into `targets`."""
        pairs = list(itertools.product(self.go_strengths, range(len(self.targets))))
        rounds = np.tile(np.arange(len(pairs)), (self.repeats, 1))
        if self.shuffle:
            rounds = np.random.default_rng(self.seed).permuted(rounds, axis=1)
        return [self._trial(*pairs[number]) for number in rounds.ravel()]

    def _trial(self, go_strength: float, target: int) -> Trial:
        x, y = self.targets[target]
        conditions = {
            "target": target,
            "target_x": x,
            "target_y": y,
            "go_strength": go_strength,
            "load_x": self.load[0],
            "load_y": self.load[1],
        }
        return Trial(self.duration, conditions, {"target_on": self.target_on, "go": self.go})
