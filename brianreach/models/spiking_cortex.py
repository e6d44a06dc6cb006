"""One closed loop from target to muscle, made from the parts of the four published models."""

from dataclasses import dataclass

import numpy as np
from brian2 import Group, NeuronGroup

from brianreach.circuits.arm_estimator import ArmEstimator
from brianreach.circuits.array_cells import ArrayCells
from brianreach.circuits.circuit import Circuit
from brianreach.circuits.coarse_distribution import CoarseDistribution
from brianreach.circuits.delay_line import DelayLine
from brianreach.circuits.direction_network import Afferent, DirectionRule
from brianreach.circuits.line_attractor import TRAINING_STATES, LineAttractor
from brianreach.circuits.low_rank import summed_weights
from brianreach.circuits.rate_network import RateNetwork
from brianreach.circuits.relay_array import RelayArray, decoding_synapses
from brianreach.circuits.sinusoidal_array import (
    InputArray,
    Projection,
    SinusoidalArray,
    SummationArray,
)
from brianreach.circuits.vite import GoCascade
from brianreach.engine.model import Experiment, Model, Trace, Trial
from brianreach.errors import ParameterError
from brianreach.limbs.arm import Arm, drive_muscles, muscle_traces
from brianreach.limbs.coupling import Limb
from brianreach.limbs.skeleton import hand_traces
from brianreach.parameters import parameter
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.perturbed import PerturbedReach

__all__ = ["SpikingCortex"]

ARRAYS = ("target", "perceived", "area5", "motor", "load", "phasic_tonic")
#: The time step of the arm and the line attractor, to the nearest whole number of network steps.
SLOW_STEP = 1e-3
_BYTES_PER_PAIR_OF_CELLS = 30


def _range(default: float, doc: str, unit: str) -> float:
    return parameter(default, doc, unit=unit, low=1e-3, high=1e3, source="ours")


