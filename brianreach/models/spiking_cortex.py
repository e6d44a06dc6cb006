"""One closed loop from target to muscle, made from the parts of the four published models."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from brianreach.circuits.arrays.array_cells import ArrayCells
from brianreach.circuits.corticospinal.vite import GoCascade
from brianreach.circuits.loop.arm_estimator import ArmEstimator
from brianreach.circuits.loop.motor_tuning import MotorTuning
from brianreach.circuits.loop.motor_weights import MotorWeights
from brianreach.circuits.loop.plasticity import LearningRules
from brianreach.circuits.loop.variability import ReachVariability
from brianreach.circuits.loop.vision import Vision
from brianreach.engine.experiment import Experiment, Model, in_rounds
from brianreach.engine.memory import BYTES_PER_SPIKE
from brianreach.errors import ParameterError
from brianreach.limbs.arm import Arm
from brianreach.limbs.python_limb import Mechanics, check_mechanics
from brianreach.models.loop.part import Part
from brianreach.models.loop.parts.choice import built_in_parts
from brianreach.models.loop.wiring import ARRAYS, Loop
from brianreach.parameters import FROM_PRESET, Parameters, Spec, convert, parameter
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.perturbed import PerturbedReach
from brianreach.tasks.reaching import ReachTask, Script, as_reach_task, trials_of
from brianreach.tasks.session import Session

__all__ = ["SpikingCortex"]


#: The parts that make motor cortex lifelike. Each is a setting of its own.
PARTS = ("irregular", "rectified_inputs", "mixed_inputs", "preparation", "variability")
_BYTES_PER_PAIR_OF_CELLS = 30
#: Beyond so many times `position_range`, too many of an array's cells fall silent.
_FARTHEST_HELD = 2.0
#: Metres. The weights onto the muscles are those of the start, corrected to first order.
#: A session without resets waits for the hand, and so can go farther.
_FARTHEST_STEERED, _FARTHEST_UNBROKEN = 0.14, 0.18


def _part(doc: str) -> bool:
    return parameter(FROM_PRESET, doc, source="preset")


def _range(default: float, doc: str, unit: str) -> float:
    return parameter(default, doc, unit=unit, low=1e-3, high=1e3, source="ours")


@dataclass(frozen=True, kw_only=True)
class SpikingCortex(Model):
    """A spiking cortex that reaches with a two-joint, six-muscle arm, in closed loop.

    Start here for simulated spikes and movements. Six populations of cosine-tuned cells, called
    arrays, each hold a vector: the ``target``, the ``perceived`` position of the hand, their
    difference in ``area5``, a velocity command in ``motor``, the ``load``, and a force command in
    ``phasic_tonic``. Only the spikes of the two commands reach the muscles. The network is told the
    target and the go cue. It finds out about loads and force fields through its muscle spindles,
    and about a rotated cursor by sight. The model is ours, made from parts of four published ones.

    ``preset="lifelike"`` gives ``motor`` firing statistics that were fitted to monkeys'. `vision`
    and `learning` let it adapt over a `Session`. It does any `ReachTask`, and `extra_parts` adds
    cells of your own.

    Examples
    --------
    >>> model = SpikingCortex(preset="lifelike", recorded=("motor",))
    >>> model.irregular, model.array.cells
    (True, 1500)
    """

    tasks = (CenterOut, PerturbedReach, Session, ReachTask)
    presets: ClassVar = {
        "regular": dict.fromkeys(PARTS, False),
        "lifelike": dict.fromkeys(PARTS, True),
    }
    if_not_saved: ClassVar = {"anchor_time": None, "follows_task": False}

    step: float = parameter(1e-4, "time step", symbol="dt", unit="s", low=1e-5, high=1e-3)
    go_gain: float = parameter(
        12.0,
        "gain from the distance still to go to the commanded speed, at full GO",
        unit="1/s",
        low=0,
        high=100,
        source="fitted",
    )
    inertial_gain: float = parameter(
        1.0, "fraction of the arm's inertia that is compensated", low=0, high=5, source="ours"
    )
    spread: float = parameter(
        0.5,
        "angular SD of the connection probability between arrays (Redish & Touretzky 1994, eq. 7)",
        symbol="sigma",
        unit="rad",
        low=0.05,
        high=3,
        source="ours",
    )
    position_range: float = _range(0.07, "distance that an array codes as a unit vector", "m")
    speed_range: float = _range(0.35, "speed that motor codes as a unit vector", "m/s")
    force_range: float = _range(6.0, "force that an array codes as a unit vector", "N")
    follows_task: bool = parameter(
        True,
        "whether position_range widens to fit the targets of a cursor task or a session without "
        "resets, and the pace slows under brain control",
    )
    anchor_time: float | None = parameter(
        5.0,
        "time constant for undoing the posture's slow drift, in runs that last longer than this "
        "(None: leave the drift)",
        unit="s",
        low=0.1,
        high=1000,
        source="ours",
    )
    integrator_cells: int = parameter(
        2000,
        "number of cells in the line attractor that holds the posture",
        low=200,
        high=20_000,
        source="Rokni & Sompolinsky 2012",
    )
    lesions: tuple[str, ...] = parameter(
        (), f"arrays to silence throughout ({', '.join(ARRAYS)}), or proprioception to cut"
    )
    recorded: tuple[str, ...] = parameter(
        ARRAYS, "populations to record (all six arrays: those of extra_parts too)"
    )
    array: ArrayCells = parameter(ArrayCells(floor=-0.25), "settings of each array's cells")
    cascade: GoCascade = parameter(GoCascade(rate=0.028), "settings of the GO signal")
    estimator: ArmEstimator = parameter(
        ArmEstimator(), "settings of the position and load estimates"
    )
    arm: Arm = parameter(Arm(stiffness_scale=4.0), "settings of the arm")
    preset: str = parameter(
        "regular",
        "lifelike turns on irregular, rectified_inputs, mixed_inputs, preparation and variability",
        choices=tuple(presets),
    )
    irregular: bool = _part("whether motor's cells fire irregularly, at log-normal rates")
    rectified_inputs: bool = _part(
        "whether motor's cells also code speed, through rectified inputs"
    )
    mixed_inputs: bool = _part("whether motor's cells also code acceleration, posture and more")
    preparation: bool = _part("whether motor has preparatory activity before the go cue")
    variability: bool = _part("whether rates, reaction time, speed and aim vary between trials")
    vision: bool = parameter(False, "whether the model sees a cursor, and corrects by it")
    learning: tuple[str, ...] = parameter(
        (),
        "learning rules to use: force adapts to force fields, and rotation to rotated cursors",
        choices=("force", "rotation"),
    )
    recorded_cells: int | None = parameter(
        None, "number of cells to record from each array (None: all)", low=1, high=40_000
    )
    limb: Mechanics | None = parameter(None, "your own arm in Python (None: the built-in arm)")
    motor_tuning: MotorTuning = parameter(MotorTuning(), "settings of lifelike cells' tuning")
    reach_variability: ReachVariability = parameter(
        ReachVariability(), "settings of how reaches differ between trials"
    )
    sight: Vision = parameter(Vision(), "settings of vision")
    rules: LearningRules = parameter(LearningRules(), "settings of the learning rules")
    motor_weights: MotorWeights | None = parameter(
        None, "a table or CSV file of input weights for motor's cells (None: random ones)"
    )
    extra_parts: tuple[Part, ...] = parameter((), "parts of your own to add to the network")

    @property
    def parts(self) -> set[str]:
        """The names of the five lifelike settings that are on, such as ``"irregular"``."""
        return {part for part in PARTS if getattr(self, part)}

    def how_fitted(self) -> str:
        if not self.parts:
            return ""
        return (
            "This model's lifelike cells were fitted to monkeys' statistics, so agreement with "
            "monkeys is no prediction."
        )

    def settings(self) -> Iterator[tuple[str, Any, Spec]]:
        yield from super().settings()
        for part in self.extra_parts:
            for path, value, spec in part.settings():
                yield f"{part.name}.{path}", value, spec

    def replace(self, **settings: Any) -> Self:
        given = settings.pop("extra_parts", self.extra_parts)
        parts = convert(given, tuple[Part, ...], Spec(""), "extra_parts")
        changes: dict[str, dict[str, Any]] = {part.name: {} for part in parts}
        for name in list(settings):
            path = name if name.partition(".")[0] in changes else self.resolve(name)
            if (split := path.partition("."))[0] in changes:
                changes[split[0]][split[2]] = settings.pop(name)
        changed = tuple(part.replace(**changes[part.name]) for part in parts)
        return super().replace(**settings, extra_parts=changed)

    def check(self) -> None:
        if self.arm.muscles.damping < 2 * self.step:
            raise ParameterError("this loop relies on viscous muscles: raise damping above 2 steps")
        if self.limb is not None:
            check_mechanics(self.limb)

        names = [*vars(self), *(part.name for part in self.extra_parts)]
        for name in (name for name in names if names.count(name) > 1):
            raise ParameterError(
                f"{name} names two parts, or a part and a setting: give your part a field name"
            )
        if not self.extra_parts:  # which make their populations only when they are built
            for name, known in (("lesions", (*ARRAYS, "proprioception")), ("recorded", ARRAYS)):
                convert(getattr(self, name), tuple[str, ...], Spec("", choices=known), name)

    def range_for(self, script: Script) -> float:
        """The `position_range` that is used for a task, in metres: wider if the task needs it.

        Parameters
        ----------
        script
            The task, as `build` reads it.
        """
        if not self.follows_task or (script.task.resets and script.task.effector == "arm"):
            return self.position_range
        return max(self.position_range, script.half_side())

    def review(self, task: Parameters) -> None:
        script = Script.of(in_rounds(task)[0])
        script.warn_of_idle_cues()
        arm, places = script.task.effector == "arm", script.places()
        if arm and not script.task.resets:
            self.arm.posture(np.unique(places, axis=0), what="the workspace, at")
        held = _FARTHEST_HELD * self.range_for(script)
        steered = _FARTHEST_STEERED if script.task.resets else _FARTHEST_UNBROKEN
        steered = steered if arm else np.inf
        distance = round(float(np.hypot(*(places - script.task.center).T).max(initial=0)), 9)
        if distance > (farthest := min(held, steered)):
            cause = "the arrays can hold" if held <= farthest else "the arm's weights are right for"
            fix = ", or raise position_range" * (distance <= steered)
            warnings.warn(
                f"a target {distance:g} m away is beyond the {farthest:g} m that {cause}, so "
                f"reaches may miss: choose nearer targets{fix}",
                stacklevel=2,
            )

    def memory_needed(self, task: Parameters) -> float:
        one_round, rounds = in_rounds(task)
        reading, cells = as_reach_task(task), self.array.cells
        session = None if reading.resets else getattr(task, "duration", None)
        trials = [] if session else trials_of(one_round)
        phases = 4 * len(ARRAYS) * cells * reading.starts_drawn_ahead * len(trials)
        kept = len(self.recorded) * min(cells, self.recorded_cells or cells)
        duration = session or sum(trial.duration for trial in trials)
        spikes = BYTES_PER_SPIKE * kept * self.array.baseline * duration
        return _BYTES_PER_PAIR_OF_CELLS * cells**2 + (phases + spikes) * rounds

    def build(self, task: Parameters, rng: np.random.Generator) -> Experiment:
        script = Script.of(task)
        if script.task.effector == "arm" and (goals := script.goals()):
            self.arm.posture(goals, what="the target")
        return Loop(self, script).assemble(built_in_parts(self, script), self.extra_parts, rng)
