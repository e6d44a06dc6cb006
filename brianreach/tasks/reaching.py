"""The base of planar reaching tasks, which say what happens in a trial as a list of cues."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import Parameters
from brianreach.tasks.base import Task
from brianreach.tasks.cues import Cue, Field, Force, Go, Learning, Rotation, Target, Visibility

__all__ = ["ReachTask"]

#: Metres from the shoulder.
USUAL_CENTER = (0.0, 0.4)
#: The columns whose value is all of a cue.
_AS_THEY_ARE: dict[str, Any] = {
    "rotation_deg": Rotation,
    "vision": Visibility,
    "learning": Learning,
}


@dataclass(frozen=True, kw_only=True)
class ReachTask(Task, ABC):
    """The base class of reaching tasks for `SpikingCortex`. Subclass it to write your own.

    Write `trials`. Their conditions and events become a target, a go cue, a load and so on.
    Override `cues` as well for anything else, such as a second target within a trial.

    Examples
    --------
    >>> class OneReach(ReachTask):
    ...     def trials(self):
    ...         return [Trial(1.2, {"target_x": 0.05, "target_y": 0.42}, {"go": 0.2})]
    >>> OneReach().cues(OneReach().trials()[0])
    [Target(at=0.0, x=0.05, y=0.42), Go(at=0.2, strength=1.0)]
    """

    #: What the subject moves: its "arm", or a "cursor" whose velocity a `Stepper` gives.
    effector = "arm"
    #: Whether the network and the arm start afresh in each trial. See `UnbrokenTask`.
    resets: ClassVar[bool] = True
    #: Whether each trial is a reach to its last target, and not a stretch of one long movement.
    discrete: ClassVar[bool] = True
    #: Whether each cell's first potential in every trial is drawn with the network, which takes
    #: memory. Otherwise it is part of the trial's own noise.
    starts_drawn_ahead: ClassVar[bool] = False

    @property
    def center(self) -> tuple[float, float]:
        """Where the hand starts, in metres from the shoulder. Declare it as a field to move it."""
        return USUAL_CENTER

    def workspace(self) -> np.ndarray:
        """Further points (n, 2) at which a target may be, in metres, beside the trials' own."""
        return np.empty((0, 2))

    @abstractmethod
    def trials(self) -> list[Trial]:
        """Each trial, with its length and its columns of the trials table."""

    def cues(self, trial: Trial) -> list[Cue]:
        """The cues of one trial: what the model is shown, and what is done to its hand.

        By default this reads the events ``target_on`` and ``go``, and any of the conditions
        ``target_x``, ``target_y``, ``go_strength``, ``load_x``, ``load_y``, ``curl``,
        ``rotation_deg``, ``vision`` and ``learning``. A value that is NaN or text is ignored.

        Parameters
        ----------
        trial
            One of `trials`.
        """
        given = {k: v for k, v in (trial.conditions | trial.events).items() if not _is_missing(v)}
        cues: list[Cue] = []
        if any(load := (given.get("load_x", 0), given.get("load_y", 0))):
            cues.append(Force(*load))
        if {"target_x", "target_y"} & given.keys():
            place: Any = (given.get("target_x"), given.get("target_y"))
            cues.append(Target(*place, at=given.get("target_on", 0)))
        if "go" in given:
            cues.append(Go(given.get("go_strength", 1), at=given["go"]))
        if given.get("curl"):
            cues.append(Field(given["curl"]))
        for column, kind in _AS_THEY_ARE.items():
            cues += [kind(given[column])] if column in given else []
        return cues


def _is_missing(value: Any) -> bool:
    return value is None or isinstance(value, str) or (isinstance(value, float) and np.isnan(value))


@dataclass(frozen=True, kw_only=True)
class _Listed(ReachTask):
    """A task of any other class that a model lists, read as the center-out task is."""

    starts_drawn_ahead = True

    task: Any

    @property
    def center(self) -> tuple[float, float]:
        return getattr(getattr(self.task, "reach", self.task), "center", USUAL_CENTER)

    def trials(self) -> list[Trial]:
        if not hasattr(self.task, "trials"):
            raise ParameterError(
                f"{type(self.task).__name__} has no method trials: make it a subclass of "
                "br.tasks.ReachTask, and write one"
            )
        return self.task.trials()

    def cues(self, trial: Trial) -> list[Cue]:
        return getattr(self.task, "cues", super().cues)(trial)


