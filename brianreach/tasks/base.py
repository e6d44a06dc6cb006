"""What every task has in common."""

from dataclasses import dataclass
from typing import Self

from brianreach.parameters import Parameters

__all__ = ["Task"]


@dataclass(frozen=True, kw_only=True)
class Task(Parameters):
    """The base class of tasks. A task says what happens in each trial.

    A model lists the classes of task that it can do in its attribute ``tasks``. To write a reaching
    task of your own, start from `ReachTask`.
    """

    def in_rounds(self) -> tuple[Self, int]:
        """A shorter task, and the number of times that it must be repeated to make this one.

        Override it if a task can have thousands of trials. One that is too large for memory is
        then refused before they are all set up.
        """
        return self, 1
