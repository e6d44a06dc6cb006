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
    """``unit, rate, fano_factor, cv2, noise_correlation``, and the ``reason`` for any NaN column.

    The Fano factor is of 100 ms windows from -0.1 to 0.3 s of onset, within each condition. CV2 is
    of whole trials. The noise correlation is the mean with all other units, from -0.2 to 0.3 s.

    Parameters
    ----------
    align
        The trials' column of times to align to, in place of the movement's onset.
    population, condition
        As for `prepare`, but ``motor`` is the usual population.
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
    """Correlations of counts less their condition's mean: a row and a column for each unit.

    Parameters
    ----------
    align
        The trials' column of times to align to, in place of the movement's onset.
    population, condition
        As for `prepare`, but ``motor`` is the usual population.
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
    """The mean Fano factor of units and conditions in each 100 ms, plain and mean-matched.

    A rising rate alone can lower a Fano factor. So, as in Churchland et al. 2010, ``mean_matched``
    keeps at each time only the distribution of mean counts that all times share. Pairs of unit
    and condition are weighted by their chance of being kept, in place of being dropped at random.

    Parameters
    ----------
    align
        The trials' column of times to align to, in place of the movement's onset.
    population, condition
        As for `prepare`, but ``motor`` is the usual population.

    Returns
    -------
    DataFrame
        ``time, rate, fano_factor, mean_matched, share_kept``, for the windows that were recorded.
        ``mean_matched`` is NaN if fewer than 20 pairs are kept.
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
    """How reaches to each target differ, in 50 ms bins and from 15% of peak speed back to 15%.

    Parameters
    ----------
    condition
        As for `prepare`.

    Returns
    -------
    DataFrame
        ``direction_deg, reaches, distance, peak_speed, peak_speed_cv``; the median ``curvature``,
        which is the deviation from the chord; and the RMS ``endpoint_scatter``. The last two are
        shares of the distance. There is a row for each ``condition``.
    """
    return behaviour.by_condition(hand_bins(prepare(recording, condition=condition)))