def as_reach_task(task: Parameters) -> ReachTask:
    """The task itself, or a stand-in if it is of another class."""
    return task if isinstance(task, ReachTask) else _Listed(task=task)


def trials_of(task: Parameters) -> list[Trial]:
    """A task's trials, once they are known to be trials."""
    return _checked(as_reach_task(task).trials(), Trial, f"{type(task).__name__}.trials")


@dataclass(frozen=True)
class Script:
    """A task's trials, and each one's cues in the order of their times."""

    task: ReachTask
    trials: list[Trial]
    cues: list[list[Cue]]

    @classmethod
    def of(cls, task: Parameters) -> Self:
        """Read a task. Its trials gain the usual columns, where only their cues state them."""
        name = type(task).__name__
        reading = as_reach_task(task)
        # Copies, since a model writes its inputs into them and a task may list one trial twice.
        trials = [
            replace(trial, conditions=dict(trial.conditions), events=dict(trial.events), changes=[])
            for trial in trials_of(task)
        ]
        cues = [
            sorted(_checked(reading.cues(trial), Cue, f"{name}.cues"), key=lambda cue: cue.at)
            for trial in trials
        ]
        for trial, told in zip(trials, cues, strict=True):
            if reading.discrete:
                _fill_in(trial, told, complex(*reading.center))
        return cls(reading, trials, cues)

    def of_kind(self, kind: type[Cue]) -> list[Any]:
        """The cues of one class, in all trials."""
        return [cue for told in self.cues for cue in told if isinstance(cue, kind)]

    def goals(self) -> list[tuple[float, float]]:
        """The last target of each trial that has one."""
        targets = [[cue for cue in told if isinstance(cue, Target)] for told in self.cues]
        return [(shown[-1].x, shown[-1].y) for shown in targets if shown]

    def places(self) -> np.ndarray:
        """Every point (n, 2) at which the task may show a target."""
        shown = np.reshape([(cue.x, cue.y) for cue in self.of_kind(Target)], (-1, 2))
        return np.vstack([self.task.workspace(), shown])

    def half_side(self) -> float:
        """Half the side of the smallest square around the center that holds those points."""
        return round(float(np.abs(self.places() - self.task.center).max(initial=0)), 9)

    def longest_run(self) -> float:
        """The most seconds for which the network runs without a reset."""
        durations = [trial.duration for trial in self.trials]
        if self.task.resets:
            return max(durations, default=0)
        return min(sum(durations), getattr(self.task, "duration", None) or np.inf)

    def warn_of_idle_cues(self) -> None:
        """Warn of what most likely is a slip: times in milliseconds, or a misnamed column."""
        for trial, told in zip(self.trials, self.cues, strict=True):
            if told and told[-1].at > trial.duration:
                warnings.warn(
                    f"a {type(told[-1]).__name__} cue at {told[-1].at:g} s never comes, since its "
                    f"trial lasts {trial.duration:g} s: give times in seconds",
                    stacklevel=2,
                )
                break
        for kind, columns in ((Target, "conditions target_x and target_y"), (Go, "event go")):
            if self.trials and not self.of_kind(kind):
                warnings.warn(
                    f"no trial has a {kind.__name__} cue, so the hand will not reach: give the "
                    f"trials the {columns}, or return one from the task's method cues",
                    stacklevel=2,
                )


def _checked(items: Any, kind: type, method: str) -> list[Any]:
    listed = list(items) if np.iterable(items) else [None]
    for item in (item for item in listed if not isinstance(item, kind)):
        raise ParameterError(f"{method} must return a list of {kind.__name__}s, and gave {item!r}")
    return listed


def _fill_in(trial: Trial, cues: list[Cue], center: complex) -> None:
    """The analysis takes a trial's last target for its goal, and times it from the first."""
    targets = [cue for cue in cues if isinstance(cue, Target)]
    if targets:
        goal = targets[-1]
        way = complex(goal.x, goal.y) - center
        heading = round(np.degrees(np.angle(way)), 9) % 360 if way else np.nan
        trial.conditions.setdefault("direction_deg", heading)
        trial.conditions |= {"target_x": goal.x, "target_y": goal.y}
        trial.events.setdefault("target_on", targets[0].at)
    for go in [cue for cue in cues if isinstance(cue, Go)][:1]:
        trial.events.setdefault("go", go.at)
