"""Models and monkeys on one scoreboard, measured alike and beside Moran & Schwartz's figures."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from brianreach import _moved
from brianreach.analysis.comparison.matched_samples import Pool, Size, common_size
from brianreach.analysis.comparison.population_summaries import describe_tuning, velocity_r2s
from brianreach.analysis.encoding import speed_terms
from brianreach.analysis.encoding.cosine import cosine_tuning
from brianreach.analysis.encoding.velocity_regression import (
    common_lags,
    r2_by_lag,
    why_no_common_lag,
)
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.firing.lagged_bins import LAG_STEP, LAGS, TimeCourse, lag_grid, time_course
from brianreach.analysis.movement.reaches import measure_reaches
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.paper_values import KINEMATICS, MEASURES, PAPER, SIZES
from brianreach.analysis.populations import chosen_sessions
from brianreach.analysis.prepared import Names, Prepared, prepare
from brianreach.analysis.readout import vectors_in_time
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.resampling import checked_resamples, interval, unit_counts
from brianreach.errors import DataError, ParameterError

_DRAWS = 5
_MOST_RECORDINGS = 64

#: For each measure: its value, followed by its value in each resample.
Scores = Mapping[str, np.ndarray]


def compare(
    recordings: Mapping[str, Recording] | Sequence[Recording],
    *,
    population: Names = None,
    units: int | None = None,
    trials: int | None = None,
    lags: Window = LAGS,
    resamples: int = 200,
    seed: int = 0,
) -> pd.DataFrame:
    """Measure recordings with the same numbers of units and trials, and the same bin width.

    Parameters
    ----------
    recordings
        A dictionary gives them names.
    population
        The one to use in each recording that has it. Otherwise it is ``motor``, or all units.
    units, trials
        How many to draw from each. Left out, as many as the smallest has, up to 897 units.
    lags, resamples, seed
        As for `common_lag`.

    Returns
    -------
    DataFrame
        ``recording, measure, value, low, high, paper, note``. The value is the median over five
        random draws. Its 95% interval is from resampling the units of each draw, or for kinematics
        the trials. What a recording cannot give is NaN, and ``note`` says why.
        `comparison_report` makes a report of it.
    """
    named = _named(recordings)
    lag_grid(lags)
    checked_resamples(resamples)
    pools, refusals = {}, {}
    for name, session in zip(named, chosen_sessions(named.values(), population), strict=True):
        try:
            pools[name] = Pool(session)
        except DataError as error:
            refusals[name] = str(error)
    if not pools:
        raise DataError(
            "; ".join(f"{name} cannot be compared: {why}" for name, why in refusals.items())
        )
    size = common_size(pools, units, trials)
    tables = []
    for name in named:
        if name in pools:
            table = _score(pools[name], size, lags, resamples, seed)
        else:
            table = pd.DataFrame({"measure": [*SIZES, *MEASURES], "note": refusals[name]})
        tables.append(table.assign(recording=name))
    table = pd.concat(tables, ignore_index=True)
    papers = {key: row[1] for key, row in {**SIZES, **MEASURES}.items()}
    columns = ["recording", "measure", "value", "low", "high", "paper", "note"]
    return table.assign(paper=table["measure"].map(papers)).reindex(columns=columns)


def _named(recordings: Mapping[str, Recording] | Sequence[Recording]) -> dict[str, Recording]:
    given = [recordings] if isinstance(recordings, Recording) else recordings
    if not isinstance(given, Mapping):
        given = {f"recording {number}": item for number, item in enumerate(given, start=1)}
    if not 1 <= len(given) <= _MOST_RECORDINGS:
        raise ParameterError(f"compare takes 1 to {_MOST_RECORDINGS} recordings, not {len(given)}")
    if taken := {"measure", PAPER} & set(given):
        raise ParameterError(f"{taken.pop()!r} names a column of the scoreboard: use another name")
    return {str(name): prepare(recording) for name, recording in given.items()}


def _score(pool: Pool, size: Size, lags: Window, resamples: int, seed: int) -> pd.DataFrame:
    whole = (size.units, size.trials) == (len(pool.units), len(pool.trials))
    draws = 1 if whole else _DRAWS
    rng = np.random.default_rng(seed)
    found: dict[str, list[np.ndarray]] = {key: [] for key in MEASURES}
    notes = dict.fromkeys(MEASURES, "the activity is too weakly tuned for some measures")
    for _ in range(draws):
        session = Prepared(pool.draw(size, rng), pool.session)
        sample = _Sample(
            session, pool.align, lags, -(-resamples // draws), int(rng.integers(2**32))
        )
        for measure, keys in _PARTS.items():
            try:
                for key, values in measure(sample).items():
                    found[key] += [values] if np.isfinite(values[0]) else []
            except DataError as error:
                notes |= dict.fromkeys(keys, str(error))
        notes |= sample.reasons
    sizes = vars(size) | ({"bin_width": np.nan} if pool.bin_width is None else {})
    rows = [(key, value, np.nan, np.nan, "") for key, value in sizes.items()]
    for key, scores in found.items():
        usual = 2 * len(scores) > draws  # what only a lucky draw gives is not the recording's
        summary = _summary(key, scores if usual else [], size)
        rows.append((key, *summary, "" if usual else notes[key]))
    return pd.DataFrame(rows, columns=["measure", "value", "low", "high", "note"])


def _summary(key: str, draws: list[np.ndarray], size: Size) -> tuple[float, float, float]:
    if not draws:
        return np.nan, np.nan, np.nan
    # Units that are drawn twice add noise of their own, so resamples give a spread, not a level.
    spread = np.concatenate([v[1:] - pd.Series(v[1:]).median() + v[0] for v in draws])
    step = LAG_STEP if key.endswith("lag") else 2 / size.units if key.endswith("share") else 0
    low, high = interval(spread, size.trials if key in KINEMATICS else size.units, step)
    if not (key.endswith("lag") or key.startswith("speed_gain") or key in KINEMATICS):
        low, high = np.clip([low, high], -1 if key.endswith("_r") else 0, 1)  # an r, r2 or share
    return float(np.median([values[0] for values in draws])), low, high


@dataclass
class _Sample:
    session: Prepared
    align: str | None
    lags: Window
    resamples: int
    seed: int
    #: Why measures are NaN.
    reasons: dict[str, str] = field(default_factory=dict)

    @cached_property
    def counts(self) -> np.ndarray:
        return unit_counts(len(self.session.activity.units), self.resamples, self.seed)

    @cached_property
    def tuning(self) -> pd.DataFrame:
        return cosine_tuning(self.session, self.align)

    @property
    def course(self) -> TimeCourse:
        return time_course(self.session, self.lags)

    def medians(self, values: np.ndarray) -> np.ndarray:
        drawn = [np.repeat(values, row.astype(int)) for row in self.counts]
        return pd.DataFrame(np.array(drawn)).median(axis=1).to_numpy(float)


def _tuning(sample: _Sample) -> Scores:
    table = sample.tuning[["r2", "preferred_direction_deg"]]
    rows = (table.loc[table.index.repeat(row.astype(int))] for row in sample.counts)
    scores = {key: v.to_numpy() for key, v in pd.DataFrame(map(describe_tuning, rows)).items()}
    return scores | {"rayleigh_p": scores["rayleigh_p"][:1]}


def _lags(sample: _Sample) -> Scores:
    lag, r, reasons = speed_terms.ensemble_peaks(sample.course, sample.counts)
    own = speed_terms.nondirectional_lags(sample.session, sample.lags)["lag"].to_numpy()
    scores = {"ensemble_lag": lag, "ensemble_r2": r**2}
    if reasons[0]:
        sample.reasons |= dict.fromkeys([*scores, "median_unit_lag"], str(reasons[0]))
        return scores
    return scores | {"median_unit_lag": sample.medians(own)}


def _regression(sample: _Sample) -> Scores:
    scores = {key: sample.medians(r2) for key, r2 in velocity_r2s(sample.course).items()}
    if reason := why_no_common_lag(sample.session, sample.lags):
        sample.reasons["common_lag"] = reason
        return scores
    lag = common_lags(r2_by_lag(sample.course), sample.course.lags, sample.counts)
    return scores | {"common_lag": lag}


def _gain(sample: _Sample) -> Scores:
    lag = speed_terms.ensemble_lag(sample.session, sample.lags, resamples=0).lag
    if np.isnan(lag):
        raise DataError(speed_terms.NO_LAG_FOR_GAIN)
    gain = speed_terms.SpeedGain(sample.session, lag, sample.tuning)
    return {
        f"speed_gain_{name}": gain.ratio(*gain.line(gain.classes == offset, sample.counts))
        for name, offset in (("preferred", 0), ("opposite", 180))
    }


def _vectors(sample: _Sample) -> Scores:
    course = sample.course
    rates = vectors_in_time.tuning_rates(sample.session, course, sample.align, None)
    by_lag, length_by_lag = vectors_in_time.match_by_lag(course, rates, sample.counts)
    lag, r = vectors_in_time.vector_lags(by_lag, course.lags)
    length = vectors_in_time.vector_lags(length_by_lag, course.lags)[1]
    if np.isnan(lag[0]) and np.isfinite(r[0]):
        sample.reasons["population_vector_lag"] = vectors_in_time.why_no_lag(r[0])
    return {
        "population_vector_r": r,
        "population_vector_lag": lag,
        "population_vector_length_r": length,
    }


def _kinematics(sample: _Sample) -> Scores:
    reaches = measure_reaches(sample.session.required_trials, require_hand(sample.session.hand))
    if (reaches := reaches[list(KINEMATICS)].dropna()).empty:
        raise DataError("the hand does not move in any trial")
    counts = unit_counts(len(reaches), sample.resamples, sample.seed)
    return {key: counts @ reaches[key].to_numpy() / len(reaches) for key in KINEMATICS}


def _starting(*prefixes: str) -> list[str]:
    return [key for key in MEASURES if key.startswith(prefixes)]


_PARTS: dict[Callable[[_Sample], Scores], Sequence[str]] = {
    _tuning: _starting("mean_r2", "median_r2", "well_tuned", "resultant", "rayleigh"),
    _lags: _starting("ensemble", "median_unit_lag"),
    _regression: _starting("velocity_r2", "common_lag"),
    _gain: _starting("speed_gain"),
    _vectors: _starting("population_vector"),
    _kinematics: KINEMATICS,
}


__getattr__ = _moved.forwarding(__name__)
