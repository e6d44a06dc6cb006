"""`Stepper`: a model run a little at a time, with your own Python between the steps."""

import dataclasses
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from brian2 import Group

from brianreach.analysis.recording import Recording
from brianreach.engine.experiment import Model
from brianreach.engine.launch import Launch
from brianreach.engine.layout import Layout, Outcome, State, TrialOutput
from brianreach.engine.planning.carrying import Start
from brianreach.engine.probing.probes import Probes
from brianreach.engine.trial import Change, Place, in_seconds
from brianreach.engine.unbroken.cuts import Cuts
from brianreach.errors import ParameterError, SimulationError, keep_finished, suggest
from brianreach.parameters import Parameters, Spec, convert

_TIMEOUT = Spec("timeout", unit="s", low=2, high=86_400)


class Seen:
    """What was recorded during one `LiveTrial.step`.

    Attributes
    ----------
    time
        Seconds from the trial's start to the end of the step.
    """

    def __init__(self, time: float, output: TrialOutput, trial: "LiveTrial") -> None:
        self.time, self._output, self._trial, self._steps = time, output, trial, len(trial._pieces)

    @cached_property
    def counts(self) -> np.ndarray:
        """The spikes of each unit, in the order of `Stepper.units`."""
        stepper = self._trial._stepper
        fired = [units[self._output[index][:, 0]] for index, units in stepper._spiking.items()]
        # A cell that is not recorded is unit -1.
        shifted = np.concatenate([np.empty(0, np.intp), *fired]) + 1
        return np.bincount(shifted, minlength=stepper._unit_count + 1)[1:]

    @cached_property
    def signals(self) -> Mapping[str, float]:
        """The latest sample of each column of the kinematics and the signals."""
        return _Latest(self._trial._stepper._columns, self._trial._pieces, self._steps)


class _Latest(Mapping[str, float]):
    """Columns that are unpacked only when asked for."""

    def __init__(
        self, columns: dict[str, tuple[int, int, float]], pieces: list[TrialOutput], steps: int
    ) -> None:
        self._columns, self._pieces, self._steps = columns, pieces, steps

    def __getitem__(self, name: str) -> float:
        channel, column, scale = self._columns[name]
        earlier = (self._pieces[step][channel] for step in reversed(range(self._steps)))
        return scale * float(next(rows for rows in earlier if len(rows))[-1, column])

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __repr__(self) -> str:
        return repr(dict(self))


