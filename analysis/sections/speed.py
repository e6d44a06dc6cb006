"""The stages of `analyze` that follow the hand in time."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from brianreach.analysis.comparison.population_summaries import velocity_r2s
from brianreach.analysis.drawing.power_law import power_law
from brianreach.analysis.encoding import peaks, speed_terms, velocity_regression
from brianreach.analysis.encoding.single_bin_regression import continuous_velocity_fit
from brianreach.analysis.firing.lagged_bins import time_course
from brianreach.analysis.firing.movement_bins import movement_bins, whole_reaches
from brianreach.analysis.movement.reaches import measure_reaches
from brianreach.analysis.movement.smoothed_path import require_hand
from brianreach.analysis.paper_values import KINEMATICS
from brianreach.analysis.plots import movement
from brianreach.analysis.readout.population_vectors import METHODS
from brianreach.analysis.readout.vectors_in_time import VectorFit, population_vector_fit, why_no_lag
from brianreach.analysis.reporting.wording import rounded
from brianreach.analysis.sections.work import Work
from brianreach.analysis.stats.smoothing import can_smooth
from brianreach.errors import DataError

_MOST_UNITS_RESAMPLED = 300


def kinematics(work: Work) -> None:
    """The reaches themselves."""
    if work.session.drawing:
        return _drawing(work)
    findings, trials = work.findings, work.session.required_trials
    table = measure_reaches(trials, require_hand(work.session.hand))
    if table["peak_speed"].isna().all():
        raise DataError("the hand does not move in any trial")
    events = trials.filter(["trial", "move_onset", "move_end", "direction_deg"])
    findings.tables["reaches"] = events.merge(table, on="trial")
    work.measured |= (mean := table[list(KINEMATICS)].mean().to_dict())
    findings.add_number("peak speed of the hand", 100 * mean["peak_speed"], "cm/s")
    findings.add_number("movement time", 1000 * mean["movement_time"], "ms")
    caption = "Hand paths and speeds, coloured by direction (Fig. 2 of Moran & Schwartz 1999)."
    findings.add_figure("reaches", partial(movement.reaches_figure, work.session), caption)
    text = (
        f"A reach covers {rounded(100 * mean['distance'], 'cm')} in "
        f"{rounded(1000 * mean['movement_time'], 'ms')}, and its smoothed speed peaks at "
        f"{rounded(100 * mean['peak_speed'], 'cm/s')}."
    )
    findings.headline += [text] * work.session.units.empty
    findings.add_section(
        "How does the hand move?",
        f"{text} Moran & Schwartz's monkeys reached 6 cm with one peak of speed, at 30 cm/s.",
        figures=["reaches"],
        tables=["reaches"],
    )


def _drawing(work: Work) -> None:
    table = work.findings.tables["power_law"] = power_law(work.session)
    exponent = work.findings.summary["power_law_exponent"] = table["exponent"].median()
    text = f"The hand draws, at a speed that goes as its path's radius to the power {exponent:.2f}"
    r2, noise_exponent, noise_r2 = table[["r2", "noise_exponent", "noise_r2"]].median()
    noise = (
        f" The fit has an r² of {r2:.2f}. Filtered noise that turns at the same pace has a power "
        f"of {noise_exponent:.2f} and an r² of {noise_r2:.2f}."
    ) * bool(np.isfinite(noise_r2))
    if np.isnan(exponent):
        work.explain(reason := "its radius of curvature hardly varies", "power_law_exponent")
        text = f"The hand draws, but the power law cannot be fitted, because {reason}"
    work.findings.headline.append(f"{text}.")
    work.findings.add_section(
        "How does the hand move?",
        f"{text}. By the two-thirds power law, people draw with a power of 1/3.{noise}",
        tables=["power_law"],
    )


def nondirectional(work: Work) -> None:
    """The part of the activity that follows speed in every direction."""
    session, findings = work.session, work.findings
    ensemble = speed_terms.ensemble_lag(session, work.lags, **work.bootstrap)
    if (reason := speed_terms.why_no_ensemble_lag(session, work.lags)) == peaks.CONSTANT:
        raise DataError(reason)
    findings.tables["nondirectional"] = lags = speed_terms.nondirectional_lags(session, work.lags)
    work.headline(ensemble_lag=ensemble.lag, ensemble_r2=ensemble.r**2)
    findings.summary["ensemble_lag_interval"] = [ensemble.low, ensemble.high]
    work.measured["median_unit_lag"] = np.nan if reason else lags["lag"].median()
    work.explain(reason or speed_terms.NO_UNIT_FOLLOWS, "median_unit_lag")
    if reason:
        work.explain(reason, "ensemble_lag", "ensemble_r2", "ensemble_lag_interval")
    used, width = len(whole_reaches(session).rows), session.activity.bin_width
    means = (
        "These lags use the sectors' means" if work.scattered else "Lags and eq. 5 use the means"
    )
    findings.notes.append(f"{means} of {used} reaches. A positive lag is a lead of firing.")
    if width and not can_smooth(width):
        findings.notes.append(
            f"The 10 Hz filter does not exist for bins of {width * 1000:.0f} ms and was skipped. "
            "Lags take each bin's time to be its centre, and may be half a bin out if it is not."
        )
    components = speed_terms.directional_components(session, work.tuning)
    courses = movement_bins(session)
    findings.tables["components"] = components.reset_index()
    example = courses[lags["unit"].iloc[lags["r"].fillna(-1).argmax()]]
    figure = partial(movement.components_figure, components, ensemble, lags, example)
    caption = "Nondirectional and directional components (Figs. 3 to 5, and 10)."
    findings.add_figure("components", figure, caption)
    text = f"it has speed's profile (r² = {rounded(ensemble.r**2)}) and {_leads(ensemble.lag)}"
    findings.add_section(
        "Does firing follow the hand's speed?",
        "The ensemble is the mean activity with direction averaged out. Here "
        + (f"no lead can be given for it, because {reason}" if reason else text)
        + ". In monkeys it has speed's profile (r² = 0.99) and leads by 145 ms.",
        figures=["components"],
        tables=["nondirectional", "components"],
    )


def speed_gain(work: Work) -> None:
    """Activity in fast reaches against that in slow ones."""
    lag = speed_terms.ensemble_lag(work.session, work.lags, resamples=0).lag
    table = work.findings.tables["speed_gain"] = speed_terms.speed_gain(
        work.session, lag, work.tuning
    )
    preferred, opposite = table["ratio"].iloc[[0, -1]]
    work.measured |= {"speed_gain_preferred": preferred, "speed_gain_opposite": opposite}
    reason = speed_terms.NO_LAG_FOR_GAIN if np.isnan(lag) else "no reach lay in that direction"
    work.explain(reason, "speed_gain_preferred", "speed_gain_opposite")
    text = f"This is not measured, because {reason}."
    if table["ratio"].notna().any():
        caption = "Mean tuning in slow and in fast reaches, from the regression (Fig. 11)."
        work.findings.add_figure("speed_gain", partial(movement.gain_figure, table), caption)
        text = (
            f"From 5/6 to 7/6 of the usual peak speed, activity changes by "
            f"{rounded(100 * preferred, '%')} in a unit's preferred direction "
            f"(p = {table['p'].iloc[0]:.2g}) and by {rounded(100 * opposite, '%')} opposite to it."
        )
    work.findings.add_section(
        "Does speed scale the tuning?",
        f"{text} In monkeys, faster reaches raise activity by 12 to 13% in every direction.",
        figures=["speed_gain"],
        tables=["speed_gain"],
    )


def velocity_evidence(work: Work) -> pd.DataFrame:
    """How far each unit's fit of eq. 5 can be trusted."""
    many = work.asked_resamples is None and len(work.session.activity.units) > _MOST_UNITS_RESAMPLED
    count = 0 if many else work.bootstrap["resamples"]
    return velocity_regression.weigh_evidence(work.session, work.lags, count, work.seed)


