"""The stages of `analyze` that need no hand path: rates, tuning, and decoded directions."""

from functools import partial

import numpy as np
import pandas as pd

from brianreach.analysis.comparison.population_summaries import describe_tuning
from brianreach.analysis.encoding.cosine import cosine_tuning, tuning_curves
from brianreach.analysis.firing.event_windows import epoch, signals_as_units, window_rates
from brianreach.analysis.firing.histograms import psth
from brianreach.analysis.firing.movement_bins import movement_bins
from brianreach.analysis.in_words import epoch_in_words
from brianreach.analysis.paper_values import MONKEYS, compare_with
from brianreach.analysis.plots import movement, overview
from brianreach.analysis.populations import muscle_names
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.readout.population_vectors import (
    METHODS,
    population_vectors,
    target_vectors,
)
from brianreach.analysis.reporting.findings import UnitView
from brianreach.analysis.reporting.unit_browser import shown_times
from brianreach.analysis.reporting.wording import count, rounded
from brianreach.analysis.sections.work import Work
from brianreach.errors import DataError


def rates(work: Work) -> None:
    """How much the units fire."""
    session, findings = work.session, work.findings
    table = session.labels()
    if session.recording.trials.empty:
        overall, where = pd.Series(session.activity.overall_rates()), "over the whole recording"
    else:
        by_trial = window_rates(session, work.align, work.window)
        overall = by_trial.mean()
        where = f"in {count(int(by_trial.notna().any(axis=1).sum()), 'trial')}"
        findings.summary["mean_rate"] = overall.mean()
        _rates_in_time(work, by_trial)
    findings.tables["rates"] = table.assign(rate=overall.to_numpy())
    whose = "" if session is work.everything else ", ".join(map(str, session.populations))
    findings.unit_view = UnitView(work.everything, work.align, work.window, work.direction, whose)
    units = count(len(table), work.noun) + (f" of {whose}" if whose else "")
    text = f"Measured {where}: {units}."
    if work.noun == "unit" and overall.notna().any():
        fire = "fires" if len(table) == 1 else "fire"
        text = f"The {units} {fire} at {rounded(overall.mean(), 'spikes/s')} on average, {where}."
    findings.headline.append(text)
    findings.add_section("How active are the units?", text, figures=["rates"], tables=["rates"])


def mean_histograms(work: Work) -> pd.DataFrame | None:
    """Each unit's `psth` over the times that figures show, unless its bins are too wide for one."""
    align, window = shown_times(work.session, work.align, work.window)
    width = max(np.ptp(window) / 50, work.session.activity.bin_width)
    return psth(work.session, align, window, width) if width < np.ptp(window) / 2 else None


def _rates_in_time(work: Work, by_trial: pd.DataFrame) -> None:
    session, findings = work.session, work.findings
    measured = epoch(session, work.align, work.window)
    findings.notes.append(f"Rates and tuning are measured {epoch_in_words(measured.text)}.")
    if lost := int(by_trial.isna().all(axis=1).sum()):
        findings.warnings.append(f"Left out: {lost} of the trials, not recorded {measured.text}.")
    if (means := mean_histograms(work)) is not None:
        align = shown_times(session, work.align, work.window)[0]
        figure = partial(overview.rates_figure, session, means, by_trial, align)
        caption = "The mean PSTH, each unit's mean rate, and the raster of the most modulated unit."
        findings.add_figure("rates", figure, caption)


