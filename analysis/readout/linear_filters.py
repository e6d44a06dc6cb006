"""The hand's path from a population, by linear filters (Rokni & Sompolinsky 2012, appendix F)."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from brianreach.analysis.firing.even_bins import binned_rates, principal_axes
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.prepared import Names, Source, prepare
from brianreach.analysis.stats.folds import split
from brianreach.errors import DataError, ParameterError, suggest

__all__ = ["decode_hand", "decoding_r2"]

_COLUMNS = {"position": ("x", "y"), "velocity": ("vx", "vy")}
_MOST_WEIGHTS, _MOST_VALUES = 5000, 2e8
#: Relative to the mean variance. It only keeps the equations solvable for noiseless rates.
_RIDGE = 1e-6


def decode_hand(
    recording: Source,
    variable: str = "position",
    *,
    components: int = 2,
    filter_width: float = 1.25,
    bin_width: float | None = None,
    folds: int = 5,
    population: Names = None,
) -> pd.DataFrame:
    """Decode hand position or velocity with cross-validated linear filters. It needs no trials.

    The filters read the recent past of the population's principal components (Rokni & Sompolinsky
    2012, appendix F). On the M1 recording of Stevenson et al. 2011, velocity with ``components=30``
    and ``filter_width=0.5`` has an r2 of 0.75.

    Parameters
    ----------
    recording
        It needs neural activity and a hand path.
    variable
        ``"position"`` or ``"velocity"``.
    components
        The number of principal components. Two suit noiseless rates, but spikes need 20 or more.
    filter_width
        The seconds of past activity that each filter reads.
    bin_width
        In seconds. Left out, it is 0.025, or the recording's own if wider.
    folds
        Time is cut into this many blocks. Each is decoded by components and filters that were
        fitted to the others, leaving a gap of one filter on each side.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        A row for each bin: ``time`` in seconds, ``trial``, ``fold``, and ``x, y, decoded_x,
        decoded_y`` in metres, or the same for ``vx, vy`` in m/s. `decoding_r2` scores it.
    """
    if variable not in _COLUMNS:
        raise ParameterError(f"variable cannot be {variable!r}: {suggest(variable, _COLUMNS)}")
    for name, value, least in (("components", components, 1), ("folds", folds, 2)):
        if not isinstance(value, int | np.integer) or value < least:
            raise ParameterError(f"{name} must be a whole number, at least {least}; got {value}")
    if not 0 <= filter_width < np.inf:
        raise ParameterError(f"filter_width must be at least 0 s, not {filter_width}")
    session = prepare(recording, population=population)
    hand = require_hand(session.hand)
    times, rates, width = binned_rates(session, hand.time[0], hand.time[-1], bin_width, 0.025)
    rates = rates[:, np.isfinite(rates).any(axis=0)]
    taps, components = max(1, round(filter_width / width)), min(components, rates.shape[1])
    if taps * components > min(_MOST_WEIGHTS, _MOST_VALUES / len(times)):
        raise ParameterError(
            f"{components} filters of {taps} bins are too many weights for {len(times):,} bins: "
            "use fewer components, a shorter filter_width or a larger bin_width"
        )
    actual = (hand.position_at if variable == "position" else hand.velocity_at)(times)
    gaps = np.cumsum(np.concatenate([[0], np.isnan(rates).any(axis=1)]))
    rows = (
        np.flatnonzero((gaps[taps:] == gaps[:-taps]) & np.isfinite(actual[taps - 1 :])) + taps - 1
    )
    if not components or len(rows) < folds:
        raise _too_short(len(rows), taps * components)

    tables = []
    stretch = sliding_window_view(np.searchsorted(session.reset_times, times), taps)
    own = (stretch == stretch[:, -1:])[:, np.newaxis]
    blocks = np.arange(folds).repeat(list(map(len, np.array_split(rows, folds))))
    spans = session.activity.drawn_on(times[rows, np.newaxis] + width * np.array([0.5 - taps, 0.5]))
    for fold, (train, test) in enumerate(split(blocks, folds, spans=spans)):
        trained, tested = rows[train], rows[test]
        if len(trained) <= 2 * taps * components:
            raise _too_short(len(trained), taps * components)
        signals = rates @ principal_axes(rates[trained], components)  # F.1, F.4
        history = sliding_window_view(signals, taps, axis=0)
        if not own.all():  # what came before a simulation's reset tells nothing
            history = np.where(own, history, signals[trained].mean(axis=0)[:, np.newaxis])
        decoded = _regress(history[trained - taps + 1], actual[trained], history[tested - taps + 1])
        x, y = _COLUMNS[variable]
        table = {"time": times[tested], "trial": session.recording.trial_at(times[tested])}
        table |= {"fold": fold, x: actual[tested].real, y: actual[tested].imag}  # type: ignore[dict-item]
        tables.append(
            pd.DataFrame(table | {f"decoded_{x}": decoded[0], f"decoded_{y}": decoded[1]})
        )
    return pd.concat(tables, ignore_index=True)


def decoding_r2(decoded: pd.DataFrame) -> float:
    """Score the result of `decode_hand` by its r2, the share of variance that it explains.

    Parameters
    ----------
    decoded
        The table from `decode_hand`, or some of its rows.

    Returns
    -------
    float
        The r2 of both coordinates together. It can be negative, and is NaN if they do not vary.

    Examples
    --------
    >>> table = {"x": [0, 2], "y": [1, 1], "decoded_x": [0, 1], "decoded_y": [1, 1]}
    >>> decoding_r2(pd.DataFrame(table))
    0.5
    """
    names = next((list(pair) for pair in _COLUMNS.values() if f"decoded_{pair[0]}" in decoded), [])
    if not names:
        raise DataError("decoding_r2 takes the table that decode_hand returns")
    actual = decoded[names].to_numpy(float)
    error = decoded[[f"decoded_{name}" for name in names]].to_numpy(float) - actual
    spread = np.sum((actual - actual.mean(axis=0)) ** 2)
    return float(1 - np.sum(error**2) / spread) if spread else np.nan


def _regress(inputs: np.ndarray, outputs: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Eqs. F.5-F.7: the two coordinates that least squares gives for the `new` inputs."""
    mean = inputs.mean(axis=0)
    design = (inputs - mean).reshape(len(inputs), -1)
    targets = np.column_stack([outputs.real, outputs.imag])
    gram = design.T @ design
    gram[np.diag_indices_from(gram)] += _RIDGE * (gram.diagonal().mean() or 1)
    filters = linalg.cho_solve(linalg.cho_factor(gram), design.T @ targets)
    return ((new - mean).reshape(len(new), -1) @ filters + targets.mean(axis=0)).T


def _too_short(bins: int, weights: int) -> DataError:
    return DataError(
        f"{bins} usable bins are too few to fit {weights} weights: give a longer recording, "
        "or use fewer components or a shorter filter_width"
    )
