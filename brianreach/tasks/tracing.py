"""Drawing: a target goes round a figure, and the hand follows it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brianreach.engine.trial import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.tasks.cues import Cue, Go, Target
from brianreach.tasks.unbroken import LONGEST_SESSION, UnbrokenTask

__all__ = ["Tracing"]

#: Each figure in metres, as x + iy, over an angle from 0 to 2 pi.
SHAPES = {
    "ellipse": lambda angle: 0.08 * np.cos(angle) + 0.04j * np.sin(angle),
    "eight": lambda angle: 0.09 * np.sin(angle) + 0.04j * np.sin(2 * angle),
    "spiral": lambda angle: (0.045 - 0.03 * np.cos(angle)) * np.exp(6j * angle),  # out, and in
}
#: The pace treats no radius as larger than this, in metres, or it would be infinite at inflections.
LARGEST_RADIUS = 0.5
#: Seconds between the target's moves, and for its way from the center to the figure.
_FRAME, _LEAD_IN = 0.01, 0.4
_FEWEST_FRAMES = 20


@dataclass(frozen=True, kw_only=True)
class Tracing(UnbrokenTask):
    """Drawing: the hand follows a target that moves round a figure, lap after lap.

    Use it with `SpikingCortex` for curved, continuous movement. The target does not wait for the
    hand. The figure is an ``"ellipse"`` of 16 by 8 cm, an ``"eight"`` of 18 by 8 cm, or a
    ``"spiral"`` that goes from a radius of 1.5 cm out to 7.5 cm and back in six turns.

    Each whole lap is a trial, and the first includes the way from the center to the figure.
    The signals ``target_x`` and ``target_y`` say where the target was.

    Examples
    --------
    >>> [round(lap.duration, 2) for lap in Tracing(shape="ellipse", duration=5).trials()]
    [2.34, 1.94, 1.94]
    """

    discrete = False

    duration: float = parameter(
        20.0, "length of the session", unit="s", low=0.1, high=LONGEST_SESSION
    )
    shape: str = parameter("ellipse", "the figure to draw", choices=tuple(SHAPES))
    scale: float = parameter(1.0, "factor on the figure's size", low=0.1, high=10)
    speed: float = parameter(0.2, "the target's mean speed", unit="m/s", low=0.01, high=2)
    exponent: float = parameter(
        1 / 3,
        "the target's speed goes as the radius of curvature to this power (1/3: the two-thirds "
        "power law; 0: constant speed)",
        low=-1,
        high=1,
    )

    def check(self) -> None:
        if len(self.workspace()) < _FEWEST_FRAMES:
            raise ParameterError(
                f"a lap would last under {_FEWEST_FRAMES * _FRAME:g} s: lower speed, or raise scale"
            )

    def workspace(self) -> np.ndarray:
        """Where the target is in each 10 ms of a lap."""
        angle = np.linspace(0, 2 * np.pi, 20_001)
        path = self.scale * SHAPES[self.shape](angle)
        slope = np.gradient(path, angle, edge_order=2)
        bend = np.abs((slope.conj() * np.gradient(slope, angle, edge_order=2)).imag)
        curvature = bend / np.abs(slope) ** 3 + 1 / LARGEST_RADIUS
        pieces = np.abs(np.diff(path))
        time = np.cumsum([0, *pieces * curvature[1:] ** self.exponent])
        frames = max(1, round(pieces.sum() / self.speed / _FRAME))
        points = np.interp(np.arange(frames) / frames, time / time[-1], path)
        # Rounded, so that no CPU's last bits reach the spikes.
        return np.round(self.center + np.column_stack([points.real, points.imag]), 9)

    def trials(self) -> list[Trial]:
        """A trial for each lap that begins before the session ends."""
        lap = len(self._moves[1]) * _FRAME
        count = max(1, math.ceil((self.duration - _LEAD_IN) / lap))
        return [Trial(lap + _LEAD_IN * (n == 0), {"lap": n}) for n in range(count)]

    def cues(self, trial: Trial) -> list[Cue]:
        """The go cue, and each move of the target.

        Parameters
        ----------
        trial
            One of `trials`.
        """
        return [*super().cues(trial), Go(), *self._moves[trial.conditions["lap"] > 0]]

    @cached_property
    def _moves(self) -> list[list[Target]]:
        """Those of the first lap, and those of every other."""
        lap = self.workspace()
        lead_in = np.linspace(self.center, lap[0], round(_LEAD_IN / _FRAME), endpoint=False)
        return [
            [Target(x, y, at=frame * _FRAME) for frame, (x, y) in enumerate(points.tolist())]
            for points in (np.vstack([lead_in, lap]), lap)
        ]
