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
    """How many dimensions the trial-averaged activity fills, from `dimensionality`.

    Attributes
    ----------
    participation_ratio
        The effective number of dimensions: the squared sum of the covariance's eigenvalues, divided
        by the sum of their squares. It is NaN with under four trials of a condition, or if the
        means are too noisy.
    condition_independent_share
        The share of the variance, from 0 to 1, whose time course is the same in every condition.
    spectrum
        The scree plot: ``component``, from 1 to at most 20, and its ``share`` of the variance.
    """

    participation_ratio: float
    condition_independent_share: float
    spectrum: pd.DataFrame


class Rotations(NamedTuple):
    """How well rotations explain the changes of a population's state, from `jpca`.

    Attributes
    ----------
    r2, ratio
        The r2 of the rotational (skew-symmetric) fit to the state's rate of change, and that r2
        divided by the r2 of an unconstrained linear fit.
    frequency
        The frequency of rotation in the main plane, in Hz.
    null_r2, null_ratio, p
        The medians of `r2` and `ratio` in the surrogates, and the p value of `r2` among them. They
        are NaN without surrogates.
    plane
        The trajectories in the main plane: ``direction_deg, time, jpc1, jpc2, condition``. Time is
        in seconds from movement onset, and the coordinates have no unit.
    null
        The ``r2`` and ``ratio`` of each surrogate.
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
    """The cross-validated dimensionality of the population: participation ratio and PCA spectrum.

    It is measured on the trial averages from -0.3 to 0.5 s of movement onset. Variances are
    estimated from independent parts of the trials, so noise adds no dimensions.

    Parameters
    ----------
    recording
        It needs neural activity, and repeated trials of each condition.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    Dimensionality
        The participation ratio, the condition-independent share of variance, and the spectrum.

    Notes
    -----
    This function, `principal_trajectories`, `jpca` and `tangling` average each condition's trials
    in 50 ms bins, and leave out units under 1 spike/s. Each unit's rate is soft-normalised: it is
    divided by its range plus 5 spikes/s. Trials without a movement onset are aligned to ``go``,
    ``target_on`` or ``start``, and the windows then lie 0.2 s later. A large recording is sampled
    down to 2,000 units, 64 conditions, and between 256 and 2,000 trials (the more units, the fewer
    trials).

    Every result depends on the numbers of units and trials. To compare recordings, use
    `monkey_statistics`, which measures them at a matched size.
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
    """Neural trajectories: a principal component analysis (PCA) of the trial-averaged activity.

    The averages run from -0.3 to 0.5 s of movement onset. They are prepared as for
    `dimensionality`, and smoothed by a Gaussian with an SD of 30 ms.

    Parameters
    ----------
    recording
        It needs neural activity, and trials in several directions.
    components
        How many principal components to keep. Fewer come back if the activity has fewer.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    DataFrame
        A row for each condition and bin: ``direction_deg``; ``time`` in seconds from onset; the
        scores ``pc1, pc2, ...``, which have no unit; and the number of the ``condition``.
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
    """Look for rotational dynamics with jPCA (Churchland et al. 2012), and test them on surrogates.

    The fit uses six principal components from -0.15 to 0.25 s of movement onset. The trial averages
    are those of `principal_trajectories`, with the mean over conditions subtracted.

    The surrogates are random activity with the same covariances over time, units and conditions
    (Elsayed & Cunningham 2017). Units that differ only in their lags also beat these surrogates, so
    a small p value does not show that a circuit is recurrent.

    Parameters
    ----------
    recording
        It needs six or more units, and repeated trials of three or more conditions.
    surrogates, seed
        The number of surrogate populations, and their random seed.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    Rotations
        The r2 and frequency of the rotations, their p value, and the trajectories in their plane.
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
    """Trajectory tangling, the Q of Russo et al. 2018, of the population and of hand velocity.

    Tangling is high where similar states are followed by different changes. The neural state is the
    first eight principal components of the trial averages, from -0.15 to 0.25 s of movement onset.

    Parameters
    ----------
    recording
        It needs eight or more units, a hand path, and repeated trials of two or more conditions.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    DataFrame
        A row for each condition and bin: ``direction_deg``; ``time`` in seconds from onset; the
        tangling of the population, ``neural``, and of the hand's ``velocity``, both in 1/s²; and
        the number of the ``condition``.
    """
    bins = onset_bins(chosen_session(recording, population, condition))
    neural, hand = flow.neural_and_hand_tangling(bins)
    return _in_time(bins, centres(flow.FLOW_WINDOW)[:-1], neural=neural, velocity=hand)


def unit_timing(
    recording: Recording, *, population: Names = None, condition: Names = None
) -> pd.DataFrame:
    """How each unit's preferred direction changes during a reach, and how far it leads the hand.

    Parameters
    ----------
    recording
        It needs neural activity, and repeated trials of each condition.
    population, condition
        As for `prepare`, except that the default population is ``motor`` if there is one.

    Returns
    -------
    DataFrame
        A row for each ``unit`` of at least 1 spike/s. ``anova_p`` is the p value of an ANOVA of its
        square-root rate, from -0.2 to 0.3 s of movement onset, against direction.

        ``turn_deg`` is the angle from its preferred direction at -0.2 to 0 s to that at 0.1 to
        0.3 s. It is NaN unless the unit is one of five or more that are tuned in both (p < 0.01).

        ``lag_first_half`` and ``lag_second_half`` are the seconds by which it leads the hand, in
        alternate trials, and ``r2`` is the mean r2 of the two fits. They use the model of
        `velocity_fit` with lags 50 ms apart, and are NaN without a hand path.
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
