"""A decoder's score on trials that it was not fitted to."""

import numbers
import os
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from brianreach.analysis.decoders import calling
from brianreach.analysis.decoders.interface import Decoder, checked_decoder
from brianreach.analysis.decoders.linear import RecursiveDecoder
from brianreach.analysis.decoders.loading import load_decoder
from brianreach.analysis.decoders.regression import RegressorDecoder, spare_copy
from brianreach.analysis.firing.binned_trials import USUAL_WIDTH, bins_around
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.prepared import Names, Prepared, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import group_directions
from brianreach.analysis.stats.folds import split
from brianreach.analysis.stats.means import known_mean
from brianreach.analysis.stats.regression import correlation
from brianreach.errors import DataError, ParameterError

_MOST_VALUES = 2e8


@dataclass(frozen=True)
class OfflineDecoding:
    """The cross-validated scores from `offline_decoding`. All come from held-out trials.

    Attributes
    ----------
    r2
        The share of the variance of vx and vy together that was explained. It can be negative.
    correlation, gain
        The correlation of decoded with true velocity, which ignores scale, and the slope of decoded
        against true velocity, which is 1 if the scale is right.
    direction_bias_deg
        The mean absolute bias in `by_direction`, in degrees. It is NaN if the output is always 0.
    bin_width
        The width of the bins that were decoded, in seconds.
    by_direction
        ``direction_deg, bias_deg``: for each target, the angle from the true to the decoded
        velocity, pooled over its movements. With few trials, noise adds to it.
    decoded
        A row for each bin: ``time`` in seconds, ``trial``, ``fold``, and ``vx, vy, decoded_vx,
        decoded_vy`` in m/s.
    """

    r2: float
    correlation: float
    gain: float
    direction_bias_deg: float
    bin_width: float
    by_direction: pd.DataFrame = field(repr=False)
    decoded: pd.DataFrame = field(repr=False)


def offline_decoding(
    recording: Recording,
    decoder: Decoder | str | os.PathLike[str],
    bin_width: float | None = None,
    *,
    lag: float = 0.0,
    folds: int = 5,
    population: Names = None,
) -> OfflineDecoding:
    """Score a BCI decoder offline, by cross-validation on a recording of hand movements.

    The decoder is fitted to some trials and run through the others, until each trial has been held
    out. Built-in decoders are scored in their standard form, without `restore_gain` or
    `steady_state`. Those suit closed-loop control of a cursor, and would here only add noise.

    Parameters
    ----------
    recording
        It needs neural activity and a hand path.
    decoder
        A `Decoder` or a scikit-learn regressor, of which each fold fits a copy; or a name or file
        for `load_decoder`. It is reset at each trial's start, and is never told the target.
    bin_width
        In seconds. Left out, it is the decoder's own, or 0.02, unless the recording's are wider.
    lag
        The seconds by which the counts lead the velocity that is decoded from them.
    folds
        The number of folds. Each gets an even share of each direction's trials. Trials that overlap
        are held out in blocks of time, and no bin that overlaps a held-out one is used for fitting.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    OfflineDecoding
        The r2, the gain, the bias in each direction, and the decoded velocity in each bin.

    Examples
    --------
    >>> time = np.arange(0.01, 8, 0.02)
    >>> hand = 0.1 * np.column_stack([np.cos(3 * time), np.sin(3 * time)])
    >>> rates = 30 + 50 * np.gradient(hand, time, axis=0)  # two units, which code vx and vy
    >>> trials = {"start": [0, 2, 4, 6], "stop": [2, 4, 6, 8]}
    >>> recording = Recording.from_arrays(rates=rates, bin_width=0.02, position=hand, trials=trials)
    >>> round(offline_decoding(recording, "kalman").r2, 2)
    1.0
    """
    if not (isinstance(folds, numbers.Integral) and folds >= 2):
        raise ParameterError(f"folds must be a whole number, at least 2; got {folds!r}")
    if not np.isfinite(lag):
        raise ParameterError(f"lag must be a time in seconds, not {lag}")
    session = prepare(recording, population=population)
    width = _width(session, decoder, bin_width)
    if isinstance(decoder, str | os.PathLike):
        decoder = load_decoder(decoder, width)
    decoder = checked_decoder(decoder, width)
    calling.check_signatures(decoder)
    rows, times, counts, velocity = _bins(session, width, lag)
    trials = session.trials
    if len(np.unique(rows)) < 2:
        raise DataError("holding trials out needs two or more with both activity and a hand path")
    directions = group_directions(column(trials, "direction_deg"))
    spans = times[:, np.newaxis] + [-width / 2 - max(lag, 0), width / 2 - min(lag, 0)]
    spans = session.activity.drawn_on(spans)
    fold, decoded = np.empty(len(rows), int), np.empty_like(velocity)
    for number, (train, tested) in enumerate(
        split(rows, folds, strata=directions[rows], spans=spans)
    ):
        if not train.any():
            raise DataError("the trials overlap so much that none can be held out")
        fold[tested] = number
        # A user's decoder need not know of units that went unobserved.
        filled = np.where(np.isnan(counts), np.nan_to_num(known_mean(counts[train])), counts)
        fitted = _copy(decoder, width)
        calling.fit_decoder(fitted, filled[train], velocity[train], _starts(rows[train]))
        decoded[tested] = calling.decoded_trials(fitted, filled[tested], _starts(rows[tested]))
    calling.warn_of_scale(decoded, velocity, _starts(rows))

    true, guessed = velocity @ [1, 1j], decoded @ [1, 1j]
    onset, end = (column(trials, name)[rows] for name in ("move_onset", "move_end"))
    moving = ~((times + width / 2 < onset) | (times - width / 2 > end))
    turns = pd.Series(guessed * true.conj())[moving].groupby(directions[rows][moving]).sum()
    bias = np.where(turns == 0, np.nan, np.angle(turns.to_numpy(), deg=True))
    spread = np.sum(np.abs(true - true.mean()) ** 2) or np.nan
    table = pd.DataFrame({"time": times, "trial": trials["trial"].to_numpy()[rows], "fold": fold})
    table[["vx", "vy", "decoded_vx", "decoded_vy"]] = np.hstack([velocity, decoded])
    return OfflineDecoding(
        r2=float(1 - np.sum(np.abs(guessed - true) ** 2) / spread),
        correlation=float(correlation(guessed, true)),
        gain=float(np.vdot(true - true.mean(), guessed).real / spread),
        direction_bias_deg=float(known_mean(np.abs(bias))),
        bin_width=width,
        by_direction=pd.DataFrame({"direction_deg": turns.index, "bias_deg": bias}),
        decoded=table,
    )


