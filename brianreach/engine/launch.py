"""From a model and a task to a plan on a back end, ready for its trials to be started."""

import importlib.metadata
import platform
import secrets
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any, Protocol

import numpy as np
from brian2.core.variables import Subexpression
from tqdm import tqdm

import brianreach
from brianreach import _lazy
from brianreach.engine.experiment import Model, in_rounds
from brianreach.engine.isolation import PrivateBrian
from brianreach.engine.layout import Outcome, State, TrialOutput
from brianreach.engine.memory import require_memory
from brianreach.engine.options import BACKEND, SEED
from brianreach.engine.planning.carrying import Start, describe_start
from brianreach.engine.planning.monitors import make_monitors, require_room
from brianreach.engine.planning.plan import Plan, make_plan
from brianreach.engine.planning.refusals import explaining_brian
from brianreach.engine.probing.probes import NO_PROBES, Probes
from brianreach.engine.runtime import RuntimeBackend
from brianreach.engine.standalone import compiler
from brianreach.engine.standalone.execution import CompiledBackend
from brianreach.engine.standalone.program import generate
from brianreach.engine.trial import Change
from brianreach.errors import ParameterError
from brianreach.parameters import Parameters, convert, subclasses

#: Seconds without a sign of life, which a compiled network gives about once a second.
_PATIENCE = 300.0


class RunningTrial(Protocol):
    """A trial under way, on either back end."""

    def advance(self, steps: int, inputs: Sequence[Change] = ()) -> TrialOutput:
        """Give the inputs their values, run on, and return what the monitors saw meanwhile."""

    def finish(self) -> State:
        """Look for divergence once more, and return the carried variables."""

    def close(self) -> None:
        """Free whatever it holds, finished or not."""


class Launch:
    """A network that is built and, for the standalone back end, compiled.

    The arguments are those of `simulate`. `patience` is the seconds for which a compiled network
    may give no sign of life.
    """

    def __init__(
        self,
        model: Model,
        task: Parameters,
        *,
        seed: int | None,
        start: Start | None,
        backend: str = "standalone",
        progress: bool = True,
        tuned: bool = True,
        patience: float = _PATIENCE,
        probes: Probes = NO_PROBES,
    ) -> None:
        backend = convert(backend, str, BACKEND, "backend")
        toolchain = compiler.find_compiler() if backend == "standalone" else None
        if backend == "standalone" and toolchain is None:
            warnings.warn(compiler.why_none(), stacklevel=3)
        seed = checked_seed(model, task, seed)
        self.backend: RuntimeBackend | CompiledBackend
        backend = backend if toolchain else "runtime"
        self.plan, brian = planned(model, task, seed, backend, start, probes)
        with brian.entered(), explaining_brian(self.plan.network):
            if toolchain is None:
                self.backend = RuntimeBackend(self.plan, brian)
                return
            program = generate(self.plan, tuned)
        binary = compiler.compiled(program.sources, toolchain, progress, program.options)
        self.backend = CompiledBackend(self.plan, brian, program, binary, patience)

    def start(self, number: int, state: State) -> RunningTrial:
        """Begin a trial from the state that the last one left."""
        carried = [
            Change(self.plan.carried[name], 0, np.zeros(1), values[np.newaxis])
            for name, values in state.items()
        ]
        return self.backend.start(number, carried)

    def progress_bar(self, shown: bool) -> Any:
        """A bar that appears if the trials take long. Give it their finished time steps."""
        layout = self.plan.layout
        steps, count = sum(layout.trial_steps), len(layout.trial_steps)
        work = f"{count} trial{'s' * (count > 1)}"
        return tqdm(
            total=steps,
            desc=f"simulating {f'{steps * layout.step:,.0f} s' if layout.unbroken else work}",
            bar_format="{desc}: {percentage:3.0f}% |{bar:20}| {elapsed} done, {remaining} left",
            disable=not shown,
            delay=2,
            mininterval=0.2 if sys.stderr.isatty() else 5,
            leave=False,
        )

    def outcome(
        self, number: int, pieces: Sequence[TrialOutput], first_step: int, steps: int, state: State
    ) -> Outcome:
        """A finished trial, from what each advance returned."""
        output = [np.concatenate(parts) for parts in zip(*pieces, strict=True)]
        self._check_samples(number, output)
        return self.plan.layout.outcome(output, first_step, steps, state)

    def _check_samples(self, number: int, output: TrialOutput) -> None:
        """Catch what the watch on stored variables cannot: a subexpression that is not finite."""
        plan = self.plan
        for monitor, channel, seen in zip(plan.monitors, plan.layout.channels, output, strict=True):
            if channel.table != "spikes" and not (sound := np.isfinite(seen).all(axis=1)).all():
                (name,) = monitor.record_variables
                label = f"{monitor.source.name}.{name}"
                if isinstance(monitor.source.variables[name], Subexpression) and not plan.unbounded:
                    raise plan.divergence(label, number, int(sound.argmin()) * channel.every)


