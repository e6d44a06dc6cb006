"""What the protocols of the closed spiking loop measure. Their claims are ours, not a paper's."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from brianreach import _moved, analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.movement.accuracy import reach_accuracy, reach_paths
from brianreach.analysis.reporting.claims import NO_PAPER

AUTHOR = NO_PAPER


def require(
    findings: Findings,
    claim: str,
    value: float,
    low: Any = None,
    high: Any = None,
    source: str = "",
    by_chance: bool = False,
) -> None:
    """Claim that a value lies within bounds, either of which may be left out.

    `source` is the experiment that the claim is held against. The bounds are ours.
    """
    if low is not None and high is not None:
        accepted = f"{low:g} to {high:g}" if low != high else f"{low:g}"
    else:
        accepted = f"at least {low:g}" if high is None else f"at most {high:g}"
    holds = (low is None or value >= low) and (high is None or value <= high)
    findings.add_claim(
        source,
        claim,
        reported="",
        measured=value,
        accepted=accepted,
        holds=holds,
        by_chance=by_chance,
    )


def add_film(findings: Findings, recording: Recording, caption: str) -> None:
    """Add a film of the arm and the spikes, if any cell fired."""
    if len(recording.spikes):
        findings.add_figure("animation", partial(analysis.animate, recording), caption)


def judge_reaches(findings: Findings, recording: Recording, condition: str) -> pd.DataFrame:
    """Claim that reaches are accurate, straight and bell-shaped. Returns their accuracy."""
    table = reach_accuracy(recording)
    speed = np.mean([path["speed"] for path in reach_paths(recording).values()], axis=0)
    peaks, _ = find_peaks(speed, prominence=0.1 * speed.max())
    inside, deviation = table["inside_target"].mean(), table["path_deviation"].max()
    require(findings, f"{condition}: share of reaches that end in the target", inside, low=0.95)
    require(
        findings, f"{condition}: largest deviation of a path, over its length", deviation, high=0.15
    )
    require(findings, f"{condition}: number of clear peaks in the mean speed", len(peaks), 1, 1)
    require(findings, f"{condition}: peak of the mean speed, in m/s", speed.max(), 0.2, 0.4)
    return table


def hand_offsets(recording: Recording) -> np.ndarray:
    """Metres from the center, x + iy: a row for each trial and a column for each sample."""
    hand = (recording.kinematics["x"] + 1j * recording.kinematics["y"]).to_numpy()
    return hand.reshape(len(recording.trials), -1) - hand[0]


def tuning_depth(recording: Recording, population: str, window: tuple[float, float]) -> float:
    """The mean depth of cosine tuning, in spikes/s, in a window around the go cue."""
    cells = recording.select(population=population)
    return float(analysis.cosine_tuning(cells, "go", window, sqrt=False)["depth"].mean())


__getattr__ = _moved.forwarding(__name__)
