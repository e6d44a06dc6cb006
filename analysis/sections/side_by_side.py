"""The analyses of Moran & Schwartz 1999 for each population and for the muscles, side by side."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis.encoding import speed_terms, velocity_regression
from brianreach.analysis.encoding.average_cell import average_cell
from brianreach.analysis.encoding.cosine import WELL_TUNED, cosine_tuning, fit_cosines
from brianreach.analysis.firing.event_windows import Window, checked_window, signals_as_units
from brianreach.analysis.firing.lagged_bins import LAGS, lag_grid
from brianreach.analysis.firing.movement_bins import binned, tonic, whole_reaches
from brianreach.analysis.populations import muscle_names
from brianreach.analysis.prepared import Names, Prepared, Source, as_names, prepare
from brianreach.analysis.readout.vectors_in_time import (
    FOLLOWS_HAND,
    population_vector_fit,
    why_no_lag,
)
from brianreach.analysis.stats.circular import angle_difference, rayleigh
from brianreach.analysis.stats.regression import correlation
from brianreach.errors import DataError

_AGREEING_DEG = 30  # Fig. 13C-D
_NOTHING = "no unit has activity that varies there"
_CANCELS = "the nondirectional part cancels: it is under 2% of the directional one"

#: Values, and the reason for any that is NaN.
_Measured = tuple[list[float], str]


class SideBySide(NamedTuple):
    """Tables that each start with ``population``, of which the muscles are one.

    Attributes
    ----------
    measures
        ``measure, value, reason``. The reason says why a value is NaN.
    units
        `cosine_tuning`, and each unit's ``speed_lag, speed_r2`` (Fig. 4) and eq. 5's
        ``velocity_lag, velocity_r2, velocity_direction_deg`` (Figs. 12 and 13).
    profiles
        For each ``time`` from movement onset: ``speed`` and ``nondirectional`` (Fig. 5), the
        directional components ``0`` to ``180`` and their ``cosine_r2`` (Fig. 10), and the
        population vector's mean ``vector_length``, as a share of its peak (Fig. 15C-D).
    speed_gain
        `speed_gain` at ``lag`` (Tables 2 and 3). Rows with a ``muscle`` are of that one alone.
    vectors
        The population vectors at their best lag, and the paths that they add up to (Fig. 14).
    """

    measures: pd.DataFrame
    units: pd.DataFrame
    profiles: pd.DataFrame
    speed_gain: pd.DataFrame
    vectors: pd.DataFrame


def side_by_side(
    recording: Source,
    muscles: Names = None,
    *,
    lags: Window = LAGS,
    align: str | None = None,
    window: Window | None = None,
    held_out: bool = True,
    population: Names = None,
) -> SideBySide:
    """Compare populations and muscles, as Moran & Schwartz did M1, premotor cortex and EMG.

    Parameters
    ----------
    recording
        Any recording with units or signals. What it does not allow is NaN, with a reason.
    muscles
        The signals to treat as muscles; ``[]`` is none. Left out, they are a simulated arm's six,
        or all of a real recording's signals but the cursor, under the name ``signals``.
    lags
        As for `velocity_fit`.
    align, window
        As for `cosine_tuning`.
    held_out
        As for `average_cell` and `population_vector_fit`.
    population
        The populations to compare. Left out, it is all of them.

    Returns
    -------
    SideBySide
        The tables ``measures``, ``units``, ``profiles``, ``speed_gain`` and ``vectors``.
    """
    lag_grid(checked_window(lags, "lags"))
    if window is not None:
        checked_window(window)
    everything = prepare(recording, population=population)
    if not (sessions := groups(everything, muscles)):
        raise DataError("the recording has neither units nor muscles to set side by side")
    if align is not None:
        everything.numbers(align)  # a wrong name is refused at once
    choices = {"align": align, "window": window, "held_out": held_out}
    tables = {name: _Group(own, lags, choices).measure() for name, own in sessions.items()}
    parts = (dict(zip(tables, part, strict=True)) for part in zip(*tables.values(), strict=True))
    joined = (pd.concat(part, names=["population"]).reset_index(0) for part in parts)
    return SideBySide(*(table.reset_index(drop=True) for table in joined))


def groups(everything: Prepared, muscles: Names = None) -> dict[str, Prepared]:
    """Each population, and then the muscles."""
    units, label = everything.units, "muscles"
    sessions = {
        name: Prepared(everything.given.select(units=part), everything)
        for name, part in units.groupby("population", sort=False, dropna=False, observed=True)
    }
    if muscles is None and everything.simulated:
        muscles = list(muscle_names(everything))
    elif muscles is None:
        signals = everything.signals.select_dtypes("number").columns
        muscles = list(signals.drop(["time", "trial", "cursor_x", "cursor_y"], errors="ignore"))
        label = "signals"
    if as_names(muscles) and everything.populations != ["signals"]:
        label += " (continuous)" * (label in sessions)
        sessions[label] = Prepared(signals_as_units(everything.given, muscles), everything)
    return sessions


@dataclass
class _Group:
    """One population's tables, which each step fills as far as the recording allows."""

    session: Prepared
    lags: Window
    choices: dict[str, Any]

    def measure(self) -> SideBySide:
        self.units = self.session.labels()[["unit"]]
        self.gain = self.vectors = pd.DataFrame()
        self.profiles = pd.DataFrame(index=pd.Index([], float, name="time"))
        steps = {
            self._tuning: ("well_tuned_share", "rayleigh_z", "rayleigh_p"),
            self._speed: ("ensemble_r2", "ensemble_lag", "median_unit_lag"),
            self._velocity: ("velocity_r2", "median_velocity_lag", "directions_agree"),
            self._average_cell: ("average_cell_r2", "average_cell_lag"),
            self._vector: ("vector_r", "vector_lag", "length_r", "length_lag"),
            self._gain: (
                "slope_preferred",
                "slope_preferred_p",
                "slope_opposite",
                "slope_opposite_p",
            ),
            self._components: ("median_cosine_r2",),
            self._length: ("length_ensemble_r2", "length_ensemble_r"),
        }
        self.found = {"units": (float(len(self.units)), "")}
        for step, names in steps.items():
            try:
                values, reason = step()
            except DataError as error:
                values, reason = [np.nan] * len(names), str(error)
            for name, value in zip(names, values, strict=True):
                self.found[name] = (value, (reason or _NOTHING) if np.isnan(value) else "")
        rows = [(name, *found) for name, found in self.found.items()]
        measures = pd.DataFrame(rows, columns=["measure", "value", "reason"])
        return SideBySide(
            measures, self.units, self.profiles.reset_index(), self.gain, self.vectors
        )

    @cached_property
    def tuning(self) -> pd.DataFrame:
        return cosine_tuning(self.session, self.choices["align"], self.choices["window"])

    def _tuning(self) -> _Measured:
        self.units = self.tuning.drop(columns="population")
        test, r2 = rayleigh(self.units["preferred_direction_deg"]), self.units["r2"].dropna()
        return [(r2 > WELL_TUNED).mean(), test.z, test.p], self.units["reason"].iloc[0]

    def _speed(self) -> _Measured:
        components = speed_terms.directional_components(self.session, self.tuning)
        self.profiles = components[["speed", "nondirectional"]]
        own = speed_terms.nondirectional_lags(self.session, self.lags)
        self.units = self.units.assign(speed_lag=own["lag"], speed_r2=own["r2"])
        if speed_terms.cancels(components):
            raise DataError(_CANCELS)
        if reason := speed_terms.why_no_ensemble_lag(self.session, self.lags):
            raise DataError(reason)
        ensemble = speed_terms.ensemble_lag(self.session, self.lags, resamples=0)
        return [ensemble.r**2, ensemble.lag, own["lag"].median()], speed_terms.NO_UNIT_FOLLOWS

    def _velocity(self) -> _Measured:
        fit = velocity_regression.fit_table(self.session, self.lags, pd.DataFrame({"p": []}))
        own = fit[["lag", "r2"]].assign(direction_deg=fit["preferred_direction_deg"])
        self.units = self.units.join(own.add_prefix("velocity_"))
        if reason := velocity_regression.why_no_common_lag(self.session, self.lags):
            return [fit["r2"].median(), np.nan, np.nan], reason
        apart = angle_difference(own["direction_deg"], self.tuning["preferred_direction_deg"])
        agree = pd.Series(apart).dropna().abs() < _AGREEING_DEG
        return [fit["r2"].median(), fit["lag"].median(), agree.mean()], ""

    def _average_cell(self) -> _Measured:
        cell = average_cell(self.session, self.lags, **self.choices)
        if cell.reason:  # smoothed noise has an r2 of about 0.3 here
            raise DataError(cell.reason)
        return [cell.r2, cell.lag], ""

    def _vector(self) -> _Measured:
        fit = population_vector_fit(self.session, self.lags, resamples=0, **self.choices)
        if fit.r >= FOLLOWS_HAND:
            self.vectors = fit.vectors
        reason = why_no_lag(fit.r if np.isnan(fit.lag) else fit.length_r)
        return [fit.r, fit.lag, fit.length_r, fit.length_lag], reason

    def _gain(self) -> _Measured:
        """Tables 2 and 3. Opposed muscles may leave no ensemble, so eq. 5's lag is the reserve."""
        lag, reason = self.found["ensemble_lag"]
        if np.isnan(lag) and np.isnan(lag := self.found["average_cell_lag"][0]):
            raise DataError(f"there is no lag at which to take the activity: {reason}")
        parts = {"": self.session}
        if muscles := self.session.populations == ["signals"] and self.session.spikes.empty:
            hold = tonic(binned(self.session, whole_reaches(self.session), sqrt=False))
            phasic = self.session.given.replace(rates=self.session.rates[self.units["unit"]] - hold)
            cuts = {"": phasic} | {name: phasic.select(units=[name]) for name in phasic.rates}
            parts = {name: Prepared(cut, self.session) for name, cut in cuts.items()}
        tables = {key: speed_terms.speed_gain(own, lag, self.tuning) for key, own in parts.items()}
        self.gain = pd.concat(tables, names=["muscle"]).reset_index(0).assign(lag=lag)
        if muscles:  # without the hold's level, a mean may be near 0
            self.gain["ratio"] = np.nan
        ends = tables[""][["slope", "p"]].iloc[[0, -1]]
        return list(ends.to_numpy().flat), "too few reaches lay in that direction"

    def _components(self) -> _Measured:
        """Fig. 10, from the average cell at the hand's own times."""
        cell = average_cell(self.session, 0.0, **self.choices).activity.T
        common = fit_cosines(cell.index.to_numpy(), cell.to_numpy()).coefficients[:, 0]
        folded = (cell - common).groupby(np.abs(cell.index)).mean()
        r2 = correlation(folded.to_numpy().T, np.cos(np.radians(folded.index.to_numpy()))) ** 2
        r2 = r2 if len(folded) > 3 else np.nan
        self.profiles = self.profiles.join(folded.rename(index=str).T.assign(cosine_r2=r2))
        return [self.profiles["cosine_r2"].median()], "it needs four angles from the preferred"

    def _length(self) -> _Measured:
        """Fig. 15C-D: both at the same time, over the reaction and the movement."""
        if self.vectors.empty:
            raise DataError(self.found["vector_lag"][1])
        vectors = population_vector_fit(self.session, 0.0, resamples=0, **self.choices).vectors
        length = np.hypot(vectors["x"], vectors["y"]).groupby(vectors["time"]).mean()
        self.profiles["vector_length"] = length / length.max()
        if speed_terms.cancels(self.profiles):
            raise DataError(_CANCELS)
        pair = self.profiles[["vector_length", "nondirectional"]].to_numpy().T
        return [(r := float(correlation(*pair))) ** 2, r], ""