class LiveTrial:
    """One trial of a `Stepper`, or the whole of a session without resets.

    Attributes
    ----------
    number, conditions, events
        Its place in the task, its columns of the trials table, and times from its start.
    notes
        Put values here to add them to its row of the trials table.
    done
        Whether it has ended.
    """

    def __init__(self, stepper: "Stepper", number: int) -> None:
        plan = stepper._launch.plan
        self.number, self.done = number, False
        self.conditions = dict(plan.trials[number].conditions)
        self.events = {name: float(time) for name, time in plan.trials[number].events.items()}
        self.notes: dict[str, Any] = {}
        self._stepper, self._dt = stepper, plan.layout.step
        self._steps, self._length = 0, plan.layout.trial_steps[number]
        self._pieces: list[TrialOutput] = []
        self._cuts = Cuts(plan.layout.unbroken) if plan.layout.unbroken else None
        self._running = stepper._launch.start(number, stepper._state)
        self._bar = stepper._launch.progress_bar(stepper._progress) if self._cuts else None

    @property
    def duration(self) -> float:
        """Seconds for which it lasts, unless it is stopped."""
        return round(self._length * self._dt, 10)

    @property
    def time(self) -> float:
        """Seconds since its start."""
        return round(self._steps * self._dt, 10)

    @property
    def targets_done(self) -> int:
        """In a session without resets, how many rows of the trials table have ended; or else 0."""
        return len(self._cuts.steps) if self._cuts else 0

    def step(
        self, duration: float, inputs: Mapping[str, Any] | None = None, /, **named: Any
    ) -> Seen:
        """Set some inputs, run the network a little further, and return what was recorded.

        Parameters
        ----------
        duration
            Seconds to run, as a whole number of the model's steps. It stops at the trial's end.
        inputs, **named
            New values for inputs that the model's `Experiment` names, or for any stored variable,
            as ``{"arm.force_x": 2.0}`` or by its own name where that is unique. Each keeps its
            value until you, the task or the network change it.
        """
        if self.done:
            raise SimulationError(f"trial {self.number} has ended: step only while not trial.done")
        steps = float(in_seconds(duration, "a step's duration")) / self._dt
        if not 0.5 < steps < np.inf or abs(steps - round(steps)) > 1e-6 * steps:
            raise ParameterError(
                f"a step must last a whole number of the model's {self._dt:g} s, not {duration}"
            )
        changes = [self._stepper._change(*item) for item in {**(inputs or {}), **named}.items()]
        self._advance(min(round(steps), self._length - self._steps), changes)
        return Seen(self.time, self._pieces[-1], self)

    def stop(self) -> None:
        """End the trial now, or as soon as its last sample is whole."""
        if not self.done:
            quantum = self._stepper._launch.plan.quantum
            self._length = max(1, -(-self._steps // quantum)) * quantum
            self._stepper._steered = True
            self._advance(self._length - self._steps, [])

    def _advance(self, steps: int, changes: list[Change]) -> None:
        try:
            self._pieces.append(self._running.advance(steps, changes))
            self._steps += steps
            if self._cuts and self._bar is not None:
                self._cuts.follow(self._stepper._layout.hits(self._pieces[-1]), self._steps)
                self._bar.update(steps)
            if self._steps == self._length or (self._cuts and self._cuts.complete):
                self._stepper._finish(self, self._running.finish())
                self._close()
        except BaseException:
            self._stepper.close()
            raise

    def _close(self) -> None:
        self.done = True
        self._running.close()
        if self._bar is not None:
            self._bar.close()


class Stepper:
    """Run a model in closed loop with your own Python, such as a decoder or a controller.

    Iterate over it to get each trial. ``trial.step(seconds, **inputs)`` sets inputs and runs the
    network for that long. It returns each unit's spike ``counts`` and the latest ``signals``.

    Without inputs the recording is that of `simulate`. A trial that you leave unfinished runs to
    its end when the next is taken. An exception that leaves the ``with`` block has the trials that
    finished as its attribute ``recording``.

    Parameters
    ----------
    model, task, seed, backend, start, progress, tuned, interventions, sample_interval
        As for `simulate`.
    record
        As for `simulate`. Each step's ``signals`` then have these columns too.
    timeout
        Seconds for which a compiled network may give no sign of life before it counts as hung.

    Examples
    --------
    >>> import brianreach as br
    >>> model, task = br.models.EncodingModel(cells=20), br.tasks.CenterOut(repeats=1)
    >>> with br.Stepper(model, task, seed=1, progress=False) as live:
    ...     for trial in live:
    ...         while not trial.done:
    ...             seen = trial.step(0.02)
    ...     recording = live.recording()
    >>> seen.counts.shape, len(recording.trials)
    ((20,), 8)
    """

    def __init__(
        self,
        model: Model,
        task: Parameters,
        *,
        seed: int | None = 0,
        backend: str = "standalone",
        start: Start | None = None,
        progress: bool = True,
        tuned: bool = True,
        timeout: float = 20.0,
        record: Any = None,
        interventions: Any = None,
        sample_interval: float | None = None,
    ) -> None:
        patience = convert(timeout, float, _TIMEOUT, "timeout")
        self._launch = Launch(
            model,
            task,
            seed=seed,
            backend=backend,
            start=start,
            progress=progress,
            tuned=tuned,
            patience=patience,
            probes=Probes.of(record, interventions, sample_interval),
        )
        self._places = dict(self._launch.plan.inputs)
        self._outcomes: list[Outcome] = []
        self._state: State = {}
        self._current: LiveTrial | None = None
        self._first_step, self._steered, self._closed = 0, False, False
        self._progress = progress
        channels = list(enumerate(self._layout.channels))
        self._unit_count = len(self.units)
        self._spiking = {n: np.array(c.labels) for n, c in channels if c.table == "spikes"}
        self._columns = {
            label: (index, column, channel.scale)
            for index, channel in channels
            if channel.table in ("kinematics", "signals")
            for column, label in enumerate(channel.labels)
        }

    @property
    def _layout(self) -> Layout:
        return self._launch.plan.layout

    @property
    def units(self) -> pd.DataFrame:
        """The recording's units table."""
        return self._layout.skeleton.units.copy()

    def __len__(self) -> int:
        return len(self._layout.trial_steps)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self.close()
        if error is not None and (self._outcomes or (self._current and self._current.targets_done)):
            keep_finished(error, recording=self.recording())

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> LiveTrial:
        if (last := self._current) and not last.done:
            last._advance(last._length - last._steps, [])
        if len(self._outcomes) == len(self):
            raise StopIteration
        if self._closed:
            raise SimulationError("this Stepper is closed: recording() gives its finished trials")
        self._current = LiveTrial(self, len(self._outcomes))
        return self._current

    def close(self) -> None:
        """Stop the network. The trials that finished stay."""
        self._closed = True
        if self._current:
            self._current._close()

    def recording(self) -> Recording:
        """The `Recording` of the trials that have finished, even after an error or `close`."""
        outcomes = self._outcomes
        if not outcomes and self._current and self._current.targets_done:
            outcomes = [self._outcome(self._current, {})]
        if not outcomes:
            raise SimulationError("no trial has finished yet, so there is no recording")
        recording = self._layout.assemble(outcomes, self._state)
        if self._steered or len(self._outcomes) < len(self):
            return recording.replace(metadata=recording.metadata | {"stepped": True})
        return recording

    def _outcome(self, trial: LiveTrial, state: State) -> Outcome:
        outcome = self._launch.outcome(
            trial.number, trial._pieces, self._first_step, trial._steps, state
        )
        return dataclasses.replace(outcome, notes=trial.notes)

    def _finish(self, trial: LiveTrial, state: State) -> None:
        self._outcomes.append(self._outcome(trial, state))
        self._first_step, self._state = self._first_step + trial._steps, state

    def _change(self, name: str, value: Any) -> Change:
        if name not in self._places:
            self._places[name] = self._find(name)
        change = self._places[name].change(value)
        if np.isnan(change.values).any():
            raise ParameterError(f"the input {name} is NaN: give it a number")
        self._steered = True
        return change

    def _find(self, name: str) -> Place:
        members = self._launch.plan.network.sorted_objects
        stored = {
            f"{group.name}.{variable}": (group, variable)
            for group in members
            if isinstance(group, Group) and hasattr(group, "equations")
            for variable in sorted(group.equations.names - group.equations.subexpr_names)
        }
        found = [label for label, (_, variable) in stored.items() if name in (label, variable)]
        if len(found) > 1:
            raise ParameterError(f"the input {name!r} is ambiguous: use {' or '.join(found[:4])}")
        if not found:
            bare = [variable for _, variable in stored.values()]
            known = dict.fromkeys([*self._launch.plan.inputs, *(stored if "." in name else bare)])
            raise ParameterError(f"there is no input {name!r}: {suggest(name, known)}")
        return Place.of(*stored[found[0]])
