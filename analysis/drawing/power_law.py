"""The two-thirds power law: speed against the radius of curvature of the hand's path."""

import numpy as np
import pandas as pd

from brianreach.analysis.movement.reaches import column
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.prepared import Prepared, Source, prepare
from brianreach.analysis.recording import NO_TRIAL
from brianreach.errors import ParameterError

__all__ = ["hand_curvature", "power_law"]

#: Below this share of a movement's peak speed, curvature is mostly noise.
_SLOWEST = 0.05
#: A fit needs this many samples, and radii that differ by this factor.
_FEWEST_SAMPLES, _LEAST_RANGE = 5, 1.05


def hand_curvature(recording: Source, largest_radius: float | None = None) -> pd.DataFrame:
    """The speed and the radius of curvature at each sample of each movement.

    A movement runs from ``move_onset`` to ``move_end``, or else through its trial. A recording
    without trials is one movement. Samples under 5% of its peak speed are left out.

    Parameters
    ----------
    largest_radius
        R0, in metres, for the modified radius 1 / (1/R0 + 1/R), which is finite at inflections.

    Returns
    -------
    DataFrame
        ``trial, time, arc_length, speed, radius``.
    """
    if largest_radius is not None and not largest_radius > 0:
        raise ParameterError(f"largest_radius must be above 0 m, not {largest_radius}")
    hand = require_hand(prepare(recording).hand)
    speed = np.abs(hand.velocity)
    acceleration = np.gradient(hand.velocity, hand.time)
    with np.errstate(divide="ignore", invalid="ignore"):
        curvature = np.abs((hand.velocity.conj() * acceleration).imag) / speed**3
        radius = 1 / (curvature + 1 / (largest_radius or np.inf))
    tables = []
    for trial, start, stop in _movements(recording):
        part = hand.between(start, stop)
        known = np.nan_to_num(speed[part])
        table = {"trial": trial, "time": hand.time[part], "arc_length": known.cumsum() * hand.step}
        kept = (known > _SLOWEST * known.max(initial=0)) & ~np.isnan(radius[part])
        tables.append(pd.DataFrame(table | {"speed": known, "radius": radius[part]})[kept])
    return pd.concat(tables, ignore_index=True)


def power_law(recording: Source, largest_radius: float | None = None) -> pd.DataFrame:
    """Fit speed = gain * radius ** exponent to each movement of `hand_curvature`, in logarithms.

    The two-thirds law is an exponent of 1/3.

    Velocity is low-passed at 10 Hz first. Noise in a path pulls the exponent toward 1/3, so compare
    with a smoothed random path before reading much into it.

    Returns
    -------
    DataFrame
        ``trial, exponent, gain, r2, samples``; NaN for a path that is straight or a circle.

    Examples
    --------
    >>> from brianreach.analysis.recording import Recording
    >>> t = np.arange(0, 8, 0.005)
    >>> ellipse = pd.DataFrame({"time": t, "x": 0.1 * np.cos(3 * t), "y": 0.05 * np.sin(3 * t)})
    >>> power_law(Recording(kinematics=ellipse))["exponent"].round(2).tolist()
    [0.33]
    """
    samples = hand_curvature(recording, largest_radius)
    # A radius a million times the path's length is a straight line and rounding error.
    curved = samples[samples["radius"] < 1e6 * samples["arc_length"].max()]
    by_trial = dict(iter(curved.groupby("trial")))
    rows = [
        {"trial": trial, **_fit(by_trial.get(trial, curved[:0]))}
        for trial, _, _ in _movements(recording)
    ]
    return pd.DataFrame(rows)


def _movements(recording: Source) -> list[tuple[object, float, float]]:
    # The trials as given: the reaches that `prepare` finds would cut a drawing into strokes.
    trials = (recording.given if isinstance(recording, Prepared) else recording).trials
    if trials.empty:
        return [(NO_TRIAL, -np.inf, np.inf)]
    starts = np.fmax(column(trials, "move_onset"), column(trials, "start"))
    stops = np.fmin(column(trials, "move_end"), column(trials, "stop"))
    return list(zip(trials["trial"], starts, stops, strict=True))


def _fit(samples: pd.DataFrame) -> dict[str, float]:
    radius, speed = np.log(samples[["radius", "speed"]].to_numpy(float)).T
    exponent = intercept = r2 = np.nan
    if len(radius) >= _FEWEST_SAMPLES and np.ptp(np.quantile(radius, [0.1, 0.9])) > np.log(
        _LEAST_RANGE
    ):
        exponent, intercept = np.polyfit(radius, speed, 1)
        r2 = exponent**2 * radius.var() / speed.var() if speed.var() else np.nan
    return {"exponent": exponent, "gain": np.exp(intercept), "r2": r2, "samples": len(radius)}