def velocity(work: Work) -> None:
    """Eq. 5 on trial means."""
    session, findings = work.session, work.findings
    if work.scattered:
        raise DataError("the reaches are not repeats, so it is fitted to single bins")
    common = velocity_regression.common_lag(session, work.lags, **work.bootstrap)
    r2s = pd.DataFrame(velocity_r2s(time_course(session, work.lags)), dtype=float)
    if (reason := velocity_regression.why_no_common_lag(session, work.lags)) == peaks.CONSTANT:
        raise DataError(reason)
    table = velocity_regression.fit_table(session, work.lags, velocity_evidence(work))
    findings.tables["velocity_fit"] = table
    if findings.unit_view is not None:
        findings.unit_view = replace(findings.unit_view, leads=table.set_index("unit")["lag"])
    if work.asked_resamples is None and "lag_low" not in table:
        findings.notes.append("For an interval on each unit's lag, use `analyze --resamples 200`.")
    work.measured |= r2s.median().to_dict()
    work.explain("145 ms is not among the lags that were searched", "velocity_r2_at_145_ms")
    work.headline(velocity_r2=work.measured["velocity_r2"], common_lag=common.lag)
    findings.summary["common_lag_interval"] = [common.low, common.high]
    if reason:
        work.explain(reason, "common_lag", "common_lag_interval")
    curve = velocity_regression.velocity_r2_by_lag(session, work.lags).mean(axis=1)
    figure = partial(movement.regression_figure, table, r2s, curve, work.tuning)
    findings.add_figure("velocity_fit", figure, "Eq. 5, fitted to trial means (Figs. 12 and 13).")
    lead = f"As a whole, the activity {_leads(common.lag)}"
    findings.add_section(
        "Does each unit encode velocity?",
        "At its best lag, speed and velocity explain a median "
        f"{rounded(100 * work.measured['velocity_r2'], '%')} of a {work.noun}'s variance. "
        + (f"No lag common to all can be given, because {reason}" if reason else lead)
        + ". In monkeys they explain 68%, and the lead is 145 ms.",
        figures=["velocity_fit"],
        tables=["velocity_fit"],
    )


