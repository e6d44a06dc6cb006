"""What a model hands to the engine: Brian2 objects, trials to run, and what to record."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from brian2 import Group, NetworkOperation, Subgroup
from brian2.core.variables import ArrayVariable
from brian2.devices.device import Device, RuntimeDevice
from numpy.typing import ArrayLike

from brianreach import _moved
from brianreach.engine.trial import Trial
from brianreach.errors import SimulationError
from brianreach.parameters import Parameters, parameter


@dataclass(frozen=True)
class Population:
    """A group of cells to record. Each cell becomes a row of the recording's units table.

    Attributes
    ----------
    name
        What the units table calls the population.
    group
        The Brian2 group that holds the cells.
    truth
        Ground truth to add to the units table, such as preferred directions: for each column's
        name, a value for each cell of `group`.
    rate
        The variable that holds a rate-coded cell's rate in spikes/s. Left out, spikes are recorded.
    cells
        Indices of the cells to record; all of them if left out.
    typical_rate
        A rough mean rate in spikes/s, used only to estimate the size of the recording.
    event
        The event that counts as a spike: one of the group's own ``events``, if you like.
    """

    name: str
    group: Group
    truth: Mapping[str, ArrayLike] = field(default_factory=dict)
    rate: str | None = None
    cells: ArrayLike | None = None
    typical_rate: float = 20.0
    event: str = "spike"

    @property
    def recorded(self) -> np.ndarray:
        """The indices of the recorded cells, in order."""
        return np.arange(len(self.group)) if self.cells is None else np.unique(self.cells)


@dataclass(frozen=True)
class Trace:
    """A variable to sample over time, as a column of the recording's kinematics or signals.

    A sample is taken after that step's summed variables are worked out. So a trace of a summed
    variable is one step ahead of a `StateMonitor`, which samples before them.

    Parameters
    ----------
    group, variable
        A Brian2 group or `Synapses`, and the name of one of its variables or subexpressions.
    cell
        One index, several, or None for all. Several give the columns ``NAME_INDEX``.
    scale
        The samples are in SI units, multiplied by this.
    """

    group: Group
    variable: str
    cell: int | Sequence[int] | None = 0
    scale: float = 1.0


@dataclass(frozen=True)
class Carried:
    """A variable that starts each trial where the last one left it, such as learnt weights.

    Attributes
    ----------
    group, variable
        A Brian2 group or `Synapses`, and the name of the variable.
    limit
        The run stops with an error if the absolute value of the variable passes this.
    each_trial
        Whether the recording's ``states`` keep it after every trial, or only after the last.
    """

    group: Group
    variable: str
    limit: float = 1e12
    each_trial: bool = True


@dataclass(frozen=True)
class Unbroken:
    """Makes an experiment's trials follow each other in one run, with no reset between them.

    What a trial sets is undone when the next begins. Its times fall on the referee's clock.

    Attributes
    ----------
    referee
        One cell, whose spike ends a trial as a ``hit``. Otherwise a trial lasts its duration.
    duration
        Seconds after which the run ends, even if trials are left. One that it cuts short has no row
        in the trials table.
    trials
        Leave this out. The engine keeps the trials here after it has joined them into one run.
    """

    referee: Group
    duration: float | None = None
    trials: Sequence[Trial] = ()


@dataclass(frozen=True)
class Experiment:
    """What `Model.build` returns: a network, the trials to run on it, and what to record.

    Attributes
    ----------
    objects
        Brian2 objects, or iterables of them such as circuits, in their initial state.
    trials
        The trials in order, each with its inputs.
    populations
        The cells to record as units.
    kinematics, signals
        By name, the columns of those two tables of the recording.
    sample_interval
        Seconds between samples of the kinematics and the signals.
    rate_interval
        Seconds between samples of rate-coded populations.
    metadata
        Plain data that the build worked out and the recording should keep.
    carried
        By name, the variables that are not reset between trials. Such trials run in order.
    inputs
        By name, the group and variable of each input that a `Stepper` may give.
    unwatched
        ``"group.variable"`` for each variable that may pass 1e12 or be NaN without having diverged.
    parts
        By name, some of `objects` that belong together. `describe` draws them as one.
    own_noise
        Names of `parts` that get a random stream of their own, so that adding one does not change
        the noise of the rest.
    unbroken
        If this is given, the network is not reset between trials.
    """

    objects: Sequence[Any]
    trials: Sequence[Trial]
    populations: Sequence[Population] = ()
    kinematics: Mapping[str, Trace] = field(default_factory=dict)
    signals: Mapping[str, Trace] = field(default_factory=dict)
    sample_interval: float = 1e-3
    rate_interval: float = 1e-2
    metadata: Mapping[str, Any] = field(default_factory=dict)
    carried: Mapping[str, Carried] = field(default_factory=dict)
    inputs: Mapping[str, tuple[Group, str]] = field(default_factory=dict)
    unwatched: Sequence[str] = ()
    parts: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    own_noise: Sequence[str] = ()
    unbroken: Unbroken | None = None


@dataclass(frozen=True, kw_only=True)
class Model(Parameters, ABC):
    """The base class of models: a set of settings, and a `build` that makes the Brian2 network.

    To write your own, subclass it as a frozen dataclass, declare each setting with `parameter`,
    list the task classes that it can do in ``tasks``, and write `build`.
    """

    #: The task classes that `build` accepts.
    tasks: ClassVar[tuple[type, ...]] = ()
    #: Has no effect, since every call builds its network. It is kept for programs that set it.
    reusable: ClassVar[bool] = False
    #: Whether it reads a task's settings alone, and so would miss the cues that a subclass adds.
    ignores_cues: ClassVar[bool] = False

    step: float = parameter(
        1e-4, "time step of the simulation", symbol="dt", unit="s", low=1e-6, high=1e-2
    )

    @abstractmethod
    def build(self, task: Any, rng: np.random.Generator) -> Experiment:
        """Create the network and its trials. Brian2's default clock already ticks at `step`.

        Pass constants through each Brian2 object's own ``namespace``.

        Parameters
        ----------
        task
            What happens in each trial. It is an instance of one of the classes in ``tasks``.
        rng
            Draw every random parameter from this, so that a seed always gives the same network.
        """

    def review(self, task: Any) -> None:
        """Override this to warn of, or refuse, a task that these settings cannot do well.

        Parameters
        ----------
        task
            The task that is about to be run.
        """

    def how_fitted(self) -> str:
        """Override this to say, in a sentence, what was fitted to data. Reports begin with it."""
        return ""

    def memory_needed(self, task: Any) -> float:
        """Override this to estimate the bytes that `build` needs, so that too many are refused.

        Parameters
        ----------
        task
            The task that is about to be run.
        """
        return 0.0


class Operation(NetworkOperation):
    """A `NetworkOperation` that the engine restarts for each trial, and may compile instead."""

    def start_trial(self) -> None:
        """Forget any state that is kept in Python."""

    def hand_over(self) -> bool:
        """Let compiled objects take over this operation's work. False if there are none."""
        return False

    def exchanged(self) -> Sequence[ArrayVariable]:
        """Every variable that it reads or writes, if a compiled network may call back into it."""
        return ()


def in_rounds(task: Any) -> tuple[Any, int]:
    """`Task.in_rounds`, for a task of any class."""
    return task.in_rounds() if hasattr(task, "in_rounds") else (task, 1)


def whole(group: Group) -> Group:
    """The group of which a subgroup is a part."""
    return group.source if isinstance(group, Subgroup) else group


def stands_for(helper: Group, owner: Group, delay: float = 0.0) -> None:
    """Have `describe` count a group as a piece of `owner`, which passes on `delay` seconds late."""
    helper.add_attribute("stands_for")
    helper.stands_for = (owner, delay)


def calls_python(device: Device) -> bool:
    """Whether one of Brian2's devices runs a `NetworkOperation`."""
    return isinstance(device, RuntimeDevice)


def leave_python(operation: NetworkOperation) -> None:
    """Hand an operation over for a device that would skip it in silence, or else refuse it."""
    if not (isinstance(operation, Operation) and operation.hand_over()):
        raise SimulationError(
            f"{operation.name} is plain Python, which Brian2's standalone devices cannot call: "
            "write it as equations, as a Limb is, or use Brian2's runtime device or br.simulate"
        )
    operation.active = False


__getattr__ = _moved.forwarding(__name__)
