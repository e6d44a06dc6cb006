"""Sessions without resets, in which each target appears as soon as the last one is done with."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.reaching import USUAL_CENTER, ReachTask

__all__ = ["RandomTargets", "TargetSequence", "UnbrokenTask"]

#: Metres, and seconds.
USUAL_RADIUS, USUAL_HOLD = 0.01, 0.3
LONGEST_SESSION = 20_000
_MOST_TARGETS = 200_000
#: Random targets are drawn for a subject who takes at least so many seconds over each.
_QUICKEST = 0.1


@dataclass(frozen=True, kw_only=True)
class UnbrokenTask(ReachTask):
    """The base class of continuous tasks, with no reset of the network or arm between trials.

    Write `trials` as for any `ReachTask`. A trial ends as a hit once the hand has stayed for
    ``hold`` seconds within ``target_radius`` of its target, and otherwise after its duration. Give
    those two as conditions of the trial, or they are 0.3 s and 0.01 m.
    """

    resets = False

    duration: float | None = parameter(
        None, "session length (None: all the trials)", unit="s", low=0.1, high=LONGEST_SESSION
    )
    center: tuple[float, float] = parameter(
        USUAL_CENTER, "the hand's start (x, y), from the shoulder", unit="m", low=-2, high=2
    )
    effector: str = parameter(
        "arm", "what moves: the arm, or a cursor that a Stepper drives", choices=("arm", "cursor")
    )
    load: tuple[float, float] = parameter(
        (0.0, 0.0), "a constant force (x, y) on the hand", unit="N", low=-100, high=100
    )
    curl: float = parameter(
        0.0, "curl force field, pushing left of the motion", unit="N s/m", low=-300, high=300
    )
    rotation_deg: float = parameter(
        0.0, "visuomotor rotation of the cursor, anticlockwise", unit="deg", low=-180, high=180
    )
    vision: bool = parameter(True, "whether a model with vision can see the cursor")
    learning: bool = parameter(True, "whether a model that learns may do so")

    def _conditions(self) -> dict[str, Any]:
        """The columns that `cues` reads, where they are not the usual ones."""
        changed = self.changed()
        loads = {"load_x": self.load[0], "load_y": self.load[1]} if "load" in changed else {}
        named = ("curl", "rotation_deg", "vision", "learning")
        return loads | {name: changed[name] for name in named if name in changed}

    def cues(self, trial: Trial) -> list[Any]:
        """What happens in one of `trials`: as for any `ReachTask`, with this task's conditions.

        Parameters
        ----------
        trial
            The trial, which gains those conditions as columns.
        """
        trial.conditions = self._conditions() | trial.conditions
        return super().cues(trial)


@dataclass(frozen=True, kw_only=True)
class _Targets(UnbrokenTask):
    target_radius: float = parameter(
        USUAL_RADIUS, "target radius (0: each stays for the whole limit)", unit="m", low=0, high=1
    )
    hold: float = parameter(
        USUAL_HOLD, "how long the hand must stay in the target for a hit", unit="s", low=0, high=60
    )
    limit: float = parameter(
        3.0, "longest time for which a target is shown", unit="s", low=_QUICKEST, high=600
    )

    def check(self) -> None:
        if self.target_radius and self.hold >= self.limit:
            raise ParameterError(
                f"no target can be held for {self.hold:g} s if it goes after {self.limit:g} s: "
                "raise limit, or lower hold"
            )

    def _trial(self, point: Any, **conditions: Any) -> Trial:
        conditions |= {"target_x": point[0], "target_y": point[1]}
        conditions |= {"target_radius": self.target_radius, "hold": self.hold}
        return Trial(self.limit, conditions, {"target_on": 0.0, "go": 0.0})


@dataclass(frozen=True, kw_only=True)
class RandomTargets(_Targets):
    """The random-target task: continuous reaching to targets anywhere in a square.

    The next target appears on a hit, or when the time is up, and nothing is reset in between. Use
    it with `SpikingCortex` for long recordings to train and test decoders. With the same `seed`, a
    longer session begins with the same targets.

    Examples
    --------
    >>> first = RandomTargets(side=0.1, seed=1).trials()[0]
    >>> bool(abs(first.conditions["target_x"]) <= 0.05), first.duration
    (True, 3.0)
    """

    duration: float = parameter(
        60.0, "length of the session", unit="s", low=0.1, high=LONGEST_SESSION
    )
    side: float = parameter(
        0.2, "side of the square of targets, around the center", unit="m", low=0.01, high=2
    )
    nearest: float = parameter(
        0.03, "least distance from one target to the next", unit="m", low=0, high=1
    )
    seed: int = parameter(0, "random seed of the targets", low=0, high=2**32 - 1)

    def check(self) -> None:
        super().check()
        if self.nearest > 0.6 * self.side:
            raise ParameterError(
                f"a square of side {self.side:g} m has too little room for targets that are "
                f"{self.nearest:g} m apart: lower nearest to {0.6 * self.side:g} m, or raise side"
            )

    def workspace(self) -> np.ndarray:
        """A grid that covers the square."""
        offsets = np.linspace(-self.side / 2, self.side / 2, 21)
        return self.center + np.dstack(np.meshgrid(offsets, offsets)).reshape(-1, 2)

    def trials(self) -> list[Trial]:
        """A trial for each target, and enough of them for the quickest possible subject."""
        shortest = max(self.hold, _QUICKEST) if self.target_radius else self.limit
        rng, points = np.random.default_rng(self.seed), [self.center]
        while len(points) <= self.duration / shortest + 1:
            point = (self.center + self.side * (rng.random(2) - 0.5)).tolist()
            points += [point] * (math.dist(point, points[-1]) >= self.nearest)
        return [self._trial(point) for point in points[1:]]


@dataclass(frozen=True, kw_only=True)
class TargetSequence(_Targets):
    """Continuous reaching to targets that you list, in your order, for `SpikingCortex`.

    The next target appears on a hit, or when the time is up, and nothing is reset in between. The
    session ends with the last target. The trials' column ``target`` is an index into `points`.

    Examples
    --------
    >>> out_and_back = TargetSequence(points=((0.06, 0.4), (0.0, 0.4)), repeats=10)
    >>> len(out_and_back.trials())
    20
    """

    points: tuple[tuple[float, float], ...] = parameter(
        ((0.06, 0.4), USUAL_CENTER), "targets (x, y), from the shoulder", unit="m", low=-2, high=2
    )
    repeats: int = parameter(
        1, "number of times through the list of targets", low=1, high=_MOST_TARGETS
    )

    def check(self) -> None:
        super().check()
        if not 1 <= (total := len(self.points) * self.repeats) <= _MOST_TARGETS:
            raise ParameterError(
                f"points and repeats must give 1 to {_MOST_TARGETS:,} targets, not {total:,}"
            )

    def trials(self) -> list[Trial]:
        """A trial for each target."""
        listed = [*enumerate(self.points)] * self.repeats
        return [self._trial(point, target=number) for number, point in listed]