def tuning(work: Work) -> None:
    """Cosine tuning."""
    findings, choice = work.findings, (work.align, work.window)
    table = cosine_tuning(work.everything, *choice, direction=work.direction, **work.bootstrap)
    findings.tables["tuning"] = table
    if table["population"].nunique() > 1:
        findings.tables["populations"] = pd.DataFrame(
            {"population": name, "units": len(part), **describe_tuning(part)}
            for name, part in table.groupby("population", sort=False)
        )
    table = table[table["unit"].isin(work.session.activity.units)]
    if table["r2"].isna().all():
        raise DataError(f"no unit can be fitted ({table['reason'].mode()[0]})")
    found = describe_tuning(table)
    work.measured |= found
    findings.summary["units_fitted"] = fitted = int(table["r2"].count())
    work.headline(median_r2=found["median_r2"], rayleigh_p=found["rayleigh_p"])
    curves = tuning_curves(work.session, *choice, direction=work.direction)
    share = rounded(100 * found["well_tuned_share"], "%")
    if len(curves) == 3:
        findings.warnings.append("A cosine fits any three directions: go by p_trials, not r².")
    else:
        findings.headline.append(
            f"{share} of the {count(fitted, work.noun)} that could be fitted are well tuned to "
            f"direction (cosine r² above 0.7); in {MONKEYS}, 75% were."
        )
        findings.add_number(f"median cosine r² of all {work.noun}s", found["median_r2"])
    shown = shown_times(work.session, *choice)
    sem = tuning_curves(work.session, *choice, direction=work.direction, sem=True)
    figure = partial(
        overview.units_figure, work.session, table, (curves, sem), *shown, work.direction
    )
    caption = (
        "Rasters and tuning curves of the best tuned unit, and of those at the upper quartile and "
        f"the median. Error bars are one standard error. {compare_with('Fig. 6')}"
    )
    findings.add_figure("units", figure, caption)
    caption = f"Cosine fits to the square root of each direction's rate. {compare_with('Fig. 7')}"
    findings.add_figure("tuning", partial(overview.tuning_figure, table), caption)
    findings.add_section(
        "Are they tuned to direction?",
        f"A cosine of direction explains over 70% of the variance in {share} of the "
        f"{count(fitted, work.noun)} that could be fitted, and the Rayleigh test of evenly spread "
        f"preferred directions has p = {found['rayleigh_p']:.2g}. In {MONKEYS} it was 75% of "
        "cells, and their preferred directions were evenly spread (p = 0.64).",
        figures=["units", "tuning"],
        tables=["tuning", "populations"],
    )


def decoding(work: Work) -> None:
    """Each trial's direction, read from the population."""
    findings, decoded = work.findings, {}
    for method in METHODS:
        decoded[method] = vectors = population_vectors(
            work.session, work.align, work.window, direction=work.direction, method=method
        )
        if vectors["x"].isna().all():
            raise DataError("no unit is tuned well enough to vote (r2 above 0.7)")
        findings.summary[f"{method}_error_deg"] = target_vectors(vectors)["error_deg"].mean()
        findings.summary[f"{method}_single_trial_error_deg"] = vectors["error_deg"].mean()
    findings.tables["decoded_directions"] = pd.concat(decoded, names=["method"]).reset_index(0)
    caption = "Cross-validated errors of single trials (dots), and of their mean vector (diamonds)."
    aims = pd.Series(work.session.numbers(work.direction), work.session.trials["trial"])
    findings.add_figure("decoding", partial(overview.decoding_figure, decoded, aims), caption)
    plain, optimal = (
        decoded[m]["error_deg"].mean() for m in ("population_vector", "optimal_linear")
    )
    text = f"The population vector misses a single reach's direction by {rounded(plain, '°')}"
    findings.headline.append(f"{text} (chance is 90°).")
    findings.add_number("error of the decoded direction", plain, "°")
    findings.add_section(
        "Can direction be read from the population?",
        f"{text} on average. The optimal linear estimator, which fits each unit's weight, misses "
        f"by {rounded(optimal, '°')}, and a guess would miss by 90°.",
        figures=["decoding"],
        tables=["decoded_directions"],
    )


def signals(work: Work) -> None:
    """The tuning of continuous signals."""
    recording, findings = work.everything.recording, work.findings
    if recording.signals.empty or recording.populations == ["signals"]:
        return
    session = Prepared(signals_as_units(recording), work.everything)
    table = cosine_tuning(session, work.align, work.window, direction=work.direction)
    findings.tables["signal_tuning"] = table
    findings.add_section(
        "Are the continuous signals tuned?",
        f"A cosine of direction fits {(table['r2'] > 0.7).sum()} of {count(len(table), 'signal')} "
        "with r² above 0.7. `analyze --signals` gives them a whole report.",
        figures=["signals", "signal_tuning"],
        tables=["signal_tuning"],
    )
    if table["r2"].notna().any():
        figure = partial(overview.tuning_figure, table, "signals")
        caption = f"Cosine fits to the continuous signals. {compare_with('Fig. 9')}"
        findings.add_figure("signal_tuning", figure, caption)
        if session.hand is not None:
            bins, names = movement_bins(session, sqrt=False), muscle_names(recording)
            figure = partial(movement.signals_figure, bins, table, names)
            caption = f"The best tuned signals, averaged for each target. {compare_with('Fig. 8')}"
            findings.add_figure("signals", figure, caption)
