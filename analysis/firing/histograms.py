"""The peri-stimulus time histogram (PSTH)."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.chosen_rows import chosen_rows
from brianreach.analysis.firing.binned_trials import bin_edges, bins_around
from brianreach.analysis.firing.event_windows import Window, default_event
from brianreach.analysis.prepared import Names, Prepared, Source, prepare
from brianreach.analysis.stats.circular import MOST_TARGETS
from brianreach.analysis.stats.means import known_mean
from brianreach.errors import DataError, ParameterError, suggest

_KERNEL_SDS, _WIDEST_KERNEL = 4, 1.0


def psth(
    recording: Source,
    align: str | None = None,
    window: Window = (-0.5, 0.5),
    bin_width: float = 0.02,
    *,
    unit: Any = None,
    by: Names = None,
    smooth: float = 0.0,
    population: Names = None,
) -> pd.DataFrame:
    """The peri-stimulus time histogram (PSTH): the mean rate over trials around an event.

    Parameters
    ----------
    recording, align, window
        As for `bin_trials`: `align` names the event, and `window` is in seconds from it.
    bin_width
        The width of a bin, in seconds.
    unit
        One unit, or any choice of them that `Recording.select` takes.
    by
        The column, or columns, of the trials to split by. Measured directions are gathered into
        sectors, and other numbers with over 16 values into quartiles.
    smooth
        The SD in seconds of a Gaussian kernel, which is applied to each trial.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    DataFrame
        With `unit` or `by`: ``unit``, the columns `by`, ``time`` in seconds from the event,
        ``rate`` in spikes/s, its standard error ``sem``, and the number of ``trials`` that were
        observed in that bin. With neither: the rates alone, indexed by the bin's centre, with a
        column for each unit. A rate is NaN if no trial was observed, and ``sem`` if under two were.

    Examples
    --------
    >>> from brianreach.analysis import Recording
    >>> recording = Recording(
    ...     trials=pd.DataFrame({"start": [0.0, 1.0], "stop": [1.0, 2.0]}),
    ...     spikes=pd.DataFrame({"unit": "a", "time": [0.1, 0.2, 1.0, 1.5]}),
    ... )
    >>> psth(recording, "start", (0, 1), 0.5, unit="a")
      unit  time  rate  sem  trials
    0    a  0.25   3.0  1.0       2
    1    a  0.75   1.0  1.0       2
    """
    session = prepare(recording, population=population)
    offsets = bin_edges(window, bin_width)
    if not 0 <= smooth <= _WIDEST_KERNEL:
        raise ParameterError(f"smooth is in seconds, from 0 to {_WIDEST_KERNEL:g}, not {smooth}")
    # Bins beyond the window feed the kernel, so that the ends are not biased.
    margin = int(np.ceil(_KERNEL_SDS * smooth / bin_width))
    offsets = offsets[0] + bin_width * np.arange(-margin, len(offsets) + margin)
    events = session.numbers(align or default_event(session))
    binned = bins_around(session, np.arange(len(events)), events, offsets)
    shown = slice(margin, len(binned.times) - margin)
    units = session.activity.units
    indices = np.arange(len(units))
    if unit is not None:
        indices = indices[chosen_rows(session.units, "unit", unit)]
    each = (_smoothed(own, smooth / bin_width)[:, shown] for own in binned.each(indices.tolist()))
    if unit is None and by is None:
        means = np.transpose([known_mean(rates) for rates in each])
        return pd.DataFrame(means, pd.Index(binned.times[shown], name="time"), units)
    groups, tables = _groups(session, by), []
    for label, rates in zip(units[indices], each, strict=True):
        for values, rows in groups:
            mean, trials = known_mean(rates[rows]), np.isfinite(rates[rows]).sum(axis=0)
            freedom = np.where(trials > 1, trials - 1, np.nan)
            variance = known_mean((rates[rows] - mean) ** 2) / freedom
            columns = {"time": binned.times[shown], "rate": mean, "sem": np.sqrt(variance)}
            tables.append(pd.DataFrame({"unit": label, **values, **columns, "trials": trials}))
    return pd.concat(tables, ignore_index=True)


def _smoothed(rates: np.ndarray, sd: float) -> np.ndarray:
    """Each trial's weighted mean of the observed bins around each. `sd` is in bins."""
    if not sd:
        return rates
    from scipy.ndimage import gaussian_filter1d

    known = np.isfinite(rates)
    total, weight = (
        gaussian_filter1d(values, sd, mode="constant", truncate=_KERNEL_SDS)
        for values in (np.where(known, rates, 0), known.astype(float))
    )
    return total / np.where(known, weight, np.nan)


def _groups(session: Prepared, by: Names) -> list[tuple[dict[str, Any], np.ndarray]]:
    """Each group's values of the columns `by`, and its rows."""
    trials, keys = session.trials.reset_index(drop=True), {}
    for asked in [by] if isinstance(by, str) else by or ():
        if (name := session.column_named("trials", asked)) not in trials:
            known = map(str, trials.columns)
            raise DataError(f"the trials have no column {name!r}: {suggest(name, known)}")
        values = trials[name]
        if pd.api.types.is_float_dtype(values) and values.notna().any():
            values = values.round(9) + 0.0
            if str(name).endswith("direction_deg"):
                values = session.directions(name)
            elif values.nunique() > MOST_TARGETS:
                values = pd.qcut(values, 4, duplicates="drop")
        keys[asked] = values
    if not keys:
        return [({}, np.arange(len(trials)))]
    groups = pd.DataFrame(keys).groupby(list(keys), observed=True)
    if not groups.ngroups:
        raise DataError(f"no trial has a value of {' and '.join(keys)}: split by another column")
    return [(dict(zip(keys, key, strict=True)), part.index.to_numpy()) for key, part in groups]
