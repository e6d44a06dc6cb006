"""Cross-correlograms between two sets of units, pooled by the difference of preferred directions.

This is the test that Redish & Touretzky 1994 ask for in section 8.1.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from brianreach.analysis.prepared import Source, prepare
from brianreach.analysis.recording import NO_TRIAL
from brianreach.errors import DataError, ParameterError

__all__ = ["correlograms_by_direction"]

_SECTORS, _MOST_BINS = 12, 1e8
#: Bins that are multiplied at once, which keeps the dense counts in the processor's cache.
_BLOCK = 4096


def correlograms_by_direction(
    recording: Source,
    sources: pd.Series,
    targets: pd.Series,
    *,
    bin_width: float = 0.001,
    bins: int = 10,
) -> pd.DataFrame:
    """Cross-correlograms of two sets of units, pooled by the difference in preferred direction.

    A correlogram is the rate of a target unit around the spikes of a source unit. One synapse is
    too weak to see in it, so units are sorted into twelve sectors of preferred direction, and all
    pairs that are the same number of sectors apart are pooled.

    Units with similar tuning are active in the same trials whether or not they are connected. That
    raises the whole correlogram, so look for a connection in ``excess``, just after a lag of 0. A
    shared input can also put a peak there. Every unit is assumed to have been recorded throughout.

    Parameters
    ----------
    recording
        It needs spike times. If it has trials, only the spikes within them are used.
    sources, targets
        Preferred directions in degrees, indexed by unit. Units with NaN are left out, and no unit
        may be in both.
    bin_width
        The width of a bin in seconds. It should be no longer than a synapse takes to act.
    bins
        The number of lags on each side of 0.

    Returns
    -------
    DataFrame
        ``difference_deg``, the target's direction minus the source's; ``lag`` in seconds, positive
        if the source leads; the number of ``coincidences``; the target's ``rate``; and ``excess``,
        which is that rate minus its mean over the outer half of the lags. The last two are in
        spikes/s, and are NaN for a difference that no pair has.

    Examples
    --------
    >>> from brianreach.analysis.recording import Recording
    >>> spikes = pd.DataFrame({"unit": [0, 1, 0, 1], "time": [1, 1.002, 2, 2.002]})
    >>> pair = pd.Series({0: 10}), pd.Series({1: 100})
    >>> table = correlograms_by_direction(Recording(spikes=spikes), *pair)
    >>> table.loc[table["excess"].idxmax(), ["difference_deg", "lag"]].tolist()
    [90.0, 0.002]
    """
    if not 0 < bin_width < np.inf:
        raise ParameterError(f"bin_width must be above 0 s, not {bin_width}")
    if not isinstance(bins, int | np.integer) or bins < 2:
        raise ParameterError(f"bins must be a whole number, at least 2; got {bins}")
    given = prepare(recording).given
    spikes = given.spikes
    if len(given.trials):
        spikes = spikes[given.trial_at(spikes["time"].to_numpy(float)) != NO_TRIAL]
    sources, targets = _directions(sources, "sources"), _directions(targets, "targets")
    if len(both := sources.index.intersection(targets.index)):
        raise ParameterError(f"unit {both[0]} is among both the sources and the targets")
    steps = np.floor((spikes["time"].to_numpy(float) - spikes["time"].min()) / bin_width + 1e-4)
    if (length := np.nanmax(steps, initial=0) + 1 + 2 * bins) > _MOST_BINS:
        raise ParameterError(f"the recording has {length:.3g} bins: use a larger bin_width")

    def counted(directions: pd.Series, name: str) -> tuple[sparse.csr_array, np.ndarray]:
        """Spikes by bin and sector, and units by sector."""
        if len(unknown := directions.index.difference(pd.Index(given.units["unit"]))):
            raise DataError(f"the recording has no unit {unknown[0]}, which is among the {name}")
        sectors = np.rint(directions.to_numpy(float) * _SECTORS / 360).astype(int) % _SECTORS
        indices = directions.index.get_indexer(pd.Index(spikes["unit"]))
        if not (own := (indices >= 0) & np.isfinite(steps)).any():
            raise DataError(f"a correlogram needs spike times, and the {name} have none")
        where = steps[own].astype(int) + bins, sectors[indices[own]]
        counts = sparse.csr_array((np.ones(own.sum()), where), shape=(int(length), _SECTORS))
        return counts, np.bincount(sectors, minlength=_SECTORS)

    def pooled(by_sectors: np.ndarray) -> np.ndarray:
        return np.array([np.roll(by_sectors, -k, axis=1).trace() for k in range(_SECTORS)])

    (fired, _), (followed, units) = counted(sources, "sources"), counted(targets, "targets")
    lags, pairs = np.arange(-bins, bins + 1), np.zeros((2 * bins + 1, _SECTORS, _SECTORS))
    for start in range(0, int(length) - 2 * bins, _BLOCK):
        around = followed[start : start + _BLOCK + 2 * bins].toarray()
        leading = fired[start + bins : start + len(around) - bins].toarray()
        pairs += [leading.T @ around[bins + lag :][: len(leading)] for lag in lags]
    coincidences = np.transpose([pooled(at_lag) for at_lag in pairs])
    watched = bin_width * pooled(np.outer(fired.sum(axis=0), units))  # seconds at each lag
    rate = coincidences / np.where(watched > 0, watched, np.nan)[:, np.newaxis]
    excess = rate - rate[:, np.abs(lags) > bins / 2].mean(axis=1, keepdims=True)
    return pd.DataFrame(
        {
            "difference_deg": np.repeat(np.arange(_SECTORS) * 360 / _SECTORS, len(lags)),
            "lag": np.tile(lags * bin_width, _SECTORS),
            "coincidences": coincidences.ravel().astype(int),
            "rate": rate.ravel(),
            "excess": excess.ravel(),
        }
    )


def _directions(given: pd.Series, name: str) -> pd.Series:
    if not (isinstance(given, pd.Series) and pd.api.types.is_numeric_dtype(given)):
        raise ParameterError(f"{name} must be a pandas Series of degrees, indexed by unit")
    if given.index.has_duplicates:
        twice = given.index[given.index.duplicated()][0]
        raise ParameterError(f"unit {twice} is among the {name} more than once")
    return given[np.isfinite(given.astype(float))]
