"""Finds the static controls for a movement: the paper's sensorimotor transformation."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import optimize
from scipy.interpolate import CubicSpline

from brianreach.errors import ParameterError
from brianreach.limbs.arm import Arm
from brianreach.limbs.prediction import ArmPredictor
from brianreach.limbs.skeleton import describe_point
from brianreach.tasks import planned_movements
from brianreach.tasks.planned_movements import Movement, Segment

__all__ = ["plan_segments"]

#: Eq. 3.7: each one-joint pair is driven reciprocally, and the two-joint muscles not at all.
_RECIPROCAL = np.array([[1.0, -1, 0, 0, 0, 0], [0, 0, 1, -1, 0, 0]])
_SAMPLES = 64  # of a segment
_TOLERANCE = 1e-5  # radians, or metres


def plan_segments(
    arm: Arm, movement: Movement, rng: np.random.Generator | None = None
) -> list[Segment]:
    """Find the oscillator's controls that make the arm do a movement (Rokni & Sompolinsky 2012).

    - `HandReach`: one segment (eq. 3.8), with rectilinear controls from the two postures and
      harmonic ones that stop the hand on the target.
    - `HandEllipse`: a periodic orbit (eq. 3.7) whose hand has the given fundamental and up to three
      overtones, and one segment that leads onto it.
    - `HandPath`: a segment to each point, ending with the velocity and acceleration of a cubic
      spline of the joint angles.

    A `ParameterError` explains a point that is out of reach, a posture that needs a muscle to push,
    or a plan that takes a joint out of its range.

    Parameters
    ----------
    arm, movement
        The arm, and what it should do.
    rng
        The random generator for `RandomSegments`. Other movements do not use it.

    Returns
    -------
    list of Segment
        In order. Their controls have a row for each harmonic and a column for each muscle.

    Examples
    --------
    >>> (segment,) = plan_segments(Arm(), planned_movements.HandReach(target=(0.1, 0.45)))
    >>> segment.controls.shape
    (2, 6)
    """
    if isinstance(movement, planned_movements.RandomSegments):
        return _random(movement, np.random.default_rng(rng))
    if isinstance(movement, planned_movements.SegmentSequence):
        return list(movement.segments)
    return list(_solved(arm, movement))


@lru_cache(maxsize=512)  # repeats, seeds and presets share their plans
def _solved(arm: Arm, movement: Movement) -> list[Segment]:
    match movement:
        case planned_movements.HandReach():
            return [_Planner(arm, movement).reach(movement)]
        case planned_movements.HandEllipse():
            return _Planner(arm, movement).ellipse(movement)
        case planned_movements.HandPath():
            return _Planner(arm, movement).path(movement)
    raise ParameterError(f"no plan is known for a {type(movement).__name__}")


class _Planner:
    """Shooting, a segment at a time, from the arm's `state` and the activations `held`."""

    def __init__(self, arm: Arm, movement: Movement) -> None:
        self.arm, self.load, self.start = arm, movement.load, movement.start
        if self.load.brace:
            raise ParameterError(
                "a plan needs both joints, and the shoulder is braced: remove the brace, "
                "or give the controls yourself in a SegmentSequence"
            )
        self.held = self.posture(self.start, "the start")
        self.state = np.concatenate([arm.skeleton.joints(self.start), [0, 0]])
        self.predictor = ArmPredictor(arm, self.load, self.start)

    def posture(self, hand: planned_movements.Point, what: str) -> np.ndarray:
        return self.arm.posture(hand, self.load.at_rest(hand, self.start), what)

    def reach(self, task: planned_movements.HandReach) -> Segment:
        activations = self.posture(task.target, "the target")
        goal = np.concatenate([self.arm.skeleton.joints(task.target), [0, 0]])
        what = f"reach {describe_point(task.target)}"
        return self.segment_to(goal, activations, task.movement_time, what)

    def ellipse(self, task: planned_movements.HandEllipse) -> list[Segment]:
        """A periodic orbit whose hand has the wanted harmonics, and a segment that leads to it."""
        wanted, period = task.amplitudes, task.period
        orders = np.arange(1, len(wanted) + 1)
        waves = np.exp(2j * np.pi * np.outer(np.arange(_SAMPLES) / _SAMPLES, orders))
        outline = self.start + (waves @ wanted).real
        self.arm.skeleton.joints(outline, "the cycle's point")
        turns = 2j * np.pi / period * orders

        def cycle(unknown: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            controls = np.vstack([np.zeros(6), _harmonic(unknown[4:])])
            first = self.held + (controls[1:].T @ (1 / turns)).real
            return controls, first, self.run(self.state + unknown[:4], first, controls, period)

        def error(unknown: np.ndarray) -> np.ndarray:
            states = cycle(unknown)[2]
            found = 2 / _SAMPLES * waves.conj().T @ self.arm.skeleton.hand(states[:-1, :2])
            closure = (states[-1] - states[0]) * _in_radians(period)
            return np.concatenate([closure, (found - wanted).ravel().view(float)])

        what = "draw this cycle"
        controls, first, states = cycle(_solve(error, 4 + 4 * len(wanted), what, period))
        self.check_joints(states, what)
        lead_in = self.segment_to(states[0], first, period, what)
        return [lead_in] + [Segment.from_controls(period, controls)] * task.cycles

    def path(self, task: planned_movements.HandPath) -> list[Segment]:
        """Each segment ends with the position, velocity and acceleration of a cubic spline."""
        postures = [self.posture(point, "the point") for point in task.points]
        times = task.segment_time * np.arange(len(task.points) + 1)
        joints = self.arm.skeleton.joints([self.start, *task.points])
        spline = CubicSpline(times, joints, bc_type="clamped")
        segments = []
        for time, point, posture in zip(times[1:], task.points, postures, strict=True):
            goal = np.concatenate([spline(time), spline(time, 1)])
            what = f"pass {describe_point(point)}"
            if time < times[-1]:
                posture = self.accelerating(goal, spline(time, 2), posture, task.segment_time, what)
            segments.append(self.segment_to(goal, posture, task.segment_time, what))
        return segments

    def accelerating(
        self, state: np.ndarray, wanted: np.ndarray, posture: np.ndarray, duration: float, what: str
    ) -> np.ndarray:
        """The activations near `posture` that give the joints the `wanted` acceleration."""

        def error(shift: np.ndarray) -> np.ndarray:
            return self.predictor.slopes(state, posture + shift @ _RECIPROCAL)[2:] - wanted

        return posture + _solve(error, 2, what, duration) @ _RECIPROCAL

    def segment_to(
        self, goal: np.ndarray, activations: np.ndarray, duration: float, what: str
    ) -> Segment:
        """Eq. 3.8: the rectilinear terms bring `activations`, and the harmonics bring `goal`."""

        def controls(unknown: np.ndarray) -> np.ndarray:
            return np.vstack([(activations - self.held) / duration, _harmonic(unknown / duration)])

        def error(unknown: np.ndarray) -> np.ndarray:
            end = self.run(self.state, self.held, controls(unknown), duration)[-1]
            return (end - goal) * _in_radians(duration)

        found = controls(_solve(error, 4, what, duration))
        self.check_joints(self.run(self.state, self.held, found, duration), what)
        self.state, self.held = goal, activations
        return Segment.from_controls(duration, found)

    def run(
        self, state: np.ndarray, first: np.ndarray, controls: np.ndarray, duration: float
    ) -> np.ndarray:
        """The arm's states through one segment, under eq. 2.3."""
        turns = 2j * np.pi / duration * np.arange(1, len(controls))
        swings, slope = controls[1:] / turns[:, np.newaxis], controls[0].real
        offset = first - swings.real.sum(axis=0)
        return self.predictor.run(
            state,
            lambda t: offset + slope * t + (np.exp(turns * t) @ swings).real,
            np.linspace(0, duration, _SAMPLES + 1),
        )

    def check_joints(self, states: np.ndarray, what: str) -> None:
        """The equations have no joint stops, so a plan must stay clear of where they would be."""
        joints = states[:, :2]
        if (joints < np.radians(self.arm.muscles.extended_deg)).any() or (joints > np.pi).any():
            raise ParameterError(
                f"the arm cannot {what}: on the way a joint would leave its range; "
                "move more slowly, or less far"
            )


def _harmonic(unknown: np.ndarray) -> np.ndarray:
    """Complex reciprocal controls from four real numbers a harmonic."""
    return np.ascontiguousarray(unknown).view(complex).reshape(-1, 2) @ _RECIPROCAL


def _in_radians(duration: float) -> np.ndarray:
    """Weights that make errors of angle and of velocity comparable."""
    return np.array([1, 1, duration / (2 * np.pi), duration / (2 * np.pi)])


def _solve(
    error: Callable[[np.ndarray], np.ndarray], size: int, what: str, duration: float
) -> np.ndarray:
    def guarded(shifted: np.ndarray) -> np.ndarray:
        try:
            return error(shifted - 1)
        except ArithmeticError:
            return np.full(size, 1e3)

    # MINPACK's differences are relative to the unknowns, so these are kept away from zero.
    found = optimize.root(
        guarded, np.ones(size), options={"eps": 1e-10, "xtol": 1e-7, "factor": 0.5, "maxfev": 300}
    )
    if not np.abs(found.fun).max() < _TOLERANCE:
        raise ParameterError(
            f"no controls were found to {what} in {duration:g} s: "
            "move more slowly or less far, or lighten the load"
        )
    return found.x - 1


def _random(task: planned_movements.RandomSegments, rng: np.random.Generator) -> list[Segment]:
    pairs = _RECIPROCAL[1:] if task.load.brace else _RECIPROCAL
    strayed, segments = np.zeros(len(pairs)), []
    for mean, real, imaginary in rng.normal(size=(task.count, 3, len(pairs))):
        slope = task.rectilinear_sd * mean - task.restoring * strayed  # F.3
        harmonic = task.harmonic_sd * (real + 1j * imaginary) / np.sqrt(2)
        strayed = strayed + slope * task.segment_time
        segments.append(Segment.from_controls(task.segment_time, [slope, harmonic] @ pairs))
    return segments
