"""What every task has in common."""

from dataclasses import dataclass
from typing import Self

from brianreach.parameters import Parameters

__all__ = ["Task"]


@dataclass(frozen=True, kw_only=True)
class Task(Parameters):
    """The base of tasks: what happens in each trial. A model lists the tasks that it can do."""

    def in_rounds(self) -> tuple[Self, int]:
        """A short task, and how many times its trials are run to make this one.

        Override it if a task can have thousands of trials. One that is too large for memory is
        then refused before they are all set up.
        """
        return self, 1