def checked_seed(model: Model, task: Parameters, seed: int | None) -> int:
    """The seed of a run, once its model and task are known to go together and to fit in memory."""
    _check_task(model, task)
    seed = secrets.randbelow(2**32) if seed is None else int(convert(seed, int, SEED, "seed"))
    require_memory(
        model.memory_needed(task), f"this {type(model).__name__}", "use fewer cells or trials"
    )
    model.review(task)
    return seed


def planned(
    model: Model,
    task: Parameters,
    seed: int,
    backend: str,
    start: Start | None,
    probes: Probes = NO_PROBES,
) -> tuple[Plan, PrivateBrian]:
    """Build a model for a task, in a Brian2 of its own."""
    metadata = {
        "model": model.to_dict(),
        "task": task.to_dict(),
        "seed": seed,
        "backend": backend,
        "versions": versions(),
        **describe_start(start, seed),
        **probes.metadata(),
    }
    if fitted := model.how_fitted():
        metadata["fitted"] = fitted
    _refuse_early(model, task, seed)
    brian = PrivateBrian(model.step, seed)
    with brian.building():
        experiment = probes.added_to(model.build(task, building_rng(seed)), model.step)
        return make_plan(experiment, model.step, seed, metadata), brian


def building_rng(seed: int) -> np.random.Generator:
    """The generator from which a model draws its network."""
    return np.random.default_rng([seed, 0])


def _refuse_early(model: Model, task: Parameters, seed: int) -> None:
    """Judge a long task's memory by one round of it, since setting up every trial takes minutes."""
    one_round, rounds = in_rounds(task)
    if rounds > 1:
        brian = PrivateBrian(model.step, seed)
        with brian.building():
            experiment = model.build(one_round, building_rng(seed))
            require_room(experiment, make_monitors(experiment, model.step)[1], model.step, rounds)
            brian.abandon()


def _check_task(model: Model, task: Parameters) -> None:
    """Refuse a task that the model cannot do, and name the models that can."""
    if not isinstance(model, Model):
        raise ParameterError(f"{model!r} is not a model: pass an instance, such as Name()")
    if not isinstance(task, Parameters):
        raise ParameterError(f"{task!r} is not a task: pass an instance, such as Name()")
    if not _can_do(type(model), task):
        _lazy.load_all("models")
        able = {other.__name__ for other in subclasses(Model) if _can_do(other, task)}
        kinds = " or ".join(kind.__name__ for kind in model.tasks)
        others = f"these models can: {', '.join(sorted(able))}" if able else "no model can"
        own = not type(task).__module__.startswith("brianreach.")
        hint = f". For this model, make it a subclass of {kinds}"
        raise ParameterError(
            f"{type(model).__name__} cannot do the task {type(task).__name__}; {others}"
            + hint * (bool(kinds) and not isinstance(task, model.tasks) and own)
        )


def _can_do(model: type[Model], task: Any) -> bool:
    return isinstance(task, model.tasks) and not (model.ignores_cues and _has_own_cues(task))


def _has_own_cues(task: Any) -> bool:
    return hasattr(task, "cues") and not task.cues.__module__.startswith("brianreach.tasks.")


@cache
def versions() -> dict[str, str]:
    """Of the software that decides a simulation's result."""
    libraries = {name: importlib.metadata.version(name) for name in ("brian2", "numpy", "pandas")}
    return {"brianreach": brianreach.__version__, "python": platform.python_version(), **libraries}
