"""A population's geometry, flow and timing, from all of a recording's units and trials.

Each function uses the mean of each condition, and units of at least 1 spike/s, each divided by its
range plus 5 spikes/s. Every result depends on the numbers of units and trials:
`monkey_statistics` gives them at a size that can be compared.
"""

import contextlib
from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.dynamics import flow, geometry, timing, tuning_in_time
from brianreach.analysis.populations import chosen_session
from brianreach.analysis.prepared import Names
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.resampling import checked_resamples
from brianreach.analysis.stats.surrogate_tensors import maximum_entropy
from brianreach.analysis.variability.cutting import onset_bins
from brianreach.analysis.variability.onset_bins import OnsetBins, centres
from brianreach.errors import DataError, ParameterError


class Dimensionality(NamedTuple):
    """The signal's dimensions. `spectrum` is ``component, share`` of its variance.

    The participation ratio takes four trials a condition, and is NaN with fewer.
    """

    participation_ratio: float
    condition_independent_share: float
    spectrum: pd.DataFrame


class Rotations(NamedTuple):
    """How well rotations explain the changes of a population's state.

    Attributes
    ----------
    r2, ratio
        Of the skew-symmetric fit, and that over the r2 of a free linear fit.
    frequency
        Of the main plane, in Hz.
    null_r2, null_ratio, p
        Their medians in surrogates, and how often a surrogate's r2 is as high. Scattered lags
        alone beat this null, so a small `p` does not show that a circuit is recurrent.
    plane
        ``direction_deg, time, jpc1, jpc2, condition``.
    null
        ``r2, ratio`` of each surrogate.
    """

    r2: float
    ratio: float
    frequency: float
    null_r2: float
    null_ratio: float
    p: float
    plane: pd.DataFrame
    null: pd.DataFrame


def dimensionality(
    recording: Recording, *, population: Names = None, condition: Names = None
) -> Dimensionality:
    """The dimensions of the trial means from -0.3 to 0.5 s of onset, without those of noise.

    Parameters
    ----------
    population, condition
        As for `prepare`, but ``motor`` is the usual population.
    """
    bins = onset_bins(chosen_session(recording, population, condition))
    shares, ratio = geometry.signal_spectrum(bins), np.nan
    with contextlib.suppress(DataError):
        ratio = geometry.participation_ratio(bins)
    spectrum = pd.DataFrame({"component": np.arange(len(shares)) + 1, "share": shares})
    return Dimensionality(ratio, geometry.condition_independent_share(bins), spectrum)


def principal_trajectories(
    recording: Recording, components: int = 3, *, population: Names = None, condition: Names = None
) -> pd.DataFrame:
    """PCA of trial means, smoothed by 30 ms: ``direction_deg, time, pc1, pc2, ..., condition``.

    Parameters
    ----------
    components
        How many to keep.
    population, condition
        As for `prepare`, but ``motor`` is the usual population.
    """
    if not (isinstance(components, int) and components >= 1):
        raise ParameterError(f"components must be a whole number from 1, not {components!r}")
    bins = onset_bins(chosen_session(recording, population, condition))
    scores = geometry.principal_scores(geometry.smoothed_means(bins, geometry.WINDOW), components)
    named = {f"pc{place + 1}": scores[..., place] for place in range(scores.shape[-1])}
    return _in_time(bins, centres(geometry.WINDOW), **named)


def jpca(
    recording: Recording,
    *,
    population: Names = None,
    surrogates: int = 199,
    seed: int = 0,
    condition: Names = None,
) -> Rotations:
    """jPCA (Churchland et al. 2012) in six components, from -0.15 to 0.25 s of onset.

    The null is that of Elsayed & Cunningham 2017: random activity with the same covariances over
    time, units and directions.

    Scattered lags alone beat that null, so rotation does not show recurrence.

    Parameters
    ----------
    surrogates, seed
        How many random populations make the null, and their seed.
    population, condition
        As for `prepare`, but ``motor`` is the usual population.
    """
    bins = onset_bins(chosen_session(recording, population, condition))
    fit, rng = flow.rotations(bins), np.random.default_rng(seed)
    tensors = maximum_entropy(flow.rotating_states(bins), checked_resamples(surrogates), rng)
    fits = [flow.fit_rotations(tensor)[:2] for tensor in tensors]
    null = pd.DataFrame(fits, columns=["r2", "ratio"], dtype=float)
    p = ((null["r2"] >= fit.r2).sum() + 1) / (surrogates + 1) if surrogates else np.nan
    plane = _in_time(bins, centres(flow.FLOW_WINDOW), jpc1=fit.plane.real, jpc2=fit.plane.imag)
    null_r2, null_ratio = null.median()
    return Rotations(fit.r2, fit.ratio, fit.frequency, null_r2, null_ratio, float(p), plane, null)


def tangling(
    recording: Recording, *, population: Names = None, condition: Names = None
) -> pd.DataFrame:
    """``direction_deg, time, neural, velocity, condition``: the Q of Russo et al. 2018, in 1/s².

    Parameters
    ----------
    population, condition
        As for `prepare`, but ``motor`` is the usual population.
    """
    bins = onset_bins(chosen_session(recording, population, condition))
    neural, hand = flow.neural_and_hand_tangling(bins)
    return _in_time(bins, centres(flow.FLOW_WINDOW)[:-1], neural=neural, velocity=hand)


def unit_timing(
    recording: Recording, *, population: Names = None, condition: Names = None
) -> pd.DataFrame:
    """How each unit's tuning is placed in time.

    Parameters
    ----------
    population, condition
        As for `prepare`, but ``motor`` is the usual population.

    Returns
    -------
    DataFrame
        ``unit``; ``anova_p`` of its tuning; ``turn_deg``, from its preferred direction at -0.2 to
        0 s of onset to that at 0.1 to 0.3 s, if it is tuned in both; and, with a hand path,
        ``lag_first_half, lag_second_half``, eq. 5's best lag in alternate trials, and their ``r2``.
    """
    bins = onset_bins(chosen_session(recording, population, condition))
    table = pd.DataFrame({"unit": bins.units, "anova_p": tuning_in_time.anova(bins)[1]})
    table[["turn_deg", "lag_first_half", "lag_second_half", "r2"]] = np.nan
    with contextlib.suppress(DataError):
        table["turn_deg"] = tuning_in_time.turns(bins)
    with contextlib.suppress(DataError):
        (table["lag_first_half"], table["lag_second_half"]), r2 = timing.lags_in_halves(bins)
        table["r2"] = r2.mean(axis=0)
    return table


def _in_time(bins: OnsetBins, times: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    labels = bins.labels.loc[np.arange(len(bins.groups)).repeat(len(times))].reset_index(drop=True)
    time = np.tile(np.round(times + bins.shift, 9), len(bins.groups))
    values = {name: each.ravel() for name, each in columns.items()}
    return labels[["direction_deg"]].assign(time=time, **values, condition=labels["condition"])
