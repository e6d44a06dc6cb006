"""The variability of a recording's firing and reaches, as tables.

Each function uses units of at least 1 spike/s, and compares the trials of one condition.
"""

import contextlib

import numpy as np
import pandas as pd

from brianreach.analysis.populations import chosen_session
from brianreach.analysis.prepared import Names, prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.variability import behaviour, spiking
from brianreach.analysis.variability.cutting import hand_bins, onset_bins
from brianreach.analysis.variability.onset_bins import BIN, SPAN
from brianreach.errors import DataError

_FEWEST_MATCHED = 20


def unit_variability(
    recording: Recording,
    align: str | None = None,
    *,
    population: Names = None,
    condition: Names = None,
) -> pd.DataFrame:
    """Each unit's Fano factor, irregularity of interspike intervals (CV2) and noise correlation.

    Trials are compared within each condition. They are aligned and sampled as for `dimensionality`,
    and units under 1 spike/s are left out.

    Parameters
    ----------
    recording
        It needs neural activity, and repeated trials of each condition.
    align
        The event to align to, in place of movement onset. Windows then lie 0.2 s later.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    DataFrame
        A row for each ``unit``. ``rate`` is its mean in spikes/s from -0.2 to 0.3 s of movement
        onset, and ``noise_correlation`` its mean with all other units in that window.
        ``fano_factor`` is the variance of its spike count divided by the mean, in 100 ms windows
        from -0.1 to 0.3 s. ``cv2`` compares neighbouring interspike intervals in whole trials (Holt
        et al. 1996): it is 0 for regular firing, and 1 for a Poisson process.

        If a whole column is NaN, ``reason`` says why. The Fano factor needs whole spike counts, and
        CV2 needs spike times, with at least ten pairs of intervals for the unit.
    """
    bins = onset_bins(chosen_session(recording, population, condition), align)
    table = pd.DataFrame({"unit": bins.units, "rate": bins.mean_rates().mean(axis=0)})
    reasons = []
    for name, measure in (
        ("fano_factor", spiking.fano_factors),
        ("cv2", spiking.cv2s),
        ("noise_correlation", spiking.mean_correlations),
    ):
        try:
            table[name] = measure(bins)
        except DataError as error:
            table[name] = np.nan
            reasons.append(f"no {name}: {error}")
    return table.assign(reason="; ".join(reasons))


def noise_correlations(
    recording: Recording,
    align: str | None = None,
    *,
    population: Names = None,
    condition: Names = None,
) -> pd.DataFrame:
    """The noise correlation (spike-count correlation) of every pair of units.

    It is the correlation over trials of the counts from -0.2 to 0.3 s of movement onset, after each
    condition's mean is subtracted. Units and trials are chosen as for `unit_variability`.

    Parameters
    ----------
    recording
        It needs neural activity, and repeated trials of each condition.
    align
        The event to align to, in place of movement onset. Windows then lie 0.2 s later.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    DataFrame
        A row and a column for each unit. They are NaN for a unit that never varies between repeats.
    """
    bins = onset_bins(chosen_session(recording, population, condition), align)
    noise = spiking.standard_noise(bins)
    return pd.DataFrame(noise.T @ noise, bins.units, bins.units)


def fano_in_time(
    recording: Recording,
    align: str | None = None,
    *,
    population: Names = None,
    condition: Names = None,
) -> pd.DataFrame:
    """The time course of the Fano factor around movement onset, both plain and mean-matched.

    It is averaged over units and conditions, in 100 ms windows from -0.5 to 0.6 s. A rising rate
    alone can lower a Fano factor. So mean matching (Churchland et al. 2010) keeps at each time only
    the distribution of mean counts that all times share. Pairs of a unit and a condition are
    weighted by their chance of being kept, in place of being dropped at random.

    Parameters
    ----------
    recording
        It needs spike times or counts, and repeated trials of each condition.
    align
        The event to align to, in place of movement onset. Windows then lie 0.2 s later.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    DataFrame
        A row for each window that was recorded: ``time``, its centre in seconds from the event; the
        mean ``rate`` in spikes/s; ``fano_factor``; ``mean_matched``, which is NaN if fewer than 20
        pairs are kept; and ``share_kept``, the share of the pairs that mean matching keeps.
    """
    bins = onset_bins(chosen_session(recording, population, condition), align)
    spiking.count_moments(bins, spiking.FANO_WINDOW, 2)  # or the reason that there are none
    moments = {}
    for start in np.arange(SPAN[0], SPAN[1] - BIN, 2 * BIN):
        with contextlib.suppress(DataError):
            time = round(start + BIN + bins.shift, 9) + 0
            moments[time] = spiking.count_moments(bins, (start, start + 2 * BIN), 2)
    means, variances = np.reshape(list(moments.values()), (len(moments), 2, -1)).swapaxes(0, 1)
    factors, firing = np.nan_to_num(spiking.ratio(variances, means)), means > 0
    levels = np.ceil(4 * np.sqrt(means)).astype(int)
    heights = np.array([np.bincount(row, minlength=levels.max() + 1) for row in levels])
    common = heights.min(axis=0)
    common[0] = 0  # silence has no Fano factor
    kept = np.take_along_axis(common / np.maximum(heights, 1), levels, axis=1)
    matched = spiking.ratio((kept * factors).sum(axis=1), kept.sum(axis=1))
    return pd.DataFrame(
        {
            "time": list(moments),
            "rate": means.mean(axis=1) / (2 * BIN),
            "fano_factor": spiking.ratio(factors.sum(axis=1), firing.sum(axis=1)),
            "mean_matched": matched if common.sum() >= _FEWEST_MATCHED else np.nan,
            "share_kept": kept.mean(axis=1),
        }
    )


def reach_variability(recording: Recording, *, condition: Names = None) -> pd.DataFrame:
    """The trial-to-trial variability of reaches to each target: peak speed and endpoint scatter.

    The hand is measured in 50 ms bins, from where its speed rises past 15% of its peak to where it
    falls below that again.

    Parameters
    ----------
    recording
        It needs a hand path, with repeated reaches in each condition.
    condition
        The columns of the trials that define a condition, as for `prepare`.

    Returns
    -------
    DataFrame
        A row for each ``condition`` with two or more reaches: ``direction_deg``; the number of
        ``reaches``; their mean ``distance`` in metres and ``peak_speed`` in m/s; and
        ``peak_speed_cv``, the coefficient of variation of that speed. ``curvature`` is the median
        of the paths' greatest deviations from a straight line, and ``endpoint_scatter`` is the RMS
        distance of the endpoints from their mean. These two are shares of the distance reached.
    """
    return behaviour.by_condition(hand_bins(prepare(recording, condition=condition)))
