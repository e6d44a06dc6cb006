"""The two-thirds power law: speed against the radius of curvature of the hand's path."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.drawing.noise_paths import compare_with_noise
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
    """The hand's speed and its path's radius of curvature, at each sample of each movement.

    A movement runs from ``move_onset`` to ``move_end``, or else through its trial. A recording
    without trials is one movement. Samples under 5% of a movement's peak speed are left out.

    Parameters
    ----------
    recording
        It needs the hand's path in a plane.
    largest_radius
        If this R0 is given, in metres, each radius R is replaced by 1 / (1/R0 + 1/R), which stays
        finite where the path is straight.

    Returns
    -------
    DataFrame
        ``trial``; ``time`` in seconds; ``arc_length``, the metres travelled so far in the movement;
        ``speed`` in m/s; and ``radius`` in metres.
    """
    return _curvature(recording, largest_radius).drop(columns="acceleration")


def _curvature(recording: Source, largest_radius: float | None) -> pd.DataFrame:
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
        table |= {"speed": known, "radius": radius[part], "acceleration": abs(acceleration[part])}
        tables.append(pd.DataFrame(table)[kept])
    return pd.concat(tables, ignore_index=True)


def power_law(
    recording: Source, largest_radius: float | None = None, *, seed: int = 0
) -> pd.DataFrame:
    """Test the two-thirds power law: fit ``speed = gain * radius ** exponent`` to each movement.

    The law predicts an exponent of 1/3. The fit is a straight line through the logarithms of the
    values from `hand_curvature`, after velocity is low-pass filtered at 10 Hz.

    Even a smooth random path has an exponent near 0.26 and an r2 near 0.5. So each movement is
    compared with 99 paths of low-pass filtered white noise that have its duration, speed and rate
    of turning (Rokni & Sompolinsky 2012, section 3.3).

    Parameters
    ----------
    recording, largest_radius
        As for `hand_curvature`.
    seed
        The random seed of the noise paths.

    Returns
    -------
    DataFrame
        A row for each ``trial``: the fit's ``exponent``, ``gain`` (for metres and seconds), ``r2``
        and number of ``samples``; the noise paths' medians, ``noise_exponent`` and ``noise_r2``;
        and ``noise_p``, the chance that an exponent of exactly 1/3 describes noise at least as well
        as it does the movement. A line or a circle has no fit: it gets NaN, and ``reason`` says
        why.

    Examples
    --------
    >>> from brianreach.analysis.recording import Recording
    >>> t = np.arange(0, 8, 0.005)
    >>> ellipse = pd.DataFrame({"time": t, "x": 0.1 * np.cos(3 * t), "y": 0.05 * np.sin(3 * t)})
    >>> power_law(Recording(kinematics=ellipse))[["exponent", "noise_p"]].round(2)
       exponent  noise_p
    0      0.33     0.01
    """
    samples = _curvature(recording, largest_radius)
    # A radius a million times the path's length is a straight line and rounding error.
    curved = samples[samples["radius"] < 1e6 * samples["arc_length"].max()]
    by_trial = dict(iter(curved.groupby("trial")))
    rows = [
        {"trial": trial, **_fit(by_trial.get(trial, curved[:0]), largest_radius, seed)}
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


def _fit(samples: pd.DataFrame, largest_radius: float | None, seed: int) -> dict[str, Any]:
    radius, speed = np.log(samples[["radius", "speed"]].to_numpy(float)).T
    exponent = intercept = r2 = np.nan
    noise, reason = (np.nan,) * 3, ""
    if len(radius) < _FEWEST_SAMPLES:
        reason = "the hand is still, moves in a straight line, or has too few samples"
    elif not np.ptp(np.quantile(radius, [0.1, 0.9])) > np.log(_LEAST_RANGE):
        reason = "the radius of curvature hardly varies"
    else:
        exponent, intercept = np.polyfit(radius, speed, 1)
        if speed.var():
            r2 = exponent**2 * radius.var() / speed.var()
            noise = compare_with_noise(samples, largest_radius, _SLOWEST, seed)
        else:
            reason = "the speed does not vary"
    fit = {"exponent": exponent, "gain": np.exp(intercept), "r2": r2, "samples": len(radius)}
    names = "noise_exponent", "noise_r2", "noise_p"
    return {**fit, **dict(zip(names, noise, strict=True)), "reason": reason}
