"""How much each cell of a lifelike motor cortex takes from each of its inputs."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from brianreach.parameters import Parameters, parameter

__all__ = ["MotorTuning"]

#: The inputs that are planar vectors, besides the command.
MIXED = ("acceleration", "sensed", "posture", "echo", "echo_slope")
#: The vectors that are rectified, and the axes along which they are.
RECTIFIED = ("command", "sensed", "posture")
AXES = np.exp(1j * np.radians([0, 60, 120]))
SHARED_INPUTS = 3
HIGHEST_RATE = 200.0


class Weights(NamedTuple):
    """Per cell, in spikes/s: the baseline, and a column for each cell of each input."""

    baseline: np.ndarray
    inputs: dict[str, np.ndarray]
    offset_sd: np.ndarray
    gamma_shape: np.ndarray

    def columns(self) -> dict[str, np.ndarray]:
        """Views of the values, by their names in a units table."""
        named = {"nominal_baseline": self.baseline}
        for source, weights in self.inputs.items():
            ends = "xy" if weights.shape[1] == 2 else range(weights.shape[1])
            named |= {f"weight_{source}_{end}": weights[:, n] for n, end in enumerate(ends)}
        return named | {"offset_sd": self.offset_sd, "gamma_shape": self.gamma_shape}


def _fitted(
    default: float, doc: str, unit: str = "", low: float = 0.0, high: float = 20.0
) -> float:
    return parameter(default, doc, unit=unit, low=low, high=high, source="fitted")


@dataclass(frozen=True, kw_only=True)
class MotorTuning(Parameters):
    """The distributions from which the tuning of lifelike ``motor`` cells is drawn.

    A cell's gain is the scale of its tuning, and its input weights are multiples of that gain. The
    command is the intended velocity, and a scatter in radians is measured from the cell's preferred
    direction (PD) for it. The echo is a damped oscillator that the command drives. The burst is the
    difference vector times the slope of the GO signal.
    """

    if_not_saved: ClassVar = {"burst_share": 0.0, "posture_lobes": 0.0}

    median_rate: float = _fitted(9.5, "median baseline firing rate", "spikes/s", 0.1, 100)
    rate_sigma: float = _fitted(1.0, "SD of the log of the baseline rates")
    median_gain: float = _fitted(
        6.0, "median gain (tuning depth) at a baseline of 10 spikes/s", "spikes/s", 0.1, 100
    )
    gain_power: float = _fitted(0.8, "exponent with which a cell's gain grows with its baseline")
    gain_sigma: float = _fitted(0.3, "SD of the log of the gains, at one baseline")
    regularity: float = _fitted(
        0.92, "gamma shape of interspike intervals at low rates (1: Poisson)", low=0.5, high=1000
    )
    regular_at: float = _fitted(
        44.0, "baseline rate at which regularity is doubled", "spikes/s", 1, 1e4
    )
    regularity_sigma: float = _fitted(0.3, "SD of the log of regularity between cells")
    share_sigma: float = _fitted(1.21, "SD of the log of each directional input's weight")
    burst_share: float = _fitted(1.6, "mean weight of the burst at movement onset, over the gain")
    burst_scatter: float = _fitted(1.7, "SD of the preferred direction for the burst", "rad")
    acceleration_share: float = _fitted(
        0.06, "mean weight of commanded acceleration, over the gain"
    )
    acceleration_scatter: float = _fitted(
        2.5, "SD of the preferred direction for acceleration", "rad"
    )
    sensed_share: float = _fitted(0.36, "mean weight of sensed hand velocity, over the gain")
    sensed_scatter: float = _fitted(0.8, "SD of the preferred direction for sensed velocity", "rad")
    posture_share: float = _fitted(0.47, "mean weight of perceived hand position, over the gain")
    posture_scatter: float = _fitted(0.65, "SD of the preferred direction for position", "rad")
    echo_share: float = _fitted(
        0.37, "mean weight of the command's oscillating echo, over the gain"
    )
    echo_scatter: float = _fitted(0.6, "SD of the preferred direction for the echo", "rad")
    echo_slope_share: float = _fitted(0.35, "mean weight of the echo's slope, over the gain")
    echo_slope_scatter: float = _fitted(
        1.69, "SD of the preferred direction for the echo's slope", "rad"
    )
    echo_frequency: float = _fitted(0.65, "natural frequency of the command's echo", "Hz", 0.01)
    echo_damping: float = _fitted(0.2, "damping ratio of the command's echo", low=0.01)
    preparation_share: float = _fitted(0.35, "mean weight of preparatory input, over the gain")
    speed_share: float = _fitted(0.56, "mean weight of commanded speed, over the gain")
    speed_scatter: float = _fitted(1.18, "SD of the weight of commanded speed, over the gain")
    sensed_speed_scatter: float = _fitted(0.11, "SD of the weight of sensed speed, over the gain")
    lobe_scatter: float = _fitted(
        1.2, "SD between a cell's speed weights on three axes, over the gain"
    )
    posture_lobes: float = _fitted(0.1, "SD of the weights of rectified position, over the gain")
    urgency_share: float = _fitted(0.44, "mean weight of the GO signal's slope, over the gain")
    urgency_scatter: float = _fitted(
        0.22, "SD of the weight of the GO signal's slope, over the gain"
    )
    shared_mean: float = _fitted(0.13, "mean weight of the first of three shared noise inputs")
    shared_scatter: float = _fitted(0.14, "SD of the weights of the three shared noise inputs")
    offset_share: float = _fitted(
        0.2, "SD of a cell's rate offset between trials, over baseline^0.7"
    )

    def draw(
        self,
        cells: int,
        rng: np.random.Generator,
        parts: set[str],
        regular: tuple[np.ndarray, np.ndarray],
    ) -> Weights:
        """Draw each cell's weights. The same numbers are drawn whichever parts are on.

        Parameters
        ----------
        cells, rng
            The number of cells, and the random generator.
        parts
            The lifelike settings that are on, as `SpikingCortex.parts` gives them.
        regular
            The baselines and gains to use if ``irregular`` is off, in spikes/s.
        """

        def normal(*columns: int) -> np.ndarray:
            return rng.standard_normal((cells, *columns))

        def log_normal(sigma: float) -> np.ndarray:
            return np.exp(sigma * normal())

        def vectors(length: np.ndarray, angle: np.ndarray) -> np.ndarray:
            return (gain * length)[:, np.newaxis] * np.column_stack([np.cos(angle), np.sin(angle)])

        def share(mean: float) -> np.ndarray:
            return mean * log_normal(self.share_sigma) * np.exp(-(self.share_sigma**2) / 2)

        def rectified(mean: float, scatter: float) -> np.ndarray:
            lobes = normal(len(AXES))
            # The three rectified parts of a vector of length 1 sum to 1.9 on average.
            common = (mean + scatter * normal(1)) / 1.9
            return gain[:, np.newaxis] * (
                common + self.lobe_scatter * (lobes - lobes.mean(1, keepdims=True))
            )

        baseline = np.minimum(self.median_rate * log_normal(self.rate_sigma), HIGHEST_RATE / 2)
        gain = self.median_gain * (baseline / 10) ** self.gain_power * log_normal(self.gain_sigma)
        if "irregular" not in parts:
            baseline, gain = regular
        axis, apart = rng.uniform(0, 2 * np.pi, (2, cells))
        command = share(1.0)
        mixed = {
            name: vectors(
                share(getattr(self, f"{name}_share")),
                axis + getattr(self, f"{name}_scatter") * normal(),
            )
            for name in MIXED
        }
        shared = 6 * (baseline / 10) ** 0.55 * log_normal(0.5)
        by_part = {
            "mixed_inputs": mixed,
            "preparation": {"preparation": vectors(share(self.preparation_share), apart)},
            "rectified_inputs": {
                "rectified_command": rectified(self.speed_share, self.speed_scatter),
                "rectified_sensed": rectified(0, self.sensed_speed_scatter),
                "urgency": gain[:, np.newaxis]
                * (self.urgency_share + self.urgency_scatter * normal(1)),
            },
            "variability": {
                "fluctuation": shared[:, np.newaxis]
                * (
                    self.shared_scatter * normal(SHARED_INPUTS)
                    + self.shared_mean * np.eye(SHARED_INPUTS)[0]
                )
            },
        }
        # From a stream of their own, so that a model without them has the cells that it always had.
        size, turn, *lobes = rng.spawn(1)[0].standard_normal((2 + len(AXES), cells))
        if self.burst_share:
            length = self.burst_share * np.exp(self.share_sigma * (size - self.share_sigma / 2))
            mixed["burst"] = vectors(length, axis + self.burst_scatter * turn)
        if self.posture_lobes:
            held = self.posture_lobes * (gain * np.array(lobes)).T
            by_part["rectified_inputs"]["rectified_posture"] = held
        inputs = {"command": vectors(command if "mixed_inputs" in parts else np.ones(cells), axis)}
        for part, weights in by_part.items():
            inputs |= weights if part in parts else {}
        offset_sd = self.offset_share * baseline**0.7 * log_normal(0.8) * ("variability" in parts)
        shape = (
            self.regularity * (1 + baseline / self.regular_at) * log_normal(self.regularity_sigma)
        )
        return Weights(
            baseline,
            inputs,
            offset_sd,
            np.maximum(shape, 0.5) if "irregular" in parts else np.full(cells, np.inf),
        )
