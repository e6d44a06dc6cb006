"""Movements of the two-joint arm that are planned ahead, as in Rokni & Sompolinsky 2012."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from brianreach.errors import ParameterError
from brianreach.limbs.loads import Load
from brianreach.parameters import Parameters, parameter
from brianreach.tasks.base import Task

__all__ = [
    "HandEllipse",
    "HandPath",
    "HandReach",
    "HoldPosture",
    "Movements",
    "RandomSegments",
    "Segment",
    "SegmentSequence",
]

Point = tuple[float, float]
PerMuscle = tuple[float, float, float, float, float, float]
#: The hand when the shoulder is at 45 degrees and the elbow at 90.
HOME = (0.0, 0.4667)
MOST_HARMONICS = 4


def _seconds(default: float, doc: str) -> float:
    return parameter(default, doc, symbol="T", unit="s", low=0.05, high=20)


def _point(default: Point, doc: str) -> Point:
    return parameter(default, f"{doc}, from the shoulder", unit="m", low=-2, high=2)


@dataclass(frozen=True, kw_only=True)
class Segment(Parameters):
    """One piece of a movement in the oscillator models: a cycle, and the controls during it.

    The controls are the Fourier coefficients of the rate of change of the six muscle activations
    (Rokni & Sompolinsky 2012, eq. 2.1). `plan_segments` finds them for a movement.

    Examples
    --------
    >>> Segment(duration=0.5, rectilinear=(1, 0, 0, 0, 0, 0)).change(0.5).tolist()
    [0.5, 0.0, 0.0, 0.0, 0.0, 0.0]
    """

    duration: float = _seconds(0.6, "length of the oscillator's cycle")
    rectilinear: PerMuscle = parameter(
        (0.0,) * 6, "mean rate of change of each of the six muscle activations", unit="1/s"
    )
    real: tuple[PerMuscle, ...] = parameter(
        (), "real parts of the controls, with a row of six for each harmonic", unit="1/s"
    )
    imaginary: tuple[PerMuscle, ...] = parameter(
        (), "imaginary parts of the controls, with a row of six for each harmonic", unit="1/s"
    )

    def check(self) -> None:
        if not len(self.real) == len(self.imaginary) <= MOST_HARMONICS:
            raise ParameterError(
                f"real and imaginary need the same number of rows, at most {MOST_HARMONICS}"
            )

    @classmethod
    def from_controls(cls, duration: float, controls: ArrayLike) -> Self:
        """Make a segment from complex controls.

        Parameters
        ----------
        duration
            The length of the cycle, in seconds.
        controls
            In 1/s, with a row for each harmonic from 0 and a column for each muscle.
        """
        rows = np.asarray(controls, dtype=complex)
        real, imaginary = rows.real.tolist(), rows.imag.tolist()
        return cls(duration=duration, rectilinear=real[0], real=real[1:], imaginary=imaginary[1:])

    @property
    def controls(self) -> np.ndarray:
        """The complex coefficients, a row for each harmonic from 0."""
        harmonic = np.reshape(self.real, (-1, 6)) + 1j * np.reshape(self.imaginary, (-1, 6))
        return np.vstack([self.rectilinear, harmonic])

    def change(self, times: ArrayLike) -> np.ndarray:
        """How much each muscle activation has changed since the segment began (eq. 2.3).

        Parameters
        ----------
        times
            Seconds from the segment's start.
        """
        controls = self.controls
        turns = 2j * np.pi / self.duration * np.arange(1, len(controls))
        waves = np.expm1(np.multiply.outer(times, turns)) / turns
        return (np.multiply.outer(times, controls[0]) + waves @ controls[1:]).real


@dataclass(frozen=True, kw_only=True)
class Movement(Task):
    """One trial: rest, a run of segments, and rest again. The planner knows the load."""

    start: Point = _point(HOME, "the hand's start")
    load: Load = parameter(Load(), "the load on the hand")
    rest_before: float = parameter(0.1, "rest before the movement", unit="s", low=0, high=600)
    rest_after: float = parameter(0.3, "rest after the movement", unit="s", low=0, high=600)
    label: str = parameter("", "name of the movement in the trials table")


@dataclass(frozen=True, kw_only=True)
class HandReach(Movement):
    """One point-to-point reach, for `OscillatorCortex` or `AbstractOscillator`.

    It is planned ahead as a single segment, from rest to rest, and the plan allows for the load.

    Examples
    --------
    >>> HandReach(target=(0.1, 0.45), load=Load(mass=1.0)).movement_time
    0.6
    """

    target: Point = _point((0.1, HOME[1]), "where the hand is to stop")
    movement_time: float = _seconds(0.6, "how long the reach takes")


@dataclass(frozen=True, kw_only=True)
class HandEllipse(Movement):
    """Drawing an ellipse again and again, for `OscillatorCortex` or `AbstractOscillator`.

    The ellipse is centred on `start`, and one segment first takes the hand out onto it. Add
    `overtones` for other closed curves, such as a figure of eight.
    """

    semi_axes: Point = parameter(
        (0.02, 0.01), "the ellipse's semi-axes (one negative: clockwise)", unit="m", low=-1, high=1
    )
    tilt_deg: float = parameter(
        0.0, "direction of the ellipse's first axis", unit="deg", low=-360, high=360
    )
    overtones: tuple[tuple[float, float, float, float], ...] = parameter(
        (),
        "for each harmonic of the path from the second, its cosine's (x, y) and its sine's",
        unit="m",
        low=-1,
        high=1,
    )
    period: float = _seconds(1.0, "time to draw one cycle")
    cycles: int = parameter(2, "number of cycles to draw", low=1, high=1000)

    def check(self) -> None:
        if len(self.overtones) >= MOST_HARMONICS:
            raise ParameterError(f"give at most {MOST_HARMONICS - 1} overtones")

    @property
    def amplitudes(self) -> np.ndarray:
        """The hand's complex (x, y) for each harmonic n from 1, to multiply exp(i n omega t)."""
        axes = np.exp(1j * np.radians(self.tilt_deg)) * np.multiply(self.semi_axes, [1, 1j])
        rows = np.array([axes.view(float), *self.overtones])
        return rows[:, :2] - 1j * rows[:, 2:]


