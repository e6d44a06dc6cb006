"""A ring whose bump turns at a rate set by additive input (Rokni & Sompolinsky 2012, 4.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from brian2 import Group, Synapses
from numpy.typing import ArrayLike
from scipy import optimize, stats

from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.low_rank import LowRankProjection, summed_weights
from brianreach.circuits.oscillator._sigmoid_cells import sigmoid, sigmoid_cells
from brianreach.engine.experiment import Trial
from brianreach.errors import ParameterError

__all__ = ["Bump", "RingOscillator"]

#: Distinct preferred phases on a balanced ring.
PHASES = 20
_ANGLES = np.linspace(0, 2 * np.pi, 1024, endpoint=False)


@dataclass(frozen=True)
class Bump:
    """The stationary bump of activity on an infinite ring (Rokni & Sompolinsky 2012, eq. 4.8).

    Parameters
    ----------
    symmetric_weight
        The recurrent weight that forms the bump.
    threshold, alpha
        The cells' threshold, and the slope of their activation function.

    Examples
    --------
    >>> round(Bump().amplitude, 5), Bump(threshold=1).amplitude
    (0.26779, 0.0)
    """

    symmetric_weight: float = 1.88
    threshold: float = 0.25
    alpha: float = 4.0

    @cached_property
    def amplitude(self) -> float:
        """The bump's amplitude: the largest rho that solves eq. 4.9, or 0 if no bump forms."""

        def excess(rho: float) -> float:
            return float(np.mean(np.cos(_ANGLES) * self.activity(_ANGLES, rho))) - rho

        tried = np.linspace(0.002, 1 / np.pi + 0.002, 160)
        growing = [rho for rho in tried if excess(rho) > 0]
        return float(optimize.brentq(excess, growing[-1], tried[-1])) if growing else 0.0

    def activity(self, phases: np.ndarray, amplitude: float | None = None) -> np.ndarray:
        """The cells' synaptic activity, for a bump at phase 0.

        Parameters
        ----------
        phases
            Their preferred phases, in radians.
        amplitude
            The bump's amplitude. Left out, it is the stationary one.
        """
        rho = self.amplitude if amplitude is None else amplitude
        drive = 2 * self.symmetric_weight * rho * np.cos(phases) - self.threshold
        return sigmoid(drive, self.alpha)

    def gain(self, harmonic: int) -> float:
        """How strongly a weak input brings out one harmonic (the g of eq. 4.13).

        Parameters
        ----------
        harmonic
            Its number, from 0.
        """
        s = self.activity(_ANGLES)
        return float(np.mean(np.cos(harmonic * _ANGLES) * self.alpha * s * (1 - s)))


