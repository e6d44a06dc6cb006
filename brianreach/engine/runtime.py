"""The back end that needs no compiler: Brian2's run-time code, stepped through its schedule."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from brian2 import EventMonitor, Network, second

from brianreach.engine.experiment import Operation
from brianreach.engine.isolation import PrivateBrian, seed_brian
from brianreach.engine.layout import State, TrialOutput
from brianreach.engine.planning.plan import Plan
from brianreach.engine.planning.refusals import explaining_brian
from brianreach.engine.planning.watch import WATCH_EVERY
from brianreach.engine.trial import Change
from brianreach.errors import SimulationError

#: Brian2's rule: two clocks tick together if they are within this share of the shorter period.
_TOGETHER = 1e-4


class RuntimeBackend:
    """Runs one trial at a time, each from the stored initial state."""

    parallel = False
    #: Steps between reports of progress.
    stride = 256

    def __init__(self, plan: Plan, brian: PrivateBrian) -> None:
        self.plan, self.brian = plan, brian
        plan.network.store()

    def start(self, number: int, carried: Sequence[Change]) -> "RuntimeTrial":
        """Begin a trial, with the carried variables set first."""
        with self.brian.entered(), explaining_brian(self.plan.network):
            return RuntimeTrial(self.plan, self.brian, number, carried)


class RuntimeTrial:
    """A trial under way. ``Network.run`` cannot pause without making all its code again."""

    def __init__(
        self, plan: Plan, brian: PrivateBrian, number: int, carried: Sequence[Change]
    ) -> None:
        self._plan, self._brian, self._number, self._step = plan, brian, number, 0
        self._read = [0] * len(plan.monitors)
        network, step = plan.network, plan.layout.step
        self._due: dict[int, list[tuple[Change, np.ndarray]]] = defaultdict(list)
        for change in (*carried, *plan.trials[number].changes):
            for moment, row in zip(change.steps(step), change.values, strict=True):
                self._due[moment].append((change, row))
        network.restore()
        seed_brian(plan.noise_seeds[number])
        members = network.sorted_objects
        network._clocks = {member.clock for member in members}
        self._clocks = [_Ticking(clock) for clock in network._clocks]
        for clock in network._clocks:
            clock.set_interval(0 * second, plan.layout.trial_steps[number] * step * second)
        network.before_run({})
        for member in members:
            if isinstance(member, Operation):
                member.start_trial()

        keys = plan.noise_streams
        streams = {key: _OwnNoise(plan.noise_seeds[number], key) for key in keys.values()}

        @cache
        def scheduled(*due: _Ticking) -> list[Callable[[], None]]:
            clocks = [ticking.clock for ticking in due]
            return [
                partial(streams[keys[one.name]].run, one) if one.name in keys else one.run
                for one in members
                if one.active and one.clock in clocks
            ]

        self._scheduled = scheduled
        self._close = _TOGETHER * min([step, *(ticking.period for ticking in self._clocks)])

    def advance(self, steps: int, inputs: Sequence[Change] = ()) -> TrialOutput:
        """Give the inputs their values, run on, and return what the monitors saw meanwhile."""
        self._due[self._step] += [(change, change.values[0]) for change in inputs]
        # The watch reports overflow, with its name and time.
        network = self._plan.network
        with self._brian.entered(), explaining_brian(network), np.errstate(all="ignore"):
            for _ in range(steps):
                self._run_step()
        return [self._news(index) for index in range(len(self._read))]

    def finish(self) -> State:
        """Look for divergence once more, and return the carried variables."""
        self._watch(0)
        with self._brian.entered():
            self._plan.network.after_run()
        return {name: array.get_value().copy() for name, array in self._plan.carried.items()}

    def close(self) -> None:
        """There is nothing to free."""

    def _run_step(self) -> None:
        for change, row in self._due.pop(self._step, ()):
            change.variable.get_value()[change.first : change.first + len(row)] = row
        if self._step % WATCH_EVERY == 0 and self._step:
            self._watch(self._step)
        self._step += 1
        end = self._step * self._plan.layout.step - self._close
        while (now := min([one.time[0] for one in self._clocks], default=end)) < end:
            due = [one for one in self._clocks if one.time[0] < now + self._close]
            for run in self._scheduled(*due):
                run()
            for one in due:
                one.tick()
        if Network._globally_stopped or self._plan.network._stopped:
            raise SimulationError(
                f"Brian2 ended trial {self._number} after {self._step} of "
                f"{self._plan.layout.trial_steps[self._number]} steps: the network must not stop "
                "itself. To end a trial early, use a Stepper"
            )

    def _watch(self, step: int) -> None:
        for one in self._plan.watched:
            if step % one.every == 0 and not np.all(np.abs(one.variable.get_value()) <= one.bound):
                raise self._plan.divergence(one.label, self._number, self._step)

    def _news(self, index: int) -> np.ndarray:
        monitor, first = self._plan.monitors[index], self._read[index]
        times = monitor.variables["t"].get_value()
        self._read[index] = len(times)
        if isinstance(monitor, EventMonitor):
            ticks = np.rint(times[first:] / monitor.clock.dt_)
            cells = monitor.variables["i"].get_value()[first:]
            return np.column_stack([cells, ticks]).astype(np.int32)
        (variable,) = monitor.record_variables
        return np.array(monitor.variables[variable].get_value()[first:], dtype=float)


class _OwnNoise:
    """Random numbers for some objects, which leave those of the rest as they were."""

    def __init__(self, seed: int, key: int) -> None:
        self._state: Any = np.random.RandomState(np.random.MT19937([seed, key])).get_state()

    def run(self, member: Any) -> None:
        others = np.random.get_state()
        np.random.set_state(self._state)
        member.run()
        self._state = np.random.get_state()
        np.random.set_state(others)


class _Ticking:
    """A clock, with its arrays at hand."""

    def __init__(self, clock: Any) -> None:
        self.clock, self.period = clock, getattr(clock, "dt_", np.inf)
        self.time, self._count = (clock.variables[name].get_value() for name in ("t", "timestep"))

    def tick(self) -> None:
        if self.period == np.inf:  # it ticks at listed times
            self.clock.advance()
        else:
            self._count[0] += 1
            self.time[0] = self._count[0] * self.period
