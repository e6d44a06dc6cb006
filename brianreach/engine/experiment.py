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
    """Cells to record as units.

    Attributes
    ----------
    truth
        Columns of the units table, a value for each cell of `group`.
    rate
        The variable that holds a rate-coded cell's rate in spikes/s. Left out, spikes are recorded.
    cells
        Indices of the cells to record; all of them if left out.
    typical_rate
        Spikes/s, used only to foresee the size of the recording.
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
    """A variable or subexpression of a group or of `Synapses`, in SI units times `scale`.

    `cell` is one index, several, or None for all. Several give the columns ``NAME_INDEX``.

    A sample is taken after that step's summed variables are worked out. So a trace of a summed
    variable is one step ahead of a `StateMonitor`, which samples before them.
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
    limit
        The run stops, naming the variable, if a value's size passes this.
    each_trial
        Whether the recording's ``states`` keep it after every trial, or only after the last.
    """

    group: Group
    variable: str
    limit: float = 1e12
    each_trial: bool = True


@dataclass(frozen=True)
class Unbroken:
    """Has an experiment's trials follow each other in one run, with no reset between them.

    What a trial sets is undone when the next begins. Its times fall on the referee's clock.

    Attributes
    ----------
    referee
        One cell, whose spike ends a trial as a ``hit``. Otherwise a trial lasts its duration.
    duration
        Seconds after which the run ends, even if trials are left. One that it cuts short has no row
        in the trials table.
    trials
        The engine keeps the trials here, once it has made one run of them.
    """

    referee: Group
    duration: float | None = None
    trials: Sequence[Trial] = ()


@dataclass(frozen=True)
class Experiment:
    """A built network, its trials, and what goes into the `Recording`.

    Attributes
    ----------
    objects
        Brian2 objects, or iterables of them such as circuits, in their initial state.
    kinematics, signals
        Columns of those tables, sampled every `sample_interval` seconds.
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
        Those of `parts` whose noise is a stream of its own, and leaves the others' as it was.
    unbroken
        Given, the network is not reset between the trials.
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
    """Parameters, and a `build` that turns them into Brian2 objects for any back end."""

    #: The task classes that `build` accepts.
    tasks: ClassVar[tuple[type, ...]] = ()
    #: Has no effect, since every call builds its network. It is kept for programs that set it.
    reusable: ClassVar[bool] = False
    #: Whether it reads a task's settings alone, and so would miss the cues that a subclass adds.
    ignores_cues: ClassVar[bool] = False

    step: float = parameter(1e-4, "time step", symbol="dt", unit="s", low=1e-6, high=1e-2)

    @abstractmethod
    def build(self, task: Any, rng: np.random.Generator) -> Experiment:
        """Create the network. Brian2's default clock already ticks at `step`.

        Draw every random parameter from `rng`, so that both back ends get the same network, and
        pass constants through each object's own ``namespace``.
        """

    def review(self, task: Any) -> None:
        """Warn of, or refuse, a task that is of the right class but too much for these settings."""

    def memory_needed(self, task: Any) -> float:
        """The bytes that `build` will need, if that can be large."""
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