class RingOscillator(Circuit):
    """A ring of rate cells round which a bump of activity turns (Rokni & Sompolinsky 2012, 4.2).

    Each output is a sum of harmonics of that rotation. Constant inputs set its frequency and the
    harmonics' amplitudes.

    Parameters
    ----------
    rng, name
        The random generator, and the name of its Brian2 group.
    outputs, harmonics
        The number of outputs, and of harmonics in each.
    cells
        The number of cells. Left out, it is 780, and 480 more for each overtone, with six outputs.
    balanced
        Whether the input patterns are orthogonal and sum to zero at each phase. Otherwise they
        are independent Gaussians, as printed, which swamp the signal.
    bump
        The symmetric weight, threshold and slope. If they give no bump, eqs. 4.12 and 4.18 have no
        value, and the ring starts from, and gets the inputs for, the default bump.
    asymmetric_weight
        The recurrent weight that moves the bump round the ring.
    output_gain
        The gain from the cells' activity to the outputs (eq. 4.15).
    tau, step
        The synaptic time constant and the time step, in seconds. No step means the network's.

    Attributes
    ----------
    cells
        The population, with ``s``, ``rate`` (spikes/s) and its input ``external``. The bump
        starts at phase 0.
    hub
        Two cells whose ``m`` are proportional to the cosine and sine of the bump's phase.
    phases
        Each cell's preferred phase, in radians.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        *,
        outputs: int = 6,
        harmonics: int = 1,
        cells: int | None = None,
        balanced: bool = True,
        bump: Bump | None = None,
        asymmetric_weight: float = 250.0,
        output_gain: float = 2000.0,
        tau: float = 0.002,
        step: float | None = None,
        name: str = "oscillator",
    ) -> None:
        self.bump = bump = bump or Bump()
        count = 1 + outputs * (2 * harmonics + 1)
        cells = cells or PHASES * (2 * count + 1)
        self.phases, patterns = (_balanced if balanced else _random)(cells, count, rng)
        self._zeta = patterns[0]
        # The eta of eq. 4.15 as cosine + i sine, by harmonic, output and cell.
        eta = patterns[1:].reshape(-1, outputs, cells)
        self._eta = np.concatenate([eta[:1], eta[1::2] + 1j * eta[2::2]])
        waves = np.exp(1j * np.outer(np.arange(harmonics + 1), self.phases))
        self._readout = output_gain / cells * np.einsum("nvk,nk->vk", self._eta, waves).real

        assumed = bump if bump.amplitude else Bump()
        self._output_per_input = output_gain * np.array(
            [assumed.gain(n) for n in range(harmonics + 1)]
        )  # 4.18
        if np.abs(self._output_per_input).min() < 1e-3 * self._output_per_input[0]:
            raise ParameterError(
                f"a bump with threshold {bump.threshold:g} has almost nothing of one of the "
                f"harmonics up to {harmonics}: change the oscillator's threshold"
            )
        turning = asymmetric_weight * assumed.gain(1) / assumed.symmetric_weight
        #: Eq. 4.12: rad/s for one unit of frequency input.
        self.omega_per_input = turning / (tau * assumed.amplitude)

        self.cells = sigmoid_cells(
            cells, tau, bump.alpha, step, name, "external = bias + Theta : 1"
        )
        self.cells.namespace["Theta"] = float(bump.threshold)
        self.cells.variables["bias"].set_value(-bump.threshold)
        self.cells.variables["s"].set_value(assumed.activity(self.phases))
        ring = np.exp(1j * self.phases)
        sent = 2 / cells * (bump.symmetric_weight + 1j * asymmetric_weight * self._zeta) * ring
        loop = LowRankProjection(  # 4.6
            self.cells,
            "s",
            self.cells,
            "recurrent",
            encoders=np.column_stack([ring.real, ring.imag]),
            decoders=[sent.real, sent.imag],
            name=f"{name}_loop",
        )
        self.hub = loop.hub
        super().__init__(self.cells, loop)

    def project(self, target: Group, variable: str = "u") -> Synapses:
        """Synapses that give one output to each cell of a group (eq. 4.15).

        Parameters
        ----------
        target, variable
            The group, and the name of its variable that receives the output.
        """
        name = f"{self.cells.name}_to_{target.name}"
        return summed_weights(self.cells, "s_pre", target, variable, self._readout, name)

    def inputs(self, omegas: ArrayLike, controls: ArrayLike) -> np.ndarray:
        """The input that each cell needs for a frequency and some controls (eq. 4.16).

        Parameters
        ----------
        omegas, controls
            As for `play`.
        """
        strengths = np.asarray(controls) / self._output_per_input[:, np.newaxis]
        harmonic = np.einsum("...nv,nvk->...k", strengths, self._eta.conj()).real
        return np.multiply.outer(np.divide(omegas, self.omega_per_input), self._zeta) + harmonic

    def play(self, trial: Trial, times: ArrayLike, omegas: ArrayLike, controls: ArrayLike) -> None:
        """Set the oscillator's frequency and controls through a trial.

        Parameters
        ----------
        trial, times
            The trial, and the seconds from its start at which they change.
        omegas
            The angular frequency from each time on, in rad/s.
        controls
            Complex, as in a `Segment`, with the shape (times, harmonics + 1, outputs).
        """
        trial.play(self.cells, "bias", times, self.inputs(omegas, controls) - self.bump.threshold)


def _random(cells: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    return 2 * np.pi * np.arange(cells) / cells, rng.normal(size=(count, cells))


def _balanced(cells: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """At each phase, orthogonal patterns and their mirror image, so that odd moments vanish."""
    size, left_over = divmod(cells, PHASES)
    if left_over or size < 2 * count:
        raise ParameterError(
            f"a balanced oscillator with {count} input patterns needs a multiple of {PHASES} "
            f"cells, at least {2 * count * PHASES}, not {cells}"
        )
    blocks = []
    for _ in range(PHASES):
        half = stats.ortho_group.rvs(size // 2, random_state=rng)[:count]
        blocks.append(np.hstack([half, -half, np.zeros((count, size % 2))]))
    phases = np.repeat(2 * np.pi * np.arange(PHASES) / PHASES, size)
    return phases, np.sqrt(size / 2) * np.hstack(blocks)
