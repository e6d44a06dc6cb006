"""The oscillator and integrator networks of Rokni & Sompolinsky 2012, moving a six-muscle arm."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from brian2 import Group

from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.spike_readout import SpikeReadout
from brianreach.circuits.oscillator._sigmoid_cells import RATE_UNIT
from brianreach.circuits.oscillator.line_attractor import TRAINING_STATES, WEIGHTS, LineAttractor
from brianreach.circuits.oscillator.ring_oscillator import Bump, RingOscillator
from brianreach.engine.experiment import Experiment, Model, Population, Trace, Trial
from brianreach.errors import ParameterError
from brianreach.limbs.arm import ACTIVATIONS, Arm
from brianreach.models.oscillator._segment_trials import arm_experiment, first_posture, plan_trials
from brianreach.parameters import FROM_PRESET, parameter
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.planned_movements import HoldPosture, Movement, Movements

__all__ = ["OscillatorCortex"]

_GOVERNED = (
    "oscillator_threshold",
    "oscillator_patterns",
    "integrator_weights",
    "threshold_range",
    "output_gain",
    "spike_gain",
)
_PRESETS = {
    "printed": (1.0, "random", "random", 60.0, 1.0, 1.0),
    "balanced": (0.25, "balanced", "balanced", 60.0, 20.0, 1.0),
    "fitted": (0.25, "balanced", "fitted", 3.0, 40.0, 30.0),
}
PRESETS = tuple(_PRESETS)


def _printed(value: Any, doc: str, symbol: str, low: float, high: float, unit: str = "") -> Any:
    return parameter(value, doc, symbol=symbol, unit=unit, low=low, high=high, source="table 1")


def _corrected(doc: str, symbol: str = "", **allowed: Any) -> Any:
    return parameter(FROM_PRESET, doc, symbol=symbol, source="preset", **allowed)


@dataclass(frozen=True, kw_only=True)
class OscillatorCortex(Model):
    """The model of Rokni & Sompolinsky 2012, in which a neural oscillator generates movement.

    A bump of activity goes once round a ring of rate-coded cells for each segment of a movement. A
    second network, a line attractor, integrates the ring's output into six muscle activations.
    Movements are planned ahead, and there is no sensory feedback. Use it for reaching and drawing
    by central pattern generation. It does the tasks of `AbstractOscillator`, `HoldPosture`, and
    `CenterOut`. In that last task it records Poisson spikes, as ``motor``, in place of rates.

    It records the rates of ``oscillator`` and ``integrator`` cells, and the hand. Its signals are
    the activities ``a1`` to ``a6``, the activations ``m1`` to ``m6``, ``shoulder`` and ``elbow`` in
    radians, and ``bump_x, bump_y``, whose angle is the oscillator's phase.
    ``metadata["segment_edges"]`` has each trial's boundaries, in seconds from its start.

    Both recurrent matrices have low rank, so each is a `LowRankProjection`: 24,000 synapses for the
    integrator in place of 4 million. Cells are stepped by forward Euler, with every sum taken from
    the same step; sweep ``oscillator-reach`` over ``step`` to see what that costs. The corrected
    ring has rho = 0.26779, g0 = 0.3635 and g1 = 0.0980.

    Examples
    --------
    >>> round(OscillatorCortex().bump.amplitude, 3)
    0.268
    """

    tasks = (CenterOut, Movement, Movements, HoldPosture)
    ignores_cues = True
    presets: ClassVar = {
        name: dict(zip(_GOVERNED, values, strict=True)) for name, values in _PRESETS.items()
    }

    preset: str = parameter(
        "fitted",
        "version of the network: as printed, which fails, or with a balanced or fitted integrator",
        choices=PRESETS,
    )
    alpha: float = _printed(4.0, "slope of every cell's activation function", "alpha", 0.1, 100)
    oscillator_cells: int | None = _printed(
        None, "number of oscillator cells (None: 780, and 480 per overtone)", "N_osc", 20, 20_000
    )
    oscillator_tau: float = _printed(
        0.002, "synaptic time constant of the oscillator", "tau_osc", 1e-4, 1, "s"
    )
    symmetric_weight: float = _printed(
        1.88, "recurrent weight that forms the oscillator's bump", "W_plus", 0.01, 100
    )
    asymmetric_weight: float = _printed(
        250.0, "recurrent weight that moves the bump round the ring", "W_minus", 0.01, 1e5
    )
    oscillator_threshold: float = _corrected(
        "threshold of the oscillator's cells", "Theta_osc", low=-9, high=9
    )
    oscillator_patterns: str = _corrected(
        "how the oscillator's input patterns are drawn (random: as printed)",
        choices=("random", "balanced"),
    )
    coupling_weight: float = _printed(
        125.0, "weight from the oscillator to the integrator", "W_int_osc", 0.01, 1e5
    )
    integrator_cells: int = _printed(2000, "number of integrator cells", "N_int", 16, 200_000)
    integrator_tau: float = _printed(
        0.01, "synaptic time constant of the integrator", "tau_int", 1e-4, 1, "s"
    )
    integrator_weights: str = _corrected(
        "how the integrator's weights are chosen (random: as printed)", choices=WEIGHTS
    )
    threshold_range: float = _corrected(
        "the integrator's thresholds lie within plus and minus this", "Theta_int", low=0.1, high=1e3
    )
    output_gain: float = _corrected(
        "gain from the integrator to muscle activations", low=0.1, high=1e4
    )
    spike_gain: float = _corrected(
        "factor on each rate's change from rest, for center-out spikes", low=0, high=1e3
    )
    reach_time: float = parameter(
        0.6, "duration of a center-out reach", unit="s", low=0.05, high=20
    )
    recorded_cells: int = parameter(
        100, "number of cells to record from each population", low=1, high=200_000
    )
    record_inputs: bool = parameter(False, "whether to record the oscillator's inputs as units too")
    arm: Arm = parameter(Arm(), "settings of the arm")

    def check(self) -> None:
        if self.step > (shortest := min(self.oscillator_tau, self.integrator_tau)):
            raise ParameterError(
                f"step ({self.step:g} s) must not exceed either time constant ({shortest:g} s)"
            )

    @property
    def bump(self) -> Bump:
        """The oscillator's stationary bump of activity, as theory gives it."""
        return Bump(self.symmetric_weight, self.oscillator_threshold, self.alpha)

    def memory_needed(self, task: Any) -> float:
        return self.integrator_cells * (
            24 * TRAINING_STATES * (self.integrator_weights == "fitted")
        )

    def build(self, task: Any, rng: np.random.Generator) -> Experiment:
        # Separate streams, so that a seed means the same network whatever the task.
        for_plans, for_ring, for_line, for_sample = rng.spawn(4)
        if isinstance(task, HoldPosture):
            return self._hold(task, for_line, for_sample)
        planned = plan_trials(task, self.arm, self.step, for_plans, self.reach_time)
        resting = first_posture(self.arm, planned[0].movement)
        integrator = self._integrator(resting, for_line)
        oscillator = self._oscillator(planned[0].controls.shape[1] - 1, for_ring)
        for plan in planned:
            activity = integrator.steady_activity(first_posture(self.arm, plan.movement))
            plan.trial.set(integrator.cells, "s", activity)
            oscillator.play(plan.trial, plan.times, plan.omegas, plan.controls)
        body = arm_experiment(self.arm, planned, integrator.hub, self.step)
        objects = [oscillator, oscillator.project(integrator.hub), integrator, *body.objects]

        if isinstance(task, CenterOut):
            readout, motor = self._spiking(integrator, resting, for_sample)
            activities = {name: trace for name, trace in body.signals.items() if name[0] == "a"}
            magnified = (
                "The oscillator model's spikes magnify each rate's change from rest "
                f"{self.spike_gain:g} times (spike_gain), so their depth of tuning is our choice."
            )
            return dataclasses.replace(
                body,
                objects=[*objects, readout],
                populations=[motor],
                signals=activities,
                metadata={**body.metadata, "notes": [magnified] if self.spike_gain != 1 else []},
            )
        ring = self._sample(oscillator.cells, for_sample)
        truth = {"preferred_phase_deg": np.degrees(oscillator.phases)}
        populations = [
            Population("oscillator", oscillator.cells, truth, "rate", ring),
            self._integrator_rates(integrator, for_sample),
        ]
        if self.record_inputs:
            populations.append(Population("input", oscillator.cells, truth, "external", ring))
        bump = {"bump_x": Trace(oscillator.hub, "m", 0), "bump_y": Trace(oscillator.hub, "m", 1)}
        return dataclasses.replace(
            body, objects=objects, populations=populations, signals={**body.signals, **bump}
        )

    def _oscillator(self, harmonics: int, rng: np.random.Generator) -> RingOscillator:
        per_slope = 2 * self.threshold_range * self.integrator_tau / self.output_gain  # 4.22
        return RingOscillator(
            rng,
            harmonics=harmonics,
            cells=self.oscillator_cells,
            balanced=self.oscillator_patterns == "balanced",
            bump=self.bump,
            asymmetric_weight=self.asymmetric_weight,
            output_gain=self.coupling_weight / per_slope,
            tau=self.oscillator_tau,
        )

    def _integrator(self, initial: np.ndarray, rng: np.random.Generator) -> LineAttractor:
        fitted = self.integrator_weights == "fitted"
        return LineAttractor(
            initial,
            rng,
            states=self.arm.sample_postures(TRAINING_STATES, rng) if fitted else None,
            cells=self.integrator_cells,
            weights=self.integrator_weights,
            threshold_range=self.threshold_range,
            output_gain=self.output_gain,
            tau=self.integrator_tau,
            alpha=self.alpha,
        )

    def _hold(
        self, task: HoldPosture, for_line: np.random.Generator, for_sample: np.random.Generator
    ) -> Experiment:
        integrator = self._integrator(self.arm.posture(task.hand), for_line)
        return Experiment(
            [integrator],
            [Trial(task.duration)],
            [self._integrator_rates(integrator, for_sample)],
            signals={name: Trace(integrator.hub, "m", n) for n, name in enumerate(ACTIVATIONS)},
            sample_interval=0.01,
            rate_interval=0.1 if task.duration >= 1 else 0.01,
        )

    def _sample(self, group: Group, rng: np.random.Generator) -> np.ndarray:
        return np.sort(rng.permutation(len(group))[: self.recorded_cells])

    def _integrator_rates(self, integrator: LineAttractor, rng: np.random.Generator) -> Population:
        cells = self._sample(integrator.cells, rng)
        truth = {"threshold": integrator.thresholds}
        return Population("integrator", integrator.cells, truth, "rate", cells)

    def _spiking(
        self, integrator: LineAttractor, resting: np.ndarray, rng: np.random.Generator
    ) -> tuple[Circuit, Population]:
        """Poisson cells that follow a sample of the integrator cells that are above threshold."""
        rest = integrator.steady_rates(resting)
        active = np.flatnonzero(rest >= min(RATE_UNIT * np.log(2), rest.max()))
        cells = np.sort(rng.permutation(active)[: self.recorded_cells])
        integrator.cells.namespace["spike_gain"] = self.spike_gain
        readout = SpikeReadout(
            integrator.cells, "rest + spike_gain*(rate - rest)", cells=cells, rng=rng, name="motor"
        )
        truth = {"source_cell": cells, "resting_rate": rest[cells]}
        return readout, Population("motor", readout.group, truth, typical_rate=rest[cells].mean())
