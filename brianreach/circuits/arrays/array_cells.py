"""The integrate-and-fire cell of Redish & Touretzky 1994, section 5."""

from dataclasses import dataclass

import numpy as np
from brian2 import Equations, Hz, NeuronGroup, second

from brianreach.parameters import Parameters, parameter

__all__ = ["ArrayCells"]

_TABLE, _OURS = "Redish & Touretzky 1994, table 1", "ours"

_EQUATIONS = """
v : 1
theta : 1 (constant)
last_spike : second
"""
# Scaled by the threshold, an input of F spikes/s makes any cell fire at F spikes/s.
_UPDATE = "v = clip(v + theta*({drive} + noise*(2*int(rand() < 0.5) - 1))*dt, v_floor, inf)"
# Eq. 6. Its first clause is implied by the last, and spares most cells the exponential.
_THRESHOLD = """v > theta and t - last_spike > shortest_interval - dt/2
    and v > theta + theta_R*exp(-(t - last_spike)/tau_theta)"""


def _rate(default: float, doc: str, symbol: str = "", low: float = 0.0) -> float:
    return parameter(default, doc, symbol=symbol, unit="spikes/s", low=low, high=500, source=_TABLE)


@dataclass(frozen=True, kw_only=True)
class ArrayCells(Parameters):
    """The integrate-and-fire cells of a `SinusoidalArray` (Redish & Touretzky 1994).

    Each cell's baseline rate, gain (its depth of cosine tuning) and threshold are drawn from normal
    distributions, and clipped at their minima.
    """

    cells: int = parameter(
        1500, "number of cells in each array", symbol="N", low=8, high=40_000, source=_TABLE
    )
    baseline: float = _rate(10.0, "mean baseline firing rate", "B")
    baseline_sd: float = _rate(10.0, "SD of the baseline rate between cells")
    min_baseline: float = _rate(1.0, "lowest baseline rate of any cell")
    gain: float = _rate(8.0, "mean depth of cosine tuning, for a unit vector", "K")
    gain_sd: float = _rate(8.0, "SD of the depth of tuning between cells")
    min_gain: float = _rate(1.0, "lowest depth of tuning of any cell", low=0.01)
    correlation: float = parameter(
        0.9, "correlation of tuning depth with baseline rate", low=-1, high=1, source=_TABLE
    )
    threshold: float = parameter(
        1.0, "mean spike threshold", symbol="theta", low=0.01, high=100, source=_TABLE
    )
    threshold_sd: float = parameter(
        0.5, "SD of the spike threshold", low=0, high=100, source=_TABLE
    )
    min_threshold: float = parameter(
        0.1, "lowest spike threshold", low=0.001, high=100, source=_TABLE
    )
    threshold_jump: float = parameter(
        1.0, "rise of the threshold after a spike", symbol="theta_R", low=0, high=100, source=_OURS
    )
    threshold_decay: float = parameter(
        0.001,
        "time constant of the threshold's recovery after a spike",
        symbol="tau_theta",
        unit="s",
        low=1e-5,
        high=1,
        source=_TABLE,
    )
    max_rate: float = _rate(100.0, "highest firing rate", low=1)
    noise: float = parameter(
        0.05, "input noise per step, over the mean baseline", low=0, high=100, source=_TABLE
    )

    floor: float = parameter(
        -1.0, "lowest membrane potential (a spike resets it to 0)", low=-100, high=0, source=_OURS
    )

    def draw_tuning(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw each cell's baseline and gain, in spikes/s.

        Parameters
        ----------
        rng
            The random generator.
        """
        for_baseline, other = rng.standard_normal((2, self.cells))
        for_gain = self.correlation * for_baseline + np.sqrt(1 - self.correlation**2) * other
        return (
            np.maximum(self.baseline + self.baseline_sd * for_baseline, self.min_baseline),
            np.maximum(self.gain + self.gain_sd * for_gain, self.min_gain),
        )

    def create(
        self, drive: str, equations: str, rng: np.random.Generator, name: str
    ) -> NeuronGroup:
        """Make the cells, as a Brian2 group.

        Parameters
        ----------
        drive, equations
            The cells' input as an expression in Hz, and equations that declare its variables.
        rng, name
            The random generator, and the group's name.
        """
        group = NeuronGroup(
            self.cells,
            _EQUATIONS + equations,
            threshold=" ".join(_THRESHOLD.split()),
            reset="v = 0\nlast_spike = t",
            namespace={
                "noise": self.noise * self.baseline * Hz,
                "shortest_interval": second / self.max_rate,
                "v_floor": self.floor,
                "theta_R": self.threshold_jump,
                "tau_theta": self.threshold_decay * second,
                "single_precision": True,
            },
            # Single precision doubles the speed, and errs a thousand times less than the noise.
            dtype=dict.fromkeys(Equations(equations).names | {"v", "theta"}, np.float32),
            name=name,
        )
        group.run_regularly(_UPDATE.format(drive=drive), when="groups", name=f"{name}_integration")
        thresholds = rng.normal(self.threshold, self.threshold_sd, self.cells)
        group.theta = np.maximum(thresholds, self.min_threshold)
        group.v = group.theta[:] * rng.random(self.cells)
        group.last_spike = -1e3 * second
        return group