@dataclass(frozen=True, kw_only=True)
class HandPath(Movement):
    """A smooth movement through via-points, for `OscillatorCortex` or `AbstractOscillator`.

    Each point ends one segment, and the hand comes to rest at the last.
    """

    points: tuple[Point, ...] = parameter(
        ((0.05, 0.5), (0.1, HOME[1])),
        "points (x, y) to pass through, from the shoulder",
        unit="m",
        low=-2,
        high=2,
    )
    segment_time: float = _seconds(0.3, "time from one point to the next")

    def check(self) -> None:
        if not 1 <= len(self.points) <= 1000:
            raise ParameterError(f"a path needs 1 to 1000 points, not {len(self.points)}")


@dataclass(frozen=True, kw_only=True)
class SegmentSequence(Movement):
    """A movement made of your own `Segment` controls, for the oscillator models.

    Nothing is planned, so the hand goes wherever the controls take it.
    """

    segments: tuple[Segment, ...] = parameter((), "the segments to run, in order")


@dataclass(frozen=True, kw_only=True)
class RandomSegments(Movement):
    """A random, scribbling movement, for `OscillatorCortex` or `AbstractOscillator`.

    Use it to sample many movements for a regression of firing on the hand's motion. Each pair of
    one-joint muscles gets random, opposite controls (Rokni & Sompolinsky 2012, eqs. F.2 and F.3).
    With the shoulder braced, only the elbow's pair gets them (eq. G.4).
    """

    count: int = parameter(50, "number of segments", low=1, high=10_000)
    segment_time: float = _seconds(0.5, "length of each segment")
    rectilinear_sd: float = parameter(
        0.04, "SD of the activations' mean rate of change in a segment", unit="1/s", low=0, high=10
    )
    harmonic_sd: float = parameter(
        0.25, "SD of the controls of the first harmonic", unit="1/s", low=0, high=10
    )
    restoring: float = parameter(
        0.5, "pull back towards the first posture", symbol="c", unit="1/s", low=0, high=10
    )


@dataclass(frozen=True, kw_only=True)
class Movements(Task):
    """Several movements in one recording, a trial each, for the oscillator models.

    Examples
    --------
    >>> len(Movements(movements=(HandReach(), HandEllipse(cycles=3))).movements)
    2
    """

    movements: tuple[Movement, ...] = parameter((HandReach(),), "the movements to make, in order")

    def check(self) -> None:
        if not self.movements:
            raise ParameterError("movements is empty: give at least one")


@dataclass(frozen=True, kw_only=True)
class HoldPosture(Task):
    """Holding a posture with no input, to measure the drift of `OscillatorCortex`'s integrator.

    Only the integrator network is simulated, without the oscillator or the arm.
    """

    hand: Point = _point(HOME, "the posture's hand position")
    duration: float = parameter(1.0, "length of the trial", unit="s", low=0.02, high=10_000)