def _width(session: Prepared, decoder: object, asked: float | None) -> float:
    finest = round(session.activity.bin_width, 9)
    if asked is None:
        return max(getattr(decoder, "bin_width", None) or USUAL_WIDTH, finest)
    if not 0 < asked < np.inf:
        raise ParameterError(f"bin_width must be above 0 s, not {asked}")
    if asked < 0.99 * finest:
        raise ParameterError(f"bin_width cannot be under the recording's own {finest:g} s")
    return asked


def _bins(session: Prepared, width: float, lag: float) -> tuple[np.ndarray, ...]:
    """For each usable bin: its trial's row, its time, the counts and the mean velocity."""
    require_hand(session.hand)
    trials = session.required_trials
    starts = column(trials, "start") + max(lag, 0)
    lengths = np.nan_to_num(column(trials, "stop") + min(lag, 0) - starts).clip(0)
    if lengths.sum() / width * len(session.activity.units) > _MOST_VALUES:
        raise ParameterError(
            f"bins of {width:g} s are too many for these units: use wider ones, or fewer units"
        )
    sizes = (lengths / width + 1e-6).astype(int)
    rows = np.repeat(np.arange(len(trials)), sizes)
    lefts = starts[rows] + width * (np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows])
    # Trials differ in length, so each bin is a window of its own.
    binned = bins_around(session, rows, lefts - lag, np.array([0, width]), lag)
    counts, velocity = binned.rates_of()[:, 0] * width, binned.velocity[:, 0]
    kept = np.isfinite(velocity).all(axis=1) & np.isfinite(counts).any(axis=1)
    return rows[kept], lefts[kept] + width / 2, counts[kept].round(9), velocity[kept]


def _starts(rows: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(rows, prepend=-1))


def _copy(decoder: Decoder, width: float) -> Decoder:
    spare = spare_copy(decoder)
    if isinstance(spare, RecursiveDecoder | RegressorDecoder):
        spare.bin_width = width
        spare.to_standard()
    return decoder if spare is None else spare  # which is then fitted afresh in place
