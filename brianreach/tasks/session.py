"""A session of reaches in blocks, under force fields and rotated cursors."""

from dataclasses import dataclass

import numpy as np

from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import Parameters, parameter
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.reaching import ReachTask

__all__ = ["Block", "CursorControl", "Session"]

EIGHT_TARGETS = tuple(45.0 * number for number in range(8))
_MOST_TRIALS = 100_000


@dataclass(frozen=True, kw_only=True)
class Block(Parameters):
    """A block of a `Session`: reaches under one condition, such as a force field or a washout.

    Every target comes once, in a random order, before any is repeated.

    Examples
    --------
    >>> sorted(Block(phase="field", trials=2, targets=(90,), curl=15, catch=1).order())
    [('catch', 90.0), ('field', 90.0), ('field', 90.0)]
    """

    phase: str = parameter("baseline", "name of the block in the trials table")
    trials: int = parameter(
        8, "number of reaches, not counting catch trials", low=1, high=_MOST_TRIALS
    )
    targets: tuple[float, ...] = parameter(
        EIGHT_TARGETS, "directions of the targets", unit="deg", low=-360, high=360
    )
    curl: float = parameter(
        0.0, "curl force field, pushing left of the motion", unit="N s/m", low=-300, high=300
    )
    rotation: float = parameter(
        0.0, "visuomotor rotation of the cursor, anticlockwise", unit="deg", low=-180, high=180
    )
    catch: int = parameter(
        0, "number of catch trials, with no field, rotation or learning", low=0, high=_MOST_TRIALS
    )
    vision: bool = parameter(True, "whether the cursor can be seen")
    learning: bool = parameter(True, "whether the model may learn (false: probe trials)")
    seed: int = parameter(0, "random seed of the trials' order", low=0, high=2**32 - 1)

    def check(self) -> None:
        if not self.targets:
            raise ParameterError("a Block needs at least one direction in targets")

    def order(self) -> list[tuple[str, float]]:
        """The phase and the direction of each trial. It does not depend on the other blocks."""
        rng = np.random.default_rng([self.seed, *self.phase.encode()])

        def shuffled(count: int) -> list[float]:
            rounds = np.tile(self.targets, (-(-count // len(self.targets)), 1))
            return (rng.permuted(rounds, axis=1).ravel()[:count] % 360).tolist()

        order = [(self.phase, direction) for direction in shuffled(self.trials)]
        indices = np.sort(rng.integers(1, self.trials + 1, self.catch))[::-1]
        for index, direction in zip(indices, shuffled(self.catch), strict=True):
            order.insert(index, ("catch", direction))
        return order


@dataclass(frozen=True, kw_only=True)
class Session(ReachTask):
    """A motor adaptation experiment: blocks of center-out reaches, one after another.

    A typical one has a baseline, a force field or a visuomotor rotation, and a washout. A
    `SpikingCortex` adapts to it if its setting ``learning`` names a rule.

    Examples
    --------
    >>> field = Block(phase="field", trials=160, curl=15)
    >>> len(Session(blocks=(Block(trials=32), field)).trials())
    192
    """

    blocks: tuple[Block, ...] = parameter((Block(),), "the blocks of trials, in order")
    reach: CenterOut = parameter(
        CenterOut(target_on=0.05, go=0.2, duration=1.2),
        "a center-out task that gives the distance and timing, but not the directions or repeats",
    )

    @property
    def center(self) -> tuple[float, float]:
        """Where the hand starts: that of `reach`."""
        return self.reach.center

    def check(self) -> None:
        total = sum(block.trials + block.catch for block in self.blocks)
        if not 1 <= total <= _MOST_TRIALS:
            raise ParameterError(f"a Session has 1 to {_MOST_TRIALS:,} trials, not {total:,}")

    def trials(self) -> list[Trial]:
        """Each trial with its conditions and events, for a model to add its inputs to."""
        trials = []
        for number, block in enumerate(self.blocks):
            for phase, direction in block.order():
                caught = phase != block.phase
                trials.append(trial := self.reach.trial(direction))
                trial.conditions |= {
                    "block": number,
                    "phase": phase,
                    "curl": 0.0 if caught else block.curl,
                    "rotation_deg": 0.0 if caught else block.rotation,
                    "vision": block.vision,
                    "learning": block.learning and not caught,
                }
        return trials


@dataclass(frozen=True, kw_only=True)
class CursorControl(Session):
    """A `Session` with a cursor in place of the arm, for a brain-computer interface (BCI).

    Run it with a `Stepper`, and give the cursor's velocity in m/s as the inputs ``vx`` and ``vy``.
    `brain_control` does this for you.
    """

    effector = "cursor"

    def check(self) -> None:
        super().check()
        if any(block.curl for block in self.blocks) or any(self.reach.load):
            raise ParameterError("a cursor feels no force: leave out the curl and the load")