@dataclass(frozen=True, kw_only=True)
class SpikingCortex(Model):
    """Six spiking arrays that reach with a six-muscle arm, and feel it through its spindles.

    Only the spikes of `motor` and `phasic_tonic` reach the muscles. The network is told the
    target and the go cue, and of the load nothing.
    """

    tasks = (CenterOut, PerturbedReach)

    step: float = parameter(1e-4, "time step", symbol="dt", unit="s", low=1e-5, high=1e-3)
    go_gain: float = parameter(
        14.0, "speed per distance left, at full GO", unit="1/s", low=0, high=100, source="fitted"
    )
    inertial_gain: float = parameter(
        1.0, "share of the arm's inertia that is compensated", low=0, high=5, source="ours"
    )
    spread: float = parameter(
        0.5, "width of eq. 7 of 1994", symbol="sigma", unit="rad", low=0.05, high=3, source="ours"
    )
    position_range: float = _range(0.1, "the distance that an array holds as length 1", "m")
    speed_range: float = _range(0.25, "the speed that motor holds as length 1", "m/s")
    force_range: float = _range(6.0, "the force that an array holds as length 1", "N")
    integrator_cells: int = parameter(
        2000, "cells of the line attractor", low=200, high=20_000, source="Rokni 2012"
    )
    lesions: tuple[str, ...] = parameter(
        (), "arrays to silence, or proprioception to cut", choices=(*ARRAYS, "proprioception")
    )
    recorded: tuple[str, ...] = parameter(ARRAYS, "arrays whose spikes are kept", choices=ARRAYS)
    array: ArrayCells = parameter(ArrayCells(floor=-0.25), "the cells of each array")
    cascade: GoCascade = parameter(GoCascade(rate=0.008), "the GO signal")
    estimator: ArmEstimator = parameter(ArmEstimator(), "position, inertia and load")
    arm: Arm = parameter(Arm(stiffness_scale=4.0), "the body")

    def check(self) -> None:
        if self.arm.muscles.damping < 2 * self.step:
            raise ParameterError("this loop relies on viscous muscles: raise damping above 2 steps")

    def memory_needed(self, task: CenterOut | PerturbedReach) -> float:
        reach = task if isinstance(task, CenterOut) else task.reach
        phases = 4 * len(ARRAYS) * self.array.cells * reach.directions * reach.repeats
        return _BYTES_PER_PAIR_OF_CELLS * self.array.cells**2 + phases

    def build(self, task: CenterOut | PerturbedReach, rng: np.random.Generator) -> Experiment:
        reach, trials = task if isinstance(task, CenterOut) else task.reach, task.trials()
        start = np.array(reach.center)
        limb = self.arm.limb(start, step=self._slow_step)
        self.arm.posture([_vector(trial, "target") for trial in trials], what="the target")

        network = RateNetwork()
        self.cascade.add_to(network)
        self.estimator.add_to(network, limb.body, start, self.arm.muscles.damping)
        rates = network.populations
        arrays = self._arrays(rates, start, rng)
        readout = self.estimator.readout_time
        decoders = [
            decoding_synapses(arrays[name], rates[decoded], scale / readout)  # type: ignore[arg-type]
            for name, decoded, scale in (
                ("motor", "velocity", self.speed_range),
                ("phasic_tonic", "force", self.force_range),
            )
        ]
        descending = self._descending(rates["relayed"], rates["force"], limb, start, rng)
        for name in self.lesions:
            network.lesion(["spindles"]) if name == "proprioception" else arrays[name].silence()

        for trial in trials:
            self._stage(trial, task, arrays, rates["GO"], limb)
            for array in arrays.values():
                array.scatter_phases(trial, rng)
        signals = {"go": Trace(rates["GO"], "activity"), **muscle_traces(limb)}
        for name in ("velocity", "force", "position", "spindles"):
            signals |= {
                f"{name}_{xy}": Trace(rates[name], "activity", n) for n, xy in enumerate("xy")
            }
        skeleton = self.arm.skeleton
        return Experiment(
            [limb, network, *arrays.values(), decoders, descending],
            trials,
            [array.population() for name, array in arrays.items() if name in self.recorded],
            kinematics=hand_traces(limb),
            signals=signals,
            sample_interval=2 * self._slow_step,
            metadata={"arm": {"lengths": [skeleton.upper_length, skeleton.fore_length]}},
        )

    @property
    def _slow_step(self) -> float:
        return self.step * round(SLOW_STEP / self.step)

    def _arrays(
        self, rates: dict[str, NeuronGroup], start: np.ndarray, rng: np.random.Generator
    ) -> dict[str, SinusoidalArray]:
        cells, sigma = self.array, self.spread
        target = InputArray(cells, rng, "target")
        position = (rates["position"], np.eye(2) / self.position_range)
        perceived = RelayArray(cells, rng, "perceived", rates=position)
        difference = [
            Projection.of_depth(target, cells.gain, sigma),
            Projection.of_depth(perceived, cells.gain, sigma, subtract=True),
        ]
        area5 = SummationArray(difference, cells, rng, "area5")
        gate = (rates["GO"], self.go_gain * self.position_range / self.speed_range)
        motor = RelayArray(cells, rng, "motor", spikes=(area5, sigma), gate=gate)

        stiffness = self.arm.hand_stiffness(start) / self.force_range
        load = RelayArray(cells, rng, "load", rates=(rates["yielding"], stiffness))
        joints = self.arm.skeleton.joints(start)
        to_joints = np.linalg.inv(self.arm.skeleton.jacobian(joints))
        mass = to_joints.T @ self.arm.skeleton.inertia(joints) @ to_joints
        inertial = (rates["acceleration"], self.inertial_gain * mass / self.force_range)
        phasic_tonic = RelayArray(
            cells, rng, "phasic_tonic", rates=inertial, spikes=(load, sigma), subtract=True
        )
        return dict(zip(ARRAYS, (target, perceived, area5, motor, load, phasic_tonic), strict=True))

    def _descending(
        self, velocity: Group, force: Group, limb: Limb, start: np.ndarray, rng: np.random.Generator
    ) -> Circuit:
        """From the two decoded vectors to the muscles, by one fixed map that is right at `start`."""
        posture, nudge = self.arm.posture(start), 1e-4 * np.eye(2)
        per_metre = (self.arm.posture(start + nudge) - self.arm.posture(start - nudge)).T / 2e-4
        per_newton = per_metre @ np.linalg.inv(self.arm.hand_stiffness(start))
        weights = DirectionRule().from_vectors(np.eye(2))
        moving, pushing = (
            CoarseDistribution(Afferent(source, weights), muscles, sectors=(0,), name=name)
            for source, muscles, name in (
                (velocity, per_metre, "moving"),
                (force, per_newton, "pushing"),
            )
        )
        integrator = LineAttractor(
            posture,
            rng,
            states=self.arm.sample_postures(TRAINING_STATES, rng),
            cells=self.integrator_cells,
            step=self._slow_step,
        )
        motoneurons = NeuronGroup(
            6,
            "held : 1\npushed : 1\ncommand = held + pushed : 1",
            namespace={},
            clock=integrator.hub.clock,
            name="motoneurons",
        )
        links = [
            summed_weights(source, f"{value}_pre", target, variable, np.eye(6), f"into_{variable}")
            for source, value, target, variable in (
                (moving.output, "command", integrator.hub, "u"),
                (integrator.hub, "m", motoneurons, "held"),
                (pushing.output, "command", motoneurons, "pushed"),
            )
        ]
        nerve = DelayLine(
            motoneurons, "command", self.estimator.motor_delay, initial=posture, name="nerve"
        )
        muscles = drive_muscles(nerve.output, limb, "value")
        return Circuit(moving, pushing, integrator, motoneurons, *links, nerve, muscles)

    def _stage(
        self,
        trial: Trial,
        task: CenterOut | PerturbedReach,
        arrays: dict[str, SinusoidalArray],
        go: NeuronGroup,
        limb: Limb,
    ) -> None:
        """Show the target and the go cue to the network, and put the load on the hand."""
        reach, events = task if isinstance(task, CenterOut) else task.reach, trial.events

        def show(name: str, at: float) -> None:
            x, y = (_vector(trial, name) - reach.center) / self.position_range
            arrays["target"].encode(trial, complex(x, y), at)  # type: ignore[attr-defined]

        def apply(force: np.ndarray, at: float) -> None:
            trial.set(limb.body, "force_x", force[0], at)
            trial.set(limb.body, "force_y", force[1], at)

        load = _vector(trial, "load")
        apply(load, 0.0)
        trial.set(go, "g0", trial.conditions.get("go_strength", 1.0), events["go"])
        show("first_target" if "perturbed" in events else "target", events["target_on"])
        if isinstance(task, PerturbedReach) and "perturbed" in events:
            show("target", events["perturbed"])
            apply(load + _vector(trial, "push"), events["perturbed"])
            apply(load, events["perturbed"] + task.push_duration)


def _vector(trial: Trial, name: str) -> np.ndarray:
    return np.array([trial.conditions[f"{name}_x"], trial.conditions[f"{name}_y"]])
