"""Population vectors (eq. 4) and the optimal linear estimator, scored on held-out trials."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brianreach.analysis.encoding.cosine import (
    WELL_TUNED,
    directed_rates,
    fit_cosines,
)
from brianreach.analysis.firing.event_windows import Window, epoch
from brianreach.analysis.prepared import Names, Source, prepare
from brianreach.analysis.stats.circular import angle_difference, direction_of
from brianreach.analysis.stats.folds import split
from brianreach.analysis.stats.means import direction_means
from brianreach.analysis.stats.smoothing import signed_sqrt
from brianreach.errors import ParameterError, suggest

METHODS = ("population_vector", "optimal_linear")
FOLDS = 5


def population_vector(activity: ArrayLike, tuning: pd.DataFrame) -> np.ndarray:
    """The population vector: the sum of the units' preferred directions, weighted by activity.

    A unit's weight is its activity minus its baseline, divided by its depth of tuning (Moran &
    Schwartz 1999, eq. 4). To decode a recording with cross-validation, use `population_vectors`.

    Parameters
    ----------
    activity
        Its last axis has a value for each row of `tuning`, and NaN is ignored. It must be on the
        scale of the fit: the square root of spikes/s, unless that was made with ``sqrt=False``.
    tuning
        A table from `cosine_tuning`, with ``baseline``, ``depth`` and ``preferred_direction_deg``.

    Returns
    -------
    ndarray
        The shape of `activity`, with the vector's (x, y) as the last axis. It has no unit.

    Examples
    --------
    Evenly spaced cosine-tuned cells give a vector whose length is half their number.

    >>> preferred = np.arange(0, 360, 10)
    >>> tuning = pd.DataFrame({"baseline": 5, "depth": 2, "preferred_direction_deg": preferred})
    >>> population_vector(5 + 2 * np.sin(np.radians(preferred)), tuning).round(6) + 0
    array([ 0., 18.])
    """
    slopes = tuning["depth"] * np.exp(1j * np.radians(tuning["preferred_direction_deg"]))
    weights = _unit_votes(slopes.to_numpy(complex))
    vector = np.nan_to_num(np.asarray(activity) - tuning["baseline"].to_numpy(float)) @ weights
    return np.stack([vector.real, vector.imag], axis=-1)


def population_vectors(
    recording: Source,
    align: str | None = None,
    window: Window | None = None,
    *,
    direction: str = "direction_deg",
    method: str = "population_vector",
    sqrt: bool = True,
    min_r2: float = WELL_TUNED,
    population: Names = None,
) -> pd.DataFrame:
    """Decode the direction of each trial with a population vector, cross-validated in five folds.

    Parameters
    ----------
    recording
        It needs neural activity, and trials in several directions.
    align, window, direction, sqrt
        As for `cosine_tuning`.
    method
        ``"population_vector"``, or ``"optimal_linear"`` for the optimal linear estimator (OLE),
        which weights units by their reliability and corrects for uneven preferred directions.
    min_r2
        A unit is used only if its cosine fit to the training trials has an r2 above this.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        A row for each ``trial`` that has a ``direction_deg``: the vector's ``x, y, length``, which
        have no unit; its direction, ``decoded_deg``; and the absolute error, ``error_deg``. They
        are NaN if no unit is tuned well enough, or none was observed in the trial.
    """
    session = prepare(recording, population=population)
    directions, rates = directed_rates(session, align, window, direction)
    activity = signed_sqrt(rates) if sqrt else rates
    vectors = np.full(len(directions), complex(np.nan, np.nan))
    rows = np.flatnonzero(np.isfinite(session.directions(direction)))
    spans = session.activity.drawn_on(epoch(session, align, window).edges[rows])
    for train, test in split(rows, FOLDS, strata=directions, spans=spans):
        # The mean of roots, since it is the root of a single trial that will be read.
        means = direction_means(directions[train], activity[train])[1]
        baseline, weights = read_out(directions[train], activity[train], means, method, min_r2)
        if weights.any():
            vectors[test] = np.nan_to_num(activity[test] - baseline) @ weights
    vectors[np.isnan(rates).all(axis=1)] = complex(np.nan, np.nan)
    trials = session.required_trials["trial"].to_numpy()[rows]
    table = {"trial": trials, "direction_deg": directions, "x": vectors.real, "y": vectors.imag}
    # Where directions were gathered into sectors, each reach is still scored against its own.
    return _scored(pd.DataFrame(table), session.numbers(direction)[rows])


def target_vectors(vectors: pd.DataFrame) -> pd.DataFrame:
    """Average the single-trial population vectors for each target.

    Parameters
    ----------
    vectors
        The table from `population_vectors`.

    Returns
    -------
    DataFrame
        A row for each ``direction_deg``: the mean vector's ``x, y, length``; its direction,
        ``decoded_deg``; and the absolute error of that, ``error_deg``.
    """
    means = vectors.groupby("direction_deg", as_index=False)[["x", "y"]].mean()
    return _scored(means, means["direction_deg"])


def read_out(
    directions: np.ndarray, activity: np.ndarray, means: np.ndarray, method: str, min_r2: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's baseline and its weight, x + iy, from training trials and their means."""
    if method not in METHODS:
        raise ParameterError(f"there is no method {method!r}: {suggest(method, METHODS)}")
    cosines = fit_cosines(np.unique(directions), means)
    baseline, bx, by = cosines.coefficients.T
    slopes = np.where(cosines.r2 > min_r2, bx + 1j * by, 0)
    if method == "population_vector" or not slopes.any():
        return baseline, _unit_votes(slopes)
    expected = baseline + (np.exp(-1j * np.radians(directions))[:, np.newaxis] * slopes).real
    noise = np.nansum((activity - expected) ** 2, axis=0)
    # Shrunk, so that no unit rules because a few trials happened to fit it exactly.
    noise += 0.1 * np.median(noise[slopes != 0]) + 1e-12
    tuning = np.array([slopes.real, slopes.imag])
    x, y = np.linalg.pinv((tuning / noise) @ tuning.T) @ (tuning / noise)
    return baseline, x + 1j * y


def _unit_votes(slopes: np.ndarray) -> np.ndarray:
    depth = np.abs(slopes)
    return np.divide(slopes, depth**2, out=np.zeros_like(slopes), where=depth > 0)


def _scored(table: pd.DataFrame, true_deg: ArrayLike) -> pd.DataFrame:
    decoded = direction_of(table["x"], table["y"])
    return table.assign(
        length=np.hypot(table["x"], table["y"]),
        decoded_deg=decoded,
        error_deg=np.abs(angle_difference(decoded, true_deg)),
    )
