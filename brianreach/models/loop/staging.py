"""Giving each trial's cues to the parts that hear them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from brianreach.circuits.arrays.sinusoidal_array import SinusoidalArray
from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError
from brianreach.tasks.cues import Cue
from brianreach.tasks.reaching import Script


class Staging:
    """Writes the inputs into the trials of a script, once every part has said what it hears."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._scattered: list[SinusoidalArray] = []
        self.listeners: list[tuple[type[Cue], Callable[[Trial, Any], object]]] = []

    def scatter(self, array: SinusoidalArray) -> None:
        """Start each trial with an array's cells at random points on their way to threshold."""
        if self._script.task.starts_drawn_ahead:
            self._scattered.append(array)
        else:
            array.scatter_phases_in_trials()

    def staged_trials(self, rng: np.random.Generator) -> list[Trial]:
        """The trials, with their inputs."""
        for trial, cues in zip(self._script.trials, self._script.cues, strict=True):
            for cue in cues:
                responses = [respond for kind, respond in self.listeners if isinstance(cue, kind)]
                if not (responses or cue.optional):
                    raise ParameterError(
                        f"no part of this loop hears a {type(cue).__name__} cue: leave it out, "
                        "or add a part that takes it with loop.on. A cursor feels no force"
                    )
                for respond in responses:
                    respond(trial, cue)
            for array in self._scattered:
                array.scatter_phases(trial, rng)
        return self._script.trials