def vector_fits(work: Work) -> dict[str, VectorFit]:
    """Each method's vectors in time."""
    choices = {"align": work.align, "window": work.window, **work.bootstrap}
    return {m: population_vector_fit(work.session, work.lags, method=m, **choices) for m in METHODS}


def trajectories(work: Work) -> None:
    """Population vectors in time."""
    findings, fits = work.findings, vector_fits(work)
    table = pd.DataFrame({"method": name, **fit._asdict()} for name, fit in fits.items())
    findings.tables["population_vector_fit"] = table.drop(columns="vectors")
    fit = fits["population_vector"]
    findings.tables["population_vectors"] = fit.vectors
    work.headline(population_vector_r=fit.r, population_vector_lag=fit.lag)
    work.measured["population_vector_length_r"] = fit.length_r
    work.explain(why_no_lag(fit.r), "population_vector_lag")
    caption = "Population vectors in time, and the paths that they trace (Figs. 14 and 15)."
    findings.add_figure("trajectories", partial(movement.trajectories_figure, fits), caption)
    if np.isnan(fit.lag):
        text = f"The vector has no measurable lead, because {why_no_lag(fit.r)}"
    else:
        text = (
            f"The vector follows the hand's velocity (r = {rounded(fit.r)}) and {_leads(fit.lag)}"
        )
        findings.add_number("lead of firing over the hand", 1000 * fit.lag, "ms")
    findings.headline.append(f"{text}; in monkeys it led by 145 ms.")
    findings.add_section(
        "Does the population vector predict the movement?",
        f"{text}. In monkeys r is 0.97 and the lead 145 ms, and vectors laid tip to tail redraw "
        "the hand's path.",
        figures=["trajectories"],
        tables=["population_vector_fit", "population_vectors"],
    )


def single_bins(work: Work) -> None:
    """Eq. 5 where reaches cannot be averaged, or where much of the path may lie outside them."""
    tables = work.findings.tables
    if work.session.hand is None or (
        "velocity_fit" in tables and not work.everything.found_reaches
    ):
        return
    table = continuous_velocity_fit(work.session, work.lags)
    name = "continuous_velocity_fit" if "velocity_fit" in tables else "velocity_fit"
    tables[name] = table
    work.findings.summary["single_bin_velocity_r2"] = r2 = table["r2"].median()
    if name == "velocity_fit" and (view := work.findings.unit_view) is not None:
        work.findings.unit_view = replace(view, leads=table.set_index("unit")["lag"])
    work.findings.add_section(
        "Is velocity visible without averaging?",
        f"On single bins of the whole path, eq. 5 has a median r² of {rounded(r2)}. Such an r² is "
        "far below that of trial means, in monkeys too.",
        tables=[name],
    )


def _leads(lag: float) -> str:
    return f"{'leads' if lag >= 0 else 'trails'} by {rounded(1000 * abs(lag), 'ms')}"
