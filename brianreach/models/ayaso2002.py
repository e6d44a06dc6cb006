"""Ayaso, Massaquoi & Dahleh 2002: an integrator in a loop does the inverse kinematics."""

import warnings
from dataclasses import dataclass

import numpy as np
from brian2 import Group
from numpy.typing import ArrayLike

from brianreach.circuits.coarse_gain.coarse_distribution import CoarseDistribution, subnetwork_for
from brianreach.circuits.coarse_gain.direction_network import (
    Afferent,
    DirectionNetwork,
    DirectionRule,
    weighted,
)
from brianreach.circuits.coarse_gain.joint_integrator import ForwardKinematics, JointIntegrator
from brianreach.circuits.coarse_gain.reference_command import ReferenceCommand
from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.delay_line import DelayLine
from brianreach.circuits.common.spike_readout import KINDS, SpikeReadout
from brianreach.engine.experiment import Experiment, Model, Population, Trace, Trial
from brianreach.limbs.compensated_plant import JOINTS, CompensatedPlant
from brianreach.limbs.loads import Load
from brianreach.limbs.skeleton import hand_traces
from brianreach.parameters import FROM_PRESET, parameter
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches

__all__ = ["CoarseGainCortex"]

_OURS = "ours"
_Gains = tuple[float, float, float]
# The whole loop runs within a step, in this order; the integrator and the arm come last, at 0.
_SENSORY, _ERROR, _DISTRIBUTION = -8, -6, -4


def _gains(joint: str, symbol: str) -> _Gains:
    doc = f"gains of the three subnetworks (D1, D2 and D3) onto the {joint}"
    return parameter(FROM_PRESET, doc, symbol=symbol, low=0, high=100, source=_OURS)


def _scale(default: float, doc: str) -> float:
    return parameter(default, doc, unit="spikes/s per m", low=1, high=1e5, source=_OURS)


