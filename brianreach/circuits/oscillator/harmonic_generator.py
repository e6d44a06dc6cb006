"""The abstract movement generator of Rokni & Sompolinsky 2012, section 2."""

import numpy as np
from brian2 import NeuronGroup
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.engine.experiment import Trial

__all__ = ["HarmonicGenerator"]


class HarmonicGenerator(Circuit):
    """Perfect integrators, driven by a perfect oscillator (Rokni & Sompolinsky 2012, section 2).

    Parameters
    ----------
    initial
        Each integrator's output, ``cells.m``, at the start.
    harmonics, name
        The number of the oscillator's harmonics, and the name of the Brian2 group.
    """

    def __init__(self, initial: ArrayLike, harmonics: int = 1, name: str = "generator") -> None:
        orders = range(1, harmonics + 1)
        waves = [f"cosine{n}*cos({n}*phase) - sine{n}*sin({n}*phase)" for n in orders]
        controls = ["omega", "cosine0", *(f"{k}{n}" for n in orders for k in ("cosine", "sine"))]
        equations = [
            f"dm/dt = ({' + '.join(['cosine0', *waves])})/second : 1  # 2.1, 2.2",
            "dphase/dt = omega/second : 1",
            *(f"{control} : 1 (constant)" for control in controls),
        ]
        self.cells = NeuronGroup(
            np.size(initial), "\n".join(equations), method="rk4", namespace={}, name=name
        )
        self.cells.variables["m"].set_value(initial)
        super().__init__(self.cells)

    def play(self, trial: Trial, times: ArrayLike, omegas: ArrayLike, controls: ArrayLike) -> None:
        """Set the oscillator's frequency and controls through a trial.

        Parameters
        ----------
        trial, times
            The trial, and the seconds from its start at which they change.
        omegas
            The angular frequency from each time on, in rad/s.
        controls
            Complex, as in a `Segment`, with the shape (times, harmonics + 1, integrators).
        """
        trial.play(self.cells, "omega", times, omegas)
        for n, values in enumerate(np.swapaxes(controls, 0, 1)):
            trial.play(self.cells, f"cosine{n}", times, values.real)
            if n:
                trial.play(self.cells, f"sine{n}", times, values.imag)
