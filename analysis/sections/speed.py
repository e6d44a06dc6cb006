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
from brianreach.analysis.paper_values import KINEMATICS, MONKEYS, PAPER, compare_with
from brianreach.analysis.plots import movement
from brianreach.analysis.readout.population_vectors import METHODS
from brianreach.analysis.readout.vectors_in_time import VectorFit, population_vector_fit, why_no_lag
from brianreach.analysis.reporting.wording import rounded, showing
from brianreach.analysis.sections.work import Work
from brianreach.analysis.stats.means import enough_known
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
    rows = events.merge(table, on="trial")
    # The two that are left out have twins, whose names say how they are measured.
    findings.tables["reaches"] = showing(rows, *rows.columns.drop(["peak_speed", "path_deviation"]))
    work.measured |= (mean := table[list(KINEMATICS)].mean().to_dict())
    findings.add_number("smoothed peak speed of the hand", 100 * mean["peak_speed"], "cm/s")
    findings.add_number("movement time", 1000 * mean["movement_time"], "ms")
    caption = f"The hand's smoothed paths and speeds, by direction. {compare_with('Fig. 2')}"
    findings.add_figure("reaches", partial(movement.reaches_figure, work.session), caption)
    text = (
        f"A reach covers {rounded(100 * mean['distance'], 'cm')} in "
        f"{rounded(1000 * mean['movement_time'], 'ms')}, and its smoothed speed peaks at "
        f"{rounded(100 * mean['peak_speed'], 'cm/s')}."
    )
    findings.headline += [text] * work.session.units.empty
    findings.add_section(
        "How does the hand move?",
        f"{text} {MONKEYS} reached 6 cm with one peak of speed, at 30 cm/s.",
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
    work.lead("ensemble", ensemble.lag, ensemble.low, ensemble.high)
    work.lead("unit_speed", work.measured["median_unit_lag"])
    work.explain(reason or speed_terms.NO_UNIT_FOLLOWS, "median_unit_lag")
    if reason:
        work.explain(reason, "ensemble_lag", "ensemble_r2", "ensemble_lag_interval")
    used, width = len(whole_reaches(session).rows), session.activity.bin_width
    means = "each sector of direction" if work.scattered else "each direction"
    findings.notes.append(
        f"Lags are found from {used} reaches, averaged in {means}. A positive lag means that "
        "firing leads the hand."
    )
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
    caption = (
        "Firing is split into a nondirectional part, which is its mean over directions, and the "
        f"directional part that is left. {compare_with('Figs. 3 to 5 and 10')}"
    )
    findings.add_figure("components", figure, caption)
    lead = _leads(ensemble.lag, ensemble.low, ensemble.high)
    text = f"it follows speed with an r² of {rounded(ensemble.r**2)}, and {lead}"
    findings.add_section(
        "Does firing follow the hand's speed?",
        "The ensemble is the mean activity of all units, with direction averaged out. Here "
        + (f"no lead can be given for it, because {reason}" if reason else text)
        + f". In {MONKEYS} its r² was 0.99, and it led by 145 ms.",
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
        caption = (
            "The mean tuning curve in slow and in fast reaches, from a regression on peak speed, "
            f"and their difference with its 95% confidence interval. {compare_with('Fig. 11')}"
        )
        work.findings.add_figure("speed_gain", partial(movement.gain_figure, table), caption)
        text = (
            f"From 5/6 to 7/6 of the usual peak speed, activity changes by "
            f"{rounded(100 * preferred, '%')} in a unit's preferred direction "
            f"(p = {table['p'].iloc[0]:.2g}) and by {rounded(100 * opposite, '%')} opposite to it "
            f"(p = {table['p'].iloc[-1]:.2g})."
        )
    work.findings.add_section(
        "Does speed scale the tuning?",
        f"{text} In {MONKEYS} it rose by 12 to 13% in every direction.",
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
        findings.notes.append("The reaches are not repeats, so velocity is fitted to single bins.")
        return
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
    work.lead("common", common.lag, common.low, common.high)
    work.lead("unit_velocity", table["lag"].median() if enough_known(table["lag"]) else np.nan)
    if reason:
        work.explain(reason, "common_lag", "common_lag_interval")
    curve = velocity_regression.velocity_r2_by_lag(session, work.lags).mean(axis=1)
    figure = partial(movement.regression_figure, table, r2s, curve, work.tuning)
    caption = f"The velocity regression of each {work.noun}. {compare_with('Figs. 12 and 13')}"
    findings.add_figure("velocity_fit", figure, caption)
    lead = f"At the common lag of all, firing {_leads(common.lag, common.low, common.high)}"
    findings.add_section(
        "Does each unit encode velocity?",
        f"The velocity regression ({PAPER}, eq. 5) predicts a {work.noun}'s mean activity "
        "from the hand's speed and velocity. At each one's best lag, its median r² is "
        f"{rounded(work.measured['velocity_r2'])}. "
        + (f"No lag common to all can be given, because {reason}" if reason else lead)
        + f". In {MONKEYS} that r² was 0.68, and the common lag 145 ms.",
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
    for method, own in fits.items():
        work.lead(method, own.lag, own.lag_low, own.lag_high)
    caption = (
        "Population vectors in time, the paths that they trace when laid tip to tail, and their "
        f"length. {compare_with('Figs. 14 and 15')}"
    )
    findings.add_figure("trajectories", partial(movement.trajectories_figure, fits), caption)
    if np.isnan(fit.lag):
        text = f"The population vector has no measurable lead, because {why_no_lag(fit.r)}"
    else:
        follows = f"follows the hand's velocity (r = {rounded(fit.r)})"
        text = f"The population vector {follows} and {_leads(fit.lag)}"
        findings.add_number("lead of the population vector", 1000 * fit.lag, "ms")
    findings.headline.append(f"{text}; in {MONKEYS} it led by 145 ms.")
    findings.add_section(
        "Does the population vector predict the movement?",
        f"{text}. In {MONKEYS} r was 0.97, and the lead 145 ms.",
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
        f"The velocity regression ({PAPER}, eq. 5), fitted to single bins of the whole path, has a "
        f"median r² of {rounded(r2)}. Single bins are noisy, so this is always far below the r² of "
        "trial averages.",
        tables=[name],
    )


def _leads(lag: float, low: float = np.nan, high: float = np.nan) -> str:
    interval = f" (95% interval of the lead: {1000 * low:z.0f} to {1000 * high:z.0f} ms)"
    verb = "leads" if lag >= 0 else "trails"
    return f"{verb} by {rounded(1000 * abs(lag), 'ms')}" + interval * bool(np.isfinite(low))
