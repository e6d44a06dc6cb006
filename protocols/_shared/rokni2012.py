"""Movements and measures that the protocols of Rokni & Sompolinsky 2012 share."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.analysis.movement.straightness import deviation_from_line
from brianreach.analysis.recording import Recording
from brianreach.models.oscillator.network import PRESETS
from brianreach.parameters import parameter
from brianreach.tasks.planned_movements import HOME, HandEllipse, HandPath, HandReach, Movements

PAPER = "rokni2012"
#: What every claim about the full network rests on.
CORRECTION = "a lower threshold, balanced or fitted weights, and a gain on the output"

#: A cursive "ab" in centimetres from its start: a point at the end of each segment.
_AB = [
    *[(-1.9, -0.2), (-2.9, -2.0), (-1.4, -2.4), (0.0, -0.1), (0.0, -2.3), (1.9, -1.4)],
    *[(3.6, 2.8), (2.8, 3.8), (2.2, -0.6), (3.2, -2.7), (4.5, -0.8), (3.9, -0.1), (5.9, -0.2)],
]
CURSIVE_AB = HandPath(points=HOME + np.divide(_AB, 100), segment_time=0.25, label="cursive")


def preset_flag(default: str = "balanced") -> str:
    """The ``--preset`` flag."""
    doc = (
        "the network as in the paper, which cannot reach (printed), or corrected with evenly "
        "spread weights (balanced) or least-squares weights (fitted)"
    )
    return parameter(default, doc, choices=PRESETS)


def reach(distance: float, direction_deg: float = 0.0, **settings: Any) -> HandReach:
    """A reach from shoulder 45 and elbow 90 degrees."""
    angle = np.radians(direction_deg)
    target = HOME[0] + distance * np.cos(angle), HOME[1] + distance * np.sin(angle)
    return HandReach(target=target, **settings)


def ring(distance: float = 0.1, **settings: Any) -> Movements:
    """Reaches in eight directions."""
    return Movements(movements=tuple(reach(distance, a, **settings) for a in range(0, 360, 45)))


def ellipse(semi_axis: float, **settings: Any) -> HandEllipse:
    """An ellipse of Fig. 2a: twice as wide as deep, once a second."""
    return HandEllipse(semi_axes=(semi_axis, semi_axis / 2), **settings)


def moving(recording: Recording, trial: int, table: str = "kinematics") -> pd.DataFrame:
    """A trial's samples from ``move_onset`` up to ``move_end``, timed from the first."""
    onset, end = recording.trials.loc[trial, ["move_onset", "move_end"]]
    samples = getattr(recording, table)
    part = samples[samples["time"].between(onset - 1e-9, end - 1e-9)]
    return part.assign(time=part["time"] - onset)


def segment_edges(recording: Recording, trial: int) -> np.ndarray:
    """When a trial's segments begin and end, on the recording's clock."""
    return recording.trials.loc[trial, "start"] + np.array(
        recording.metadata["segment_edges"][trial]
    )


def endpoint_errors(recording: Recording) -> np.ndarray:
    """Each trial's last distance from its target, in millimetres."""
    return 1e3 * reach_accuracy(recording)["endpoint_error"].to_numpy()


def reach_shape(recording: Recording, trial: int) -> dict[str, float]:
    """How straight a reach is, and how near its speed is to the bell of eq. 3.6."""
    row, path = recording.trials.loc[trial], moving(recording, trial)
    start = complex(row["start_x"], row["start_y"])
    chord = complex(row["target_x"], row["target_y"]) - start
    if abs(chord) < 1e-6:
        return dict.fromkeys(("deviation_percent", "peak_over_mean_speed", "bell_r"), np.nan)
    offsets = path["x"].to_numpy() + 1j * path["y"].to_numpy() - start
    speed = np.hypot(path["vx"], path["vy"])
    bell = 1 - np.cos(2 * np.pi * path["time"] / (row["move_end"] - row["move_onset"]))
    return {
        "deviation_percent": 100 * float(deviation_from_line(offsets, chord)),
        "peak_over_mean_speed": speed.max() / speed.mean(),
        "bell_r": np.corrcoef(speed, bell)[0, 1],
    }


def bump_phase(signals: pd.DataFrame) -> np.ndarray:
    """The bump's phase in turns, unwrapped."""
    return np.unwrap(np.arctan2(signals["bump_y"], signals["bump_x"])) / (2 * np.pi)


def frequencies(recording: Recording, trial: int) -> tuple[float, float]:
    """What eq. 4.12 gives for the last segment's input, and how fast the bump turned, in Hz."""
    begin, end = segment_edges(recording, trial)[-2:]
    signals = recording.signals
    steady = signals[signals["time"].between(begin + 0.2 * (end - begin), end - 1e-9)]
    return 1 / (end - begin), np.polyfit(steady["time"], bump_phase(steady), 1)[0]


def draw_path(axis: Any, samples: pd.DataFrame, **style: Any) -> None:
    """The hand's path, in centimetres."""
    axis.plot(100 * samples["x"], 100 * samples["y"], **style)
    axis.set(xlabel="x (cm)", ylabel="y (cm)")
    axis.set_aspect("equal", adjustable="datalim")
