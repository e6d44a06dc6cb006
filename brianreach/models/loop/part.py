"""The base of the pieces from which the loop is made, ours and a user's alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from brianreach.parameters import Parameters, snake_case

if TYPE_CHECKING:
    from brianreach.models.loop.wiring import Loop

__all__ = ["Part"]


@dataclass(frozen=True, kw_only=True)
class Part(Parameters, ABC):
    """The base class for adding populations and connections of your own to `SpikingCortex`.

    Subclass it as a frozen dataclass, write `add_to`, and give an instance to
    ``SpikingCortex(extra_parts=...)``. Its fields become settings of the model, as ``NAME.FIELD``.
    """

    @property
    def name(self) -> str:
        """The class's name in snake case. Declare it as a field to add the same class twice."""
        return snake_case(type(self).__name__)

    @abstractmethod
    def add_to(self, loop: "Loop", rng: np.random.Generator) -> None:
        """Make the Brian2 objects, and hand them to the loop.

        Parameters
        ----------
        loop
            The network so far, with the parts that come before this one.
        rng
            Draw every random weight from this.
        """
