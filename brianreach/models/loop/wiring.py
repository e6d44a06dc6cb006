"""The loop as it is being built: what its parts add to, and how they find and feed each other."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from brian2 import BrianObject, Group, NeuronGroup, Subgroup
from numpy.typing import ArrayLike

from brianreach.circuits.arrays.sinusoidal_array import SinusoidalArray
from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.delay_line import DELAY
from brianreach.circuits.common.rate_network import RateNetwork
from brianreach.circuits.loop.relay_array import vector_weights
from brianreach.engine.experiment import Carried, Experiment, Population, Trace, Unbroken, whole
from brianreach.engine.isolation import seed_brian
from brianreach.engine.planning.refusals import members_of
from brianreach.engine.probing.groups import is_population, threshold_of
from brianreach.engine.trial import Trial, in_seconds
from brianreach.errors import ParameterError, suggest
from brianreach.models.loop.part import Part
from brianreach.models.loop.ports import Feed, Port, sums_in
from brianreach.models.loop.staging import Staging, run_at_onset
from brianreach.parameters import Spec, convert
from brianreach.tasks.cues import Cue
from brianreach.tasks.reaching import Script

if TYPE_CHECKING:
    from brianreach.models.spiking_cortex import SpikingCortex

__all__ = ["Loop"]

ARRAYS = (
    "target",  # the target, from the hand's start
    "perceived",  # the hand, as the efference copy and the senses place it
    "area5",  # target - perceived
    "motor",  # GO times that difference: a velocity
    "load",  # the force that the spindles' errors have revealed
    "phasic_tonic",  # inertial force - load
)
#: The time step of the arm and of what else is slow, to the nearest whole number of steps.
SLOW_STEP = 1e-3
#: Sets the streams of further parts apart from those that a generator spawns.
_FURTHER = 2**31

_Cue = TypeVar("_Cue", bound=Cue)


class Loop:
    """A `SpikingCortex` while it is being built, to which each `Part` adds itself.

    ``loop["area5"]`` is the Brian2 group of that name. A port is a named input of a population, to
    which `feed` connects any number of sources.

    Parameters
    ----------
    model
        The model that is being built, whose settings a part may read as ``loop.model``.
    script
        The trials and their cues.

    Attributes
    ----------
    start
        Where the hand starts, in metres from the shoulder.
    position_range
        The distance that an array codes as a unit vector in this task, in metres.
    longest_run
        The most seconds for which the network runs without a reset.
    limb, slow_step
        What the loop moves, whose state is in ``limb.body``, and the seconds between its steps.
    rates
        A `RateNetwork`, to which a part may add small rate-coded populations.
    arrays
        By name, the spiking arrays, with each cell's preferred direction in ``directions``.
    ports
        By name, the inputs that can be fed.
    kinematics, carried, inputs, metadata, unbroken
        As in `Experiment`. A part may add to them.
    """

    limb: Any

    def __init__(self, model: "SpikingCortex", script: Script) -> None:
        self.model, self.start = model, np.array(script.task.center, dtype=float)
        self.slow_step = model.step * round(SLOW_STEP / model.step)
        self.position_range, self.longest_run = model.range_for(script), script.longest_run()
        self.unbroken: Unbroken | None = None
        self.rates = RateNetwork()
        self.arrays: dict[str, SinusoidalArray] = {}
        self.ports: dict[str, Port] = {}
        self.kinematics: dict[str, Trace] = {}
        self.carried: dict[str, Carried] = {}
        self.inputs: dict[str, tuple[Group, str]] = {}
        self.metadata: dict[str, Any] = {"signal_units": {}}
        self._signals: dict[str, Trace] = {}
        self._populations: dict[str, Population] = {}
        self._added: list[Any] = [self.rates]
        self._staging = Staging(script)

    def __getitem__(self, name: str) -> Any:
        groups = self._groups()
        if name not in groups:
            raise ParameterError(f"the loop has no population {name!r}: {suggest(name, groups)}")
        return groups[name]

    def __contains__(self, name: str) -> bool:
        return name in self._groups()

    def add(self, *objects: BrianObject | Circuit) -> None:
        """Add Brian2 objects to the network, so that they are simulated with it.

        Parameters
        ----------
        *objects
            Brian2's groups and synapses, or circuits of them.
        """
        self._added += objects

    def add_array(self, array: SinusoidalArray, scale: float) -> None:
        """Add a spiking array, record it, and open a port of its name.

        Parameters
        ----------
        array
            The cells.
        scale
            What they code as a unit vector, in metres, m/s or newtons.
        """
        name, tuning = array.group.name, next(iter(array.axes.values()))
        encoders = np.column_stack([tuning.real, tuning.imag]) / scale
        decoders = getattr(array, "readout", None)
        if decoders is None:
            decoders = vector_weights(tuning, array.baselines, np.ones(len(tuning)))
        self.add(array)
        self.arrays[name] = array
        self._open(name, Port(array.group, array.further_input, encoders, scale * decoders))
        self._staging.scatter(array)
        self.record(array.population())

    def add_port(self, name: str, group: Group, variable: str) -> None:
        """Open an input of a population to `feed`.

        Parameters
        ----------
        name
            The port's name.
        group
            A `NeuronGroup` that has been added.
        variable
            One of its variables that has no equation, such as ``drive : 1`` or ``I : amp``.
        """
        group = self._member(group)
        declared = group.equations.values() if isinstance(group, NeuronGroup) else ()
        free = [one.varname for one in declared if one.type == "parameter" and not one.flags]
        if variable not in free:
            raise ParameterError(
                f"a port is a variable of a whole NeuronGroup with no equation and no flag, and "
                f"{group.name} has none called {variable!r}: {suggest(variable, free)}"
            )
        self._open(name, Port(group, lambda: (group, variable)))

    def feed(
        self,
        port: str,
        source: str | Group,
        weights: ArrayLike,
        *,
        delay: float = 0.0,
        variable: str | None = None,
        synapse_time: float = 0.005,
    ) -> None:
        """Connect a population to a port, by adding ``weights @ source`` to the port's input.

        Parameters
        ----------
        port
            The port's name. A spiking array's port takes spikes/s for each of its cells.
        source
            A population that has been added, or its name. One that spikes counts as its rates in
            spikes/s, and any other as its variable ``activity``.
        weights
            A row for each cell of the port and a column for each cell of the source, in SI units.
            An array also takes two rows, which add x and y to the vector that it holds. One number
            joins the cells one to one. The matrix may be one of SciPy's sparse ones.
        delay
            The conduction delay, in seconds.
        variable
            The variable of the source to send instead.
        synapse_time
            The time constant, in seconds, with which a spike's effect decays.
        """
        into, group = self._port(port), self._member(source)
        matrix = into.checked(weights, group, f"the port {port}")
        delay = convert(in_seconds(delay, "delay"), float, DELAY, "delay")
        feed, sums = Feed(self.rates, group, into), list(sums_in(self._objects()))
        if variable is None and "spike" in getattr(group, "events", ()):
            brief = Spec("synapse_time", unit="s", low=self.model.step, high=60)
            tau = convert(in_seconds(synapse_time, "synapse_time"), float, brief, "synapse_time")
            feed.from_spikes(matrix, delay, tau, sums)
        elif (signal := variable or "activity") in group.variables:
            feed.from_rates(signal, matrix, delay, sums)
        else:
            hint = suggest(signal, [key for key in group.variables if key[0] != "_"])
            raise ParameterError(f"{group.name} has no {signal!r} to send as variable=: {hint}")

    def decoders(self, array: str) -> np.ndarray:
        """Two rows of weights that decode an array's vector from its rates in spikes/s.

        Parameters
        ----------
        array
            The array's name. The vector is in metres, m/s or newtons.
        """
        if (weights := self._port(array).decoders) is None:
            raise ParameterError(f"{array} is no spiking array: {suggest(array, self.arrays)}")
        return weights

    def record(self, population: Population | Group) -> None:
        """Give a population's cells rows in the units table, and keep their spikes or rates.

        Parameters
        ----------
        population
            A spiking group that has been added, or a `Population`, which can also state what is
            true of each cell.
        """
        if not isinstance(population, Population):
            group = self._member(population)
            population = Population(group.name, group)
        if self._populations.setdefault(population.name, population) is not population:
            raise ParameterError(f"{population.name} is recorded twice: give one another name")

    def record_signal(self, name: str, trace: Trace, unit: str = "") -> None:
        """Add a column to the recording's signals.

        Parameters
        ----------
        name
            The column's name.
        trace
            The variable to sample.
        unit
            Its unit, if Brian2 does not know it.
        """
        if self._signals.setdefault(name, trace) is not trace:
            raise ParameterError(f"there is a signal {name!r} already: choose another name")
        self.metadata["signal_units"] |= {name: unit} if unit else {}

    def on(self, kind: type[_Cue], respond: Callable[[Trial, _Cue], object]) -> None:
        """Respond to the task's cues of one kind.

        Parameters
        ----------
        kind
            A class of cue, such as `Target`.
        respond
            Called with the trial and the cue, before the run. It gives the part its input with
            ``trial.set(group, variable, value, at=cue.at)``.
        """
        if not (isinstance(kind, type) and issubclass(kind, Cue)):
            raise ParameterError(f"a part hears a class of cue, such as tasks.Go, not {kind!r}")
        self._staging.listeners.append((kind, respond))

    def at_each_reach(self, group: Group, statements: str) -> None:
        """In a session without resets, run statements whenever a new target's trial begins.

        Other tasks reset the whole network for each trial, and there this does nothing.

        Parameters
        ----------
        group
            The cells in which they run.
        statements
            In Brian2's syntax, such as ``"v = 0"``.
        """
        if self.unbroken:
            self.add(*run_at_onset(self.unbroken.referee, self._member(group), statements))

    def assemble(
        self, built_in: Sequence[Part], further: Sequence[Part], rng: np.random.Generator
    ) -> Experiment:
        """Add the parts in turn, and stage the trials. The model calls this, and no part does.

        Parameters
        ----------
        built_in
            The parts that share `rng`.
        further
            The parts that each have random numbers of their own, which follow from their names.
        rng
            The model's generator.
        """
        parts = {part.name: self._add_part(part, rng) for part in built_in}
        seeds: Any = rng.bit_generator.seed_seq
        for part in further:
            if part.name in parts:
                raise ParameterError(f"two parts are called {part.name}: give one another name")
            key = (*seeds.spawn_key, _FURTHER, *part.name.encode())
            own = np.random.default_rng(np.random.SeedSequence(seeds.entropy, spawn_key=key))
            seed_brian(int(own.integers(2**63)))  # for a part that sets a variable to "rand()"
            parts[part.name] = self._add_part(part, own)
        self._lesion()
        return Experiment(
            self._added,
            self._staging.staged_trials(rng),
            list(self._recorded()),
            kinematics=self.kinematics,
            signals=self._signals,
            sample_interval=2 * self.slow_step,
            metadata=self.metadata,
            carried=self.carried,
            inputs=self.inputs,
            parts=parts,
            own_noise=[part.name for part in further],
            unbroken=self.unbroken,
        )

    def _add_part(self, part: Part, rng: np.random.Generator) -> list[BrianObject]:
        """Returns the objects that it added."""
        before = {member.id for member in self._objects()}
        part.add_to(self, rng)
        summed: dict[Any, str] = {}
        for one in (one for one in sums_in(self._objects()) if isinstance(one.target, NeuronGroup)):
            if summed.setdefault(one.target_var, one.group.name) != one.group.name:
                raise ParameterError(
                    f"{summed[one.target_var]} and {one.group.name} both sum into "
                    f"{one.target.name}.{one.target_var.name}, and Brian2 allows only one: "
                    "use loop.feed, whose ports take any number of inputs"
                )
        return [member for member in self._objects() if member.id not in before]

    def _lesion(self) -> None:
        spiking = {name: one for name, one in self._populations.items() if one.rate is None}
        for name in self.model.lesions:
            if name == "proprioception":
                self.rates.lesion({"spindles", "hand_velocity"} & set(self.rates.populations))
            elif name in spiking and isinstance(group := spiking[name].group, Subgroup):
                raise ParameterError(
                    f"{name} is a subgroup, so use br.Silence in place of a lesion"
                )
            elif name in spiking:
                threshold_of(group, spiking[name].event).active = False
            elif name not in ARRAYS:  # a cursor has no arrays for force
                hint = suggest(name, [*spiking, "proprioception"])
                raise ParameterError(f"lesions cannot be {name!r}: {hint}")

    def _recorded(self) -> Iterator[Population]:
        names, most = set(self.model.recorded), self.model.recorded_cells
        for name in sorted(names - {*ARRAYS, *self._populations}):
            raise ParameterError(f"recorded cannot be {name!r}: {suggest(name, self._populations)}")
        for name, population in self._populations.items():
            if name in names or names == set(ARRAYS):
                yield dataclasses.replace(population, cells=population.recorded[:most])

    def _objects(self) -> list[BrianObject]:
        return members_of(self._added)

    def _groups(self) -> dict[str, Group]:
        return {member.name: member for member in self._objects() if is_population(member)}

    def _member(self, given: Any) -> Group:
        if isinstance(given, str):
            return self[given]
        if not isinstance(group := getattr(given, "group", given), Group):
            raise ParameterError(f"{given!r} is no population: give a Brian2 group, or its name")
        if whole(group).id not in {member.id for member in self._objects()}:
            raise ParameterError(f"{group.name} is not in the loop yet: call loop.add with it")
        return group

    def _open(self, name: str, port: Port) -> None:
        if self.ports.setdefault(name, port) is not port:
            raise ParameterError(f"the loop has a port {name!r} already: choose another name")

    def _port(self, name: str) -> Port:
        if name not in self.ports:
            raise ParameterError(
                f"the loop has no port {name!r}: choose from {', '.join(self.ports)}, "
                "or open one first with loop.add_port"
            )
        return self.ports[name]