@dataclass(frozen=True, kw_only=True)
class CoarseGainCortex(Model):
    """The model of Ayaso, Massaquoi & Dahleh 2002, which reaches without inverse kinematics.

    An integrator in a feedback loop turns the error in the hand's predicted position into joint
    commands, through only a few coarse gains. Use it to study how loop gain and delay shape the
    paths of a two-joint arm. It does `CenterOut`, `StraightReach` and `StraightReaches`.

    It records the spikes of ``motor``, with each cell's ``nominal_direction_deg`` and
    ``subnetwork``, and the signals ``shoulder, elbow, shoulder_command, elbow_command`` in radians.
    With `StraightReaches` it also records ``reference``, ``sensory``, ``error`` and
    ``distribution``, as changes from baseline that can be negative.

    Examples
    --------
    >>> round(CoarseGainCortex(delay=0.02).largest_stable_gain((0, 0.35)))
    73
    """

    tasks = (CenterOut, StraightReach, StraightReaches)
    ignores_cues = True
    presets = {
        "equal": {"shoulder_gains": (1.0, 1.0, 1.0), "elbow_gains": (1.0, 1.0, 1.0)},
        "tuned": {"shoulder_gains": (1.1, 1.0, 1.2), "elbow_gains": (0.9, 1.0, 0.83)},
    }

    step: float = parameter(1e-3, "time step", symbol="dt", unit="s", low=1e-6, high=2e-3)
    preset: str = parameter(
        "equal",
        "whether the three subnetworks' gains are all 1, or tuned to their directions",
        choices=("equal", "tuned"),
    )
    shoulder_gains: _Gains = _gains("shoulder", "g_s")
    elbow_gains: _Gains = _gains("elbow", "g_e")
    loop_gain: float = parameter(
        40.0,
        "gain of the feedback loop on hand position",
        symbol="A",
        unit="1/s",
        low=0,
        high=1e5,
        source=_OURS,
    )
    delay: float = parameter(
        0.0, "delay of the position feedback", unit="s", low=0, high=1, source="section 3"
    )
    exact_inverse: bool = parameter(
        False, "whether the exact inverse Jacobian replaces the coarse gains", source="eq. 9"
    )
    silence_inactive: bool = parameter(
        False, "whether the subnetworks that are not in use stay at baseline", source=_OURS
    )
    movement_time: float = parameter(
        0.6, "intended duration of a center-out reach", unit="s", low=1e-3, high=60, source=_OURS
    )
    cells_per_unit: int = parameter(
        4, "spiking cells per distribution unit (0: no spikes)", low=0, high=10_000, source=_OURS
    )
    spiking: str = parameter(
        "poisson", "how motor's cells turn rates into spikes", choices=KINDS, source=_OURS
    )
    baseline: float = parameter(
        20.0, "firing rate of motor's cells at rest", unit="spikes/s", low=0, high=500, source=_OURS
    )
    error_scale: float = _scale(
        4000.0, "firing rate per metre of error, in error and distribution units"
    )
    position_scale: float = _scale(100.0, "firing rate per metre, in reference and sensory units")
    rule: DirectionRule = parameter(DirectionRule(), "settings of the weights between directions")
    plant: CompensatedPlant = parameter(CompensatedPlant(), "settings of the arm")

    def build(
        self, task: CenterOut | StraightReach | StraightReaches, rng: np.random.Generator
    ) -> Experiment:
        if isinstance(task, StraightReach):
            task = StraightReaches(reaches=(task,))
        skeleton, lengths, rule = self.plant.skeleton, self.plant.lengths, self.rule
        posture = skeleton.joints(task.center, "the center")
        trials = task.trials()
        self._check_targets(task.center, trials)

        # The loop closes on itself, so the integrator is made before what drives it.
        integrator = JointIntegrator(
            posture, self.loop_gain, lengths if self.exact_inverse else None
        )
        forward = ForwardKinematics(
            integrator, lengths, rule, rate_scale=self.position_scale, order=_SENSORY
        )
        reference = ReferenceCommand(rule, rate_scale=self.position_scale)
        circuit = Circuit(integrator, forward, reference)
        predicted = Afferent(forward.sensory, rule.opposed())
        if self.delay:
            line = DelayLine(forward.sensory, "activity", self.delay, name="conduction")
            predicted = Afferent(line.output, rule.opposed(), "value")
            circuit.objects.append(line)
        error = DirectionNetwork(
            rule,
            {"reference": Afferent(reference.group, rule.aligned()), "sensory": predicted},
            rate_scale=self.error_scale,
            order=_ERROR,
            name="error",
        )
        distribution = CoarseDistribution(
            Afferent(error.group, rule.aligned()),
            np.eye(2) if self.exact_inverse else np.linalg.inv(skeleton.jacobian(posture)),
            rule=rule,
            silence=self.silence_inactive,
            rate_scale=self.error_scale,
            order=_DISTRIBUTION,
        )
        integrator.listen_to(distribution.output)
        load = Load(force=task.load) if isinstance(task, CenterOut) else Load()
        arm = self.plant.limb(task.center, load=load)
        commands = [
            weighted(integrator.group, "angle", arm.body, f"{joint}_command", np.eye(2)[:, [cell]])
            for cell, joint in enumerate(JOINTS)
        ]
        circuit.objects += [error, distribution, *arm, *commands]

        for trial in trials:
            given = trial.conditions
            displacement = np.subtract(_target(trial), task.center)
            movement_time = given.get("reference_time", self.movement_time)
            reference.intend(trial, displacement, trial.events["go"], movement_time)
            gains = self._gains_in(trial)
            chosen = distribution.select(trial, given["direction_deg"], gains=gains)
            trial.set(integrator.group, "loop_gain", given.get("loop_gain", self.loop_gain))
            given["subnetwork"] = chosen + 1

        units = distribution.channels.group
        truth = {
            "nominal_direction_deg": np.degrees(distribution.channels.directions),
            "subnetwork": distribution.subnetwork + 1,
        }
        populations = [self._spikes(units, truth, circuit, rng)] if self.cells_per_unit else []
        if isinstance(task, StraightReaches):
            nominal = {"nominal_direction_deg": np.degrees(rule.directions)}
            rings = (reference.group, forward.sensory, error.group)
            populations += [Population(ring.name, ring, nominal, "rate") for ring in rings]
            populations.append(Population("distribution", units, truth, "rate"))
        signals = [*JOINTS, *(f"{joint}_command" for joint in JOINTS)]
        return Experiment(
            [circuit],
            trials,
            populations,
            kinematics=hand_traces(arm),
            signals={name: Trace(arm.body, name) for name in signals},
            sample_interval=5e-3,
            rate_interval=5e-3,
            metadata={"arm": {"lengths": lengths}},
        )

    def largest_stable_gain(
        self, start: ArrayLike, target: ArrayLike | None = None, gains: ArrayLike = (1.0, 1.0)
    ) -> float:
        """The loop gain, in 1/s, above which the command cannot come to rest at a target.

        It is the gain margin of the stepped loop, linearised at the target. At the start, and for a
        delay of many steps, it tends to pi / (2 delay). It is 0 where no gain is stable.

        Parameters
        ----------
        start, target
            Hand positions (x, y), in metres from the shoulder. Left out, the target is the start.
        gains
            The gains onto the shoulder and the elbow.
        """
        skeleton, rule = self.plant.skeleton, self.rule
        first, last = (skeleton.joints(p) for p in (start, start if target is None else target))
        coarse = skeleton.jacobian(last) * gains @ np.linalg.inv(skeleton.jacobian(first))
        modes = np.ones(1) if self.exact_inverse else np.linalg.eigvals(coarse)
        if modes.real.min() <= 0:
            return 0.0
        angles = np.geomspace(1e-3 * self.step / (1 + self.delay), np.pi, 4000)
        z = np.exp(1j * angles)
        whole, fraction = divmod(self.delay / self.step, 1)
        loop = (
            self.step / (z - 1) * rule.response(z, self.step) ** 2 * (1 - fraction + fraction / z)
        )
        size = np.abs(loop) * -rule.on_cosine(rule.opposed()) * rule.on_cosine(rule.aligned())
        lag = np.maximum.accumulate(whole * angles - np.unwrap(np.angle(loop)))
        with np.errstate(divide="ignore"):
            margins = np.interp(np.pi - np.abs(np.angle(modes)), lag, 1 / size) / np.abs(modes)
        return float(margins.min())

    def stable_below(self, start: ArrayLike, trials: list[Trial]) -> float:
        """The lowest `largest_stable_gain` over the targets of some trials, in 1/s.

        Parameters
        ----------
        start
            The hand's start (x, y), in metres from the shoulder.
        trials
            A task's trials.
        """
        cases = {(_target(trial), self._gains_in(trial)) for trial in trials}
        return min((self.largest_stable_gain(start, *case) for case in cases), default=np.inf)

    def _spikes(
        self, units: Group, truth: dict[str, np.ndarray], into: Circuit, rng: np.random.Generator
    ) -> Population:
        motor = SpikeReadout(
            units,
            "baseline + rate",
            kind=self.spiking,
            copies=self.cells_per_unit,
            rng=rng,
            name="motor",
        )
        motor.synapses.namespace["baseline"] = self.baseline
        into.objects.append(motor)
        of_cells = {key: values[motor.source_cells] for key, values in truth.items()}
        return Population("motor", motor.group, of_cells, typical_rate=self.baseline)

    def _gains_in(self, trial: Trial) -> tuple[float, float]:
        if self.exact_inverse:
            return 1.0, 1.0
        given, own = trial.conditions, subnetwork_for(trial.conditions["direction_deg"])
        return (
            given.get("shoulder_gain", self.shoulder_gains[own]),
            given.get("elbow_gain", self.elbow_gains[own]),
        )

    def _check_targets(self, center: ArrayLike, trials: list[Trial]) -> None:
        """An unstable loop flails within bounds, so the engine's watch would not catch it."""
        self.plant.skeleton.joints([_target(trial) for trial in trials], "the target")
        # A trial that sets its own loop gain may be probing this very limit.
        own = [trial for trial in trials if "loop_gain" not in trial.conditions]
        if (limit := self.stable_below(center, own)) < self.loop_gain:
            warnings.warn(
                f"the loop is unstable at a target unless loop_gain (A) is under {limit:.3g}/s: "
                "lower it, the delay or the distance",
                stacklevel=2,
            )


def _target(trial: Trial) -> tuple[float, float]:
    return trial.conditions["target_x"], trial.conditions["target_y"]
