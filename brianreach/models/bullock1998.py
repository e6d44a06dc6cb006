"""Areas 4 and 5, the spinal cord and one joint, after Bullock, Cisek & Grossberg 1998."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from brian2 import NeuronGroup

from brianreach.circuits.common.rate_network import OPPOSITE, SAME, RateNetwork
from brianreach.circuits.common.spike_readout import KINDS, SpikeReadout
from brianreach.circuits.corticospinal.load_compensation import LoadCompensation
from brianreach.circuits.corticospinal.spindles import Spindles
from brianreach.circuits.corticospinal.vite import GoCascade, Vite
from brianreach.engine.experiment import Experiment, Model, Population, Trace, Trial
from brianreach.errors import ParameterError
from brianreach.limbs.coupling import Limb
from brianreach.limbs.python_limb import Mechanics, PythonLimb, check_mechanics
from brianreach.limbs.single_joint import SingleJoint
from brianreach.parameters import FROM_PRESET, parameter
from brianreach.tasks.joint_reach import JointReach, JointSeries

__all__ = ["CorticoSpinalCircuit"]

#: Each population, and the cells that the paper takes it for (its Table 1).
CELL_TYPES = {
    "TPV": "area 5 or 7b",
    "DV": "area 5 phasic",
    "PPV": "area 5 tonic",
    "GO": "globus pallidus",
    "DVV": "area 4 phasic-MT",
    "OPV": "area 4 tonic",
    "IFV": "area 4 phasic-RT",
    "SFV": "unidentified",
    "OFPV": "area 4 phasic-tonic",
    "alpha": "alpha motoneuron",
    "gamma_static": "static gamma motoneuron",
    "gamma_dynamic": "dynamic gamma motoneuron",
    "Ia": "primary afferent",
    "II": "secondary afferent",
}
CORTICAL = ("DV", "PPV", "DVV", "OPV", "IFV", "OFPV")
PATHWAYS = (
    *("TPV-DV", "PPV-DV", "DV-DVV", "GO-DVV", "DVV-OPV", "PPV-OPV", "OPV-PPV"),
    *("OPV-gamma_static", "DVV-gamma_dynamic", "gamma_static-spindle", "gamma_dynamic-spindle"),
    *("spindle-Ia", "spindle-II", "Ia-PPV", "Ia-IFV", "II-IFV", "Ia-SFV", "SFV-SFV"),
    *("OPV-OFPV", "IFV-OFPV", "SFV-OFPV", "OFPV-alpha", "Ia-alpha", "alpha-joint"),
)
LESIONS = (*PATHWAYS, *CELL_TYPES, "spindle")
_HOLD_A_POSITION = (
    ("TPV", "activity"),
    ("PPV", "activity"),
    ("OPV", "activity"),
    ("alpha", "before"),
)


@dataclass(frozen=True, kw_only=True)
class CorticoSpinalCircuit(Model):
    """The cortico-spinal circuit of Bullock, Cisek & Grossberg 1998, which moves one joint.

    Rate-coded cells of areas 4 and 5 generate the trajectory, by vector integration to endpoint
    (VITE), and feedback from muscle spindles compensates for loads. Use it to study cell types,
    loads, lesions and deafferentation. It does `JointReach` and `JointSeries`.

    The defaults are those of the paper's appendix, and the preset ``feedforward`` is that of its
    Figs. 3, 4 and 10. Settings keep the paper's units, whose time unit is 10 ms, except ``delay``
    and ``step``. Recordings are in seconds and fractions of the joint's range:

    - kinematics: ``position`` and ``velocity``, every 1 ms.
    - signals: every cell's activity (``DV1``, ``DV2``, ..., ``GO``) and the net muscle ``force``.
      Channel 1 pulls towards position 1.
    - trials: ``condition, start_position, target_position, go_signal, load, inertial_load``, the
      times ``target_on`` and ``go``, and those of any load, pause or servo.
    - units: the cells of the ``recorded`` populations, with ``cell_type`` and ``channel``. `Vite`
      and `LoadCompensation` spell out the populations' names.
    - rates, every 10 ms, or else spikes: ``rate_scale`` times the activity. That scale is ours.

    Brian2 freezes summed inputs during a step, which makes any Runge-Kutta method first order. So
    cells that follow their inputs at once are evaluated in the order of the signal's flow, and the
    others advance by the two-step Adams-Bashforth rule. The error falls with the square of the
    step, except that impacts, a servo's grip, a pause in GO and the jump of a ``pid_only`` command
    are timed to within one step. A delay that is not a multiple of the step is interpolated, and a
    joint too light for the step is refused.

    Examples
    --------
    >>> CorticoSpinalCircuit(lesions=["PPV-OPV"]).replace(h=0.05).compensation.static_gain
    0.05
    """

    tasks = (JointReach, JointSeries)
    presets = {
        "feedback": {"delay": 0.03, "agonist_inertial_gain": None},
        "feedforward": {"delay": 0.0, "agonist_inertial_gain": 150.0},
    }

    step: float = parameter(1e-3, "time step", symbol="dt", unit="s", low=1e-6, high=2e-3)
    preset: str = parameter(
        "feedback",
        "feedback has delayed spindle signals; feedforward has no delay and a stronger launching "
        "burst, as if from a trained cerebellum",
        choices=tuple(presets),
    )
    delay: float = parameter(
        FROM_PRESET,
        "delay from the spindles to cortex (the paper's 3 time units are 0.03 s)",
        symbol="tau",
        unit="s",
        low=0,
        high=0.9,
        source="eq. 12",
    )
    agonist_inertial_gain: float | None = parameter(
        FROM_PRESET,
        "inertial_gain of the muscle that pulls towards the target (None: as for the other)",
        symbol="lambda1",
        low=0,
        high=1e4,
        source="Fig. 3",
    )
    lesions: tuple[str, ...] = parameter(
        (),
        "pathways to cut, such as PPV-OPV, or populations whose output is cut",
        choices=LESIONS,
    )
    pid_only: bool = parameter(
        False,
        "whether to bypass the trajectory generator, so that spindle feedback works from the "
        "target itself, as a PID controller",
        source="Fig. 11",
    )
    go_cascade: GoCascade = parameter(GoCascade(), "settings of the GO signal")
    vite: Vite = parameter(Vite(), "settings of the trajectory generator")
    compensation: LoadCompensation = parameter(LoadCompensation(), "settings of the force commands")
    spindles: Spindles = parameter(Spindles(), "settings of the muscle spindles")
    joint: SingleJoint = parameter(SingleJoint(), "settings of the joint and its muscles")
    limb: Mechanics | None = parameter(None, "your own limb in Python (None: the built-in joint)")
    recorded: tuple[str, ...] = parameter(
        CORTICAL, "the populations to record as units", choices=tuple(CELL_TYPES)
    )
    rate_scale: float = parameter(
        100.0, "firing rate of a unit whose activity is 1", unit="spikes/s", low=0, high=1e4
    )
    spikes: str | None = parameter(
        None, "how units turn their rates into spikes (None: record the rates)", choices=KINDS
    )
    copies: int = parameter(
        1, "number of spiking units for each rate-coded cell", low=1, high=10_000
    )

    def check(self) -> None:
        if self.spikes and self.rate_scale * self.step > 0.5:
            raise ParameterError(
                f"a cell fires at most once a step, which is too seldom for a rate_scale of "
                f"{self.rate_scale:g}: lower that, or lower step to {0.5 / self.rate_scale:.2g} s"
            )
        if self.limb is not None:
            check_mechanics(self.limb)
        elif self.step > self.joint.longest_step:
            raise ParameterError(
                f"this joint is too quick for a step of {self.step:g} s: "
                f"lower step to {self.joint.longest_step:.2g} s or less, or give it more inertia"
            )

    def network(self, body: NeuronGroup) -> RateNetwork:
        """The circuit alone, with its lesions, for use in a Brian2 network of your own.

        Set ``populations["TPV"].activity`` (the target) and ``populations["GO"].g0`` in the result.
        Each of its ``pathways`` is a `Synapses`, under the name ``SOURCE-TARGET``.

        Parameters
        ----------
        body
            The limb to move, such as ``SingleJoint().limb(0.3).body``. The circuit starts at rest
            at its position.
        """
        network = RateNetwork()
        self.go_cascade.add_to(network)
        self.vite.add_to(network)
        reference = "TPV" if self.pid_only else "OPV"
        self.spindles.add_to(network, body, reference=reference)
        network.connect("Ia", "PPV", delay=self.delay, s_difference=SAME - OPPOSITE)
        self.compensation.add_to(network, body, self.delay, reference=reference)
        lesions = set(self.lesions)
        if self.pid_only:  # nothing hears the generator: neither its position nor its velocity
            lesions = lesions - {"OPV-OFPV", "OPV-gamma_static"} | {"DVV-gamma_dynamic"}
        network.lesion(lesions)
        for name, variable in _HOLD_A_POSITION:
            network.populations[name].set_states({variable: _opposed(body.position[0])})
        return network

    def build(self, task: JointReach | JointSeries, rng: np.random.Generator) -> Experiment:
        limb = self._limb(task)
        body = limb.body
        network = self.network(body)
        trials = []
        for reach in task.reaches:
            for trial in reach.trials():
                self._instruct(trial, reach, network.populations)
                _handle(trial, reach, body)
                trials.append(trial)

        groups = {name: network.populations[name] for name in CELL_TYPES}
        signals = {
            name + str(cell + 1) * (len(group) > 1): Trace(group, "activity", cell)
            for name, group in groups.items()
            for cell in range(len(group))
        }
        if self.limb is None:
            signals["force"] = Trace(body, "force")
        objects: list[Any] = [limb, network]
        units = [self._units(groups[name], objects, rng) for name in dict.fromkeys(self.recorded)]
        kinematics = {name: Trace(body, name) for name in ("position", "velocity")}
        return Experiment(objects, trials, units, kinematics, signals)

    def _limb(self, task: JointReach | JointSeries) -> Limb | PythonLimb:
        if self.limb is None:
            return self.joint.limb()
        if any(reach.servo or reach.wall or reach.inertial_load for reach in task.reaches):
            raise ParameterError(
                "an inertial load, a servo or a wall acts on the built-in joint only: leave it "
                "out of the task, and put it in your limb's own step"
            )
        inputs = ["alpha1 : 1", "alpha2 : 1", "load : 1"]
        return PythonLimb(self.limb, inputs, ["position : 1", "velocity : Hz"], name="joint")

    def _instruct(self, trial: Trial, reach: JointReach, cells: dict[str, NeuronGroup]) -> None:
        """Start the network at rest, and give it the target and the GO signal."""
        for name, variable in _HOLD_A_POSITION:
            trial.set(cells[name], variable, _opposed(reach.start))
        trial.set(cells["TPV"], "activity", _opposed(reach.target), at=reach.target_on)
        switches = [reach.go_on, *(reach.pause or ())]
        trial.play(cells["GO"], "g0", switches, [reach.go, 0, reach.go][: len(switches)])
        if self.agonist_inertial_gain is not None:
            gains = [self.agonist_inertial_gain, self.compensation.inertial_gain]
            trial.set(cells["IFV"], "gain", gains if reach.target >= reach.start else gains[::-1])

    def _units(
        self, group: NeuronGroup, objects: list[Any], rng: np.random.Generator
    ) -> Population:
        """A population as rates or as spikes. What that needs is appended to `objects`."""
        name = group.name
        group.namespace["rate_scale"] = self.rate_scale
        truth: dict[str, Any] = {
            "cell_type": CELL_TYPES[name],
            "channel": np.arange(len(group)) + 1,
        }
        if self.spikes is None:
            group.variables.add_subexpression("rate", "rate_scale*activity")
            return Population(name, group, truth, rate="rate")
        readout = SpikeReadout(
            group,
            "rate_scale*activity",
            kind=self.spikes,
            copies=self.copies,
            rng=rng,
            name=f"{name}_spikes",
        )
        objects.append(readout)
        truth["channel"] = readout.source_cells + 1
        return Population(name, readout.group, truth, typical_rate=self.rate_scale / 2)


def _opposed(position: float) -> list[float]:
    """A position of the joint, as the positions of its two muscles."""
    return [position, 1 - position]


def _handle(trial: Trial, reach: JointReach, body: NeuronGroup) -> None:
    """Start the joint at rest, and apply the loads, the servo and the wall."""
    for name, value in SingleJoint.rest_state(reach.start).items():
        if name in body.variables:
            trial.set(body, name, value)
    trial.set(body, "load", reach.load, at=reach.load_on)
    if reach.load_off is not None:
        trial.set(body, "load", 0.0, at=reach.load_off)
    if reach.inertial_load:
        trial.set(body, "inertial_load", reach.inertial_load)
    if servo := reach.servo:
        trial.set(body, "servo_position", servo.position)
        trial.set(body, "servo_arrival", servo.arrive)
        trial.play(body, "servo", [servo.grip, servo.release], [1, 0])
    if wall := reach.wall:
        trial.set(body, "highest" if wall.position > reach.start else "lowest", wall.position)
        trial.set(body, "yield_force", wall.yield_force)
