"""Several integrators in one recurrent network (Rokni & Sompolinsky 2012, section 4.3)."""

import numpy as np
from numpy.typing import ArrayLike

from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.fitting import product, ridge_regression, rounded
from brianreach.circuits.common.low_rank import LowRankProjection
from brianreach.circuits.oscillator._sigmoid_cells import firing_rate, sigmoid, sigmoid_cells
from brianreach.errors import ParameterError, suggest

__all__ = ["LineAttractor"]

WEIGHTS = ("random", "balanced", "fitted")
#: The fit sees this many states, each with this much noise, and has this ridge.
TRAINING_STATES, _TRAINING_NOISE, _RIDGE = 1500, 0.05, 1e-12


class LineAttractor(Circuit):
    """A neural integrator: a recurrent network of rate cells (Rokni & Sompolinsky 2012, 4.3).

    Its output ``hub.m`` holds still without input, and otherwise follows dm/dt = ``hub.u``. Set
    ``hub.u`` (per second) in a trial, or sum into it with ``u_post = ... : 1 (summed)``.
    `drive_muscles` takes ``hub.m`` to an arm. The defaults are `OscillatorCortex`'s fitted preset.

    Parameters
    ----------
    initial
        The output at the start, a value for each integrator.
    rng, name
        The random generator, and the name of its Brian2 group.
    states
        For fitted weights, a row for each of some outputs that it must be able to hold, such as
        ``Arm().sample_postures(1500, rng)``. Left out, it is fitted around `initial` alone.
    cells
        The number of cells.
    weights
        ``"random"`` is eq. 4.19 as printed, which does not hold still. ``"balanced"`` keeps that
        equation and spaces the thresholds evenly. ``"fitted"`` finds decoders by least squares.
    threshold_range
        Thresholds lie within plus and minus this.
    output_gain
        The gain from the cells' activity, whose overlap (eq. 4.21) saturates near 0.4, to
        ``hub.m``.
    tau, alpha
        The cells' synaptic time constant in seconds, and the slope of their activation function.
    step
        Its time step in seconds. Left out, it is the network's.

    Attributes
    ----------
    cells
        The population, with ``s``, ``rate`` (spikes/s) and ``rest``, the rate at `initial`.
    hub
        A cell for each integrator, with the input ``u`` and the output ``m``.
    patterns
        The xi of eq. 4.19, a row for each cell.
    """

    def __init__(
        self,
        initial: ArrayLike,
        rng: np.random.Generator,
        *,
        states: ArrayLike | None = None,
        cells: int = 2000,
        weights: str = "fitted",
        threshold_range: float = 3.0,
        output_gain: float = 40.0,
        tau: float = 0.01,
        alpha: float = 4.0,
        step: float | None = None,
        name: str = "integrator",
    ) -> None:
        if weights not in WEIGHTS:
            raise ParameterError(f"weights cannot be {weights!r}: {suggest(weights, WEIGHTS)}")
        start = np.atleast_1d(np.asarray(initial, dtype=float))
        draw = _balanced if weights == "balanced" else _random
        self.patterns, spread = draw(cells, len(start), rng)
        self.thresholds = threshold_range * spread
        self.encoders = 2 * threshold_range / output_gain * self.patterns  # 4.20
        self.decoders = output_gain / cells * self.patterns.T  # 4.21
        self._alpha = alpha
        if weights == "fitted":
            self.decoders += self._correction(start if states is None else states, rng)

        self.cells = sigmoid_cells(cells, tau, alpha, step, name, "rest : 1 (constant)")
        self.cells.variables["rest"].set_value(self.steady_rates(start))
        self.cells.variables["bias"].set_value(-self.thresholds)
        self.cells.variables["s"].set_value(self.steady_activity(start))
        loop = LowRankProjection(
            self.cells,
            "s",
            self.cells,
            "recurrent",
            encoders=self.encoders,
            decoders=self.decoders,
            input_weight=tau,  # 4.22
            name=f"{name}_loop",
        )
        self.hub = loop.hub
        self.hub.variables["m"].set_value(start)
        super().__init__(self.cells, loop)

    def steady_activity(self, output: ArrayLike) -> np.ndarray:
        """Each cell's ``s`` while the network holds an output. Set it to start a trial there.

        Parameters
        ----------
        output
            A value for each integrator.
        """
        return sigmoid(product(output, self.encoders.T) - self.thresholds, self._alpha)

    def steady_rates(self, output: ArrayLike) -> np.ndarray:
        """Each cell's rate while the network holds an output, in spikes/s.

        Parameters
        ----------
        output
            A value for each integrator.
        """
        return firing_rate(product(output, self.encoders.T) - self.thresholds, self._alpha)

    def _correction(self, states: ArrayLike, rng: np.random.Generator) -> np.ndarray:
        """The least change of the decoders that makes eq. 4.26 true around `states`."""
        known = np.atleast_2d(states)
        wanted = np.resize(rng.permutation(known), (TRAINING_STATES, known.shape[1]))
        # Rounded at each stage, so that no CPU's last bits reach this ill-conditioned fit.
        wanted = rounded(wanted + rng.normal(0, _TRAINING_NOISE, wanted.shape))
        activity = rounded(self.steady_activity(wanted))
        error = wanted - product(activity, self.decoders.T)
        penalty = _RIDGE * len(wanted) * max(1, activity.shape[1] / 2000)
        return ridge_regression(activity, error, penalty).T


def _random(cells: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    return rng.normal(size=(cells, count)), rng.uniform(-1, 1, cells)


def _balanced(cells: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Groups that each share a pattern and tile the thresholds, so that the loop gain is 1."""
    from scipy.stats import ortho_group  # a second to import

    groups = max(8, count)
    size, left_over = divmod(cells, groups)
    if left_over or size % 2:
        raise ParameterError(
            f"a balanced integrator needs a multiple of {2 * groups} cells, not {cells}"
        )
    rows = np.sqrt(groups) * ortho_group.rvs(groups, random_state=rng)[:, :count]
    # Mirroring half of each group cancels its output at m = 0.
    signs = rng.permuted(np.tile([1.0, -1.0], (groups, size // 2)), axis=1).ravel()
    midpoints = np.tile((2 * np.arange(size) + 1) / size - 1, groups)
    return signs[:, np.newaxis] * np.repeat(rows, size, axis=0), signs * midpoints
