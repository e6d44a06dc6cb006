"""What the world tells a subject, or does to it, during a trial."""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

from brianreach.engine.trial import in_seconds
from brianreach.parameters import Spec, convert

__all__ = ["Cue", "Field", "Force", "Go", "Learning", "Rotation", "Target", "Visibility"]

_TIME, _ANY = Spec("a time", unit="s", low=0), Spec("a value")


@dataclass(frozen=True)
class Cue:
    """The base class of cues: the events of a trial, such as a target, a go cue or a push.

    A cue holds from its time until the next of its kind, or the trial's end. To make a new kind,
    subclass this as a frozen dataclass, and have a `Part` respond to it with `Loop.on`.

    Parameters
    ----------
    at
        Seconds from the trial's start.
    """

    #: Whether a model that has no part to hear it may still do the task.
    optional: ClassVar[bool] = False

    at: float = dataclasses.field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "at", in_seconds(self.at, "at"))
        for field in dataclasses.fields(self):
            if field.type in (float, bool):
                spec = field.metadata.get("spec", _TIME if field.name == "at" else _ANY)
                label = f"{field.name} of a {type(self).__name__} cue"
                value = convert(getattr(self, field.name), field.type, spec, label)
                object.__setattr__(self, field.name, value)


@dataclass(frozen=True)
class Target(Cue):
    """A target appears, or moves.

    Parameters
    ----------
    x, y
        Metres from the shoulder, like a task's ``center``.
    at
        Seconds from the trial's start.
    """

    x: float
    y: float


@dataclass(frozen=True)
class Go(Cue):
    """The go cue, which starts the reach.

    Parameters
    ----------
    strength
        Scales the GO signal, and so the speed. It is 1 for a usual reach, and 0 stops the hand.
    at
        Seconds from the trial's start.
    """

    strength: float = dataclasses.field(default=1.0, metadata={"spec": Spec("", low=0, high=10)})


@dataclass(frozen=True)
class Force(Cue):
    """A force on the hand, in place of the last one. ``Force(0, 0, at=...)`` ends a push.

    Parameters
    ----------
    x, y
        The force, in newtons.
    at
        Seconds from the trial's start.
    """

    x: float
    y: float


@dataclass(frozen=True)
class Field(Cue):
    """A curl force field, which pushes the hand sideways in proportion to its speed.

    Parameters
    ----------
    curl
        Its strength in N s/m. A positive one pushes to the left of the hand's motion.
    at
        Seconds from the trial's start.
    """

    curl: float


@dataclass(frozen=True)
class Rotation(Cue):
    """A visuomotor rotation: the cursor is turned about the hand's start.

    Parameters
    ----------
    angle_deg
        Degrees anticlockwise.
    at
        Seconds from the trial's start.
    """

    angle_deg: float


@dataclass(frozen=True)
class Visibility(Cue):
    """The cursor is hidden, or shown again. It is shown at the start of each trial.

    Parameters
    ----------
    visible
        Whether it can be seen.
    at
        Seconds from the trial's start.
    """

    optional = True

    visible: bool


@dataclass(frozen=True)
class Learning(Cue):
    """Learning is switched off, as in a probe trial, or on again. It is on at each trial's start.

    Parameters
    ----------
    on
        Whether weights may change.
    at
        Seconds from the trial's start.
    """

    optional = True

    on: bool
