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
    """A piece of the spiking loop: some populations, and their connections to the rest.

    Write a frozen dataclass with `add_to`, and give it to ``SpikingCortex(extra_parts=...)``.
    Its fields are settings of the model, as ``NAME.FIELD``.
    """

    @property
    def name(self) -> str:
        """That of its class, in lower case. Declare it as a field to add the same class twice."""
        return snake_case(type(self).__name__)

    @abstractmethod
    def add_to(self, loop: "Loop", rng: np.random.Generator) -> None:
        """Make the Brian2 objects, and hand them to the loop.

        Parameters
        ----------
        loop
            It holds the parts that come before this one.
        rng
            Draw every random weight from this.
        """
