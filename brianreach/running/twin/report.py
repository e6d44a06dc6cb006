"""A twin beside its animal: PSTHs, scores, reaches, and what the twin cannot tell."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach import analysis
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.paper_values import IN_WORDS
from brianreach.analysis.plots.style import BLACK, BLUE, direction_colour, literal, new_figure
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings, UnitView
from brianreach.analysis.reporting.wording import rounded, showing
from brianreach.analysis.stats.means import known_mean
from brianreach.engine.simulation import simulate
from brianreach.running.twin.reaches import animal_reaches
from brianreach.running.twin.scores import LOWEST_RATE

if TYPE_CHECKING:
    from brianreach.running.twin.twin import Twin

_RIVALS = {
    "noise_ceiling": "noise ceiling",
    "smoothed_psth_r2": "smoothed PSTH",
    "glm_psth_r2": "velocity GLM",
}
#: The units whose PSTHs are drawn, by their place between the best score and the worst.
_EXAMPLES = {"best": 0.0, "upper quartile": 0.25, "median": 0.5, "lower quartile": 0.75}
_MOST_SPIKING = 100_000  # units times trials that are simulated
_LIMITS = (
    "Single weights are not identified: the inputs are so alike in time that other weights give "
    "the same rates. The twin does not improve a decoder, because it holds no more than the "
    "trials that it was fitted to. It is fitted from {fitted_from:z.2f} to {fitted_until:.2f} s of "
    "the movement's onset. What it does at other times, in other tasks or after a lesion is the "
    "model's guess. The other cells of its motor cortex are {other_cells}."
)


def twin_findings(twin: "Twin", recording: Recording, seed: int, progress: bool) -> Findings:
    """See `Twin.findings`."""
    summary, units = twin.summary, twin.units
    animal = animal_reaches(analysis.prepare(recording.select(units=units["unit"])))
    trials = animal.session.trials.iloc[animal.rows]
    onsets = column(trials, animal.event) + summary["onset_after_event"]
    trials = trials.assign(direction_deg=animal.targets[animal.direction], move_onset=onsets)
    real = analysis.prepare(animal.session.recording.replace(trials=trials))
    repeats = min(twin.task.repeats, max(4, _MOST_SPIKING // len(units) // len(animal.targets)))
    task = twin.task.replace(repeats=repeats)
    simulated = analysis.prepare(simulate(twin.model, task, seed=seed, progress=progress))
    window = (summary["fitted_from"], summary["fitted_until"])

    findings = Findings("A twin of the recording", summary=dict(summary), warnings=[*twin.warnings])
    score, ceiling = summary["median_psth_r2"], summary["median_noise_ceiling"]
    findings.fitted = (
        f"The twin was fitted to {summary['units']:,} units in {summary['trials']:,} trials."
    )
    findings.headline.append(
        f"It predicts the median unit's PSTHs in held-out trials with an r² of {rounded(score)}. "
        f"Trial-to-trial noise allows at most {rounded(ceiling)}."
    )
    if not summary["explains_direction"]:
        findings.headline.append("It explains nothing about direction.")
    findings.add_number("cross-validated PSTH r²", score)
    for key, label in _RIVALS.items():
        findings.add_number(f"{label} (r²)", summary[f"median_{key}"])
    for key in (key for key, value in summary.items() if pd.isna(value)):
        findings.unmeasured[key] = "there is no hand path" if "glm" in key else "too few spikes"
    active = units[units["rate"] >= LOWEST_RATE]
    findings.tables["units"] = units
    findings.add_figure(
        "psths",
        partial(_psths, units, real, simulated, window),
        "The PSTHs of four units, each above those of its twin.",
    )
    findings.add_figure(
        "scores",
        partial(_scores, active),
        "Each unit's twin against the ceiling and two rivals. Above the line, the twin wins.",
    )
    findings.lead = "scores"
    findings.add_section(
        "Do the twins fire as the units did?",
        "Each half of the trials is predicted from the other. The noise ceiling is what the true "
        "rates would score. One rival is the PSTH of the other half, smoothed by a Gaussian of "
        "50 ms, and the other a Poisson GLM of the hand's velocity and speed. Medians are of units "
        f"that fire at {LOWEST_RATE:g} spike/s or more. The scores are of the twins' rates, and "
        "the pictures of their spikes in the closed loop.",
        figures=["psths", "scores"],
        tables=["units"],
    )
    accuracy = analysis.accuracy_findings(simulated)
    accuracy.headline = [f"When the twin is simulated, {text}" for text in accuracy.headline]
    findings.include(accuracy)
    if real.hand is not None:
        both = {"animal": real, "twin": simulated}
        measures = ["distance", "peak_speed", "movement_time", "path_deviation"]
        medians = {
            name: analysis.reach_kinematics(one)[measures].median() for name, one in both.items()
        }
        table = pd.DataFrame(medians).rename_axis("median").reset_index()
        table["what"] = [IN_WORDS[key].partition(";")[0] for key in measures]
        findings.tables["reaches"] = showing(table, "what", *both)
        text = "These are medians. The distance, peak speed, curvature and scatter were fitted."
        findings.add_section("Does it reach as the animal did?", text, tables=["reaches"])
    limits = [_LIMITS.format(**summary)]
    if summary["delay"] <= 0.05:
        limits.append(
            "The data has no delay before a go cue, so the twin knows nothing of preparation."
        )
    if not summary["pace_from_hand"]:
        limits.append(
            "Without the hand's path, the distance and the scatter are the lifelike preset's. "
            "The speed is a guess from the spikes, and so is any lead of firing over the movement."
        )
    findings.add_section("What can the twin not tell?", " ".join(limits))
    scores = {"twin's r²": "psth_r2", "ceiling": "noise_ceiling", "GLM's r²": "glm_psth_r2"}
    # The browser adds a margin.
    inner = np.mean(window) + np.ptp(window) * np.array([-0.5, 0.5]) / 1.8
    findings.unit_view = UnitView(
        real,
        "move_onset",
        (round(inner[0], 2), round(inner[1], 2)),
        twins=simulated,
        scores={label: units.set_index("unit")[name] for label, name in scores.items()},
    )
    return findings


def _psths(
    units: pd.DataFrame, real: Prepared, simulated: Prepared, window: tuple[float, float]
) -> Figure:
    active = units[units["rate"] >= min(LOWEST_RATE, units["rate"].max())]
    ranked = active.sort_values("psth_r2", ascending=False)
    chosen = ranked.iloc[[int(place * (len(ranked) - 1)) for place in _EXAMPLES.values()]]
    figure, axes = new_figure(2, len(chosen), panel=(2.9, 2.5), sharex=True, sharey="col")
    width = max(0.05, real.activity.bin_width)
    for panels, session, noun in zip(axes, (real, simulated), ("unit", "twin"), strict=True):
        binned = analysis.bin_trials(session, width, window, "move_onset")
        rates, directions = (
            binned.rates_of(chosen["twin_unit"].tolist()),
            binned.trials["direction_deg"],
        )
        for direction in np.unique(directions):
            for axis, psth in zip(
                panels, known_mean(rates[directions == direction]).T, strict=True
            ):
                colour = direction_colour(direction)
                axis.plot(binned.times, psth, color=colour, lw=1.2, label=f"{direction:.0f}°")
        panels[0].set_ylabel(f"{noun}'s rate (spikes/s)")
    for (top, bottom), name, unit in zip(axes.T, _EXAMPLES, chosen.itertuples(), strict=True):
        title = f"unit {literal(unit.unit, 12)}\nr² {unit.psth_r2:.2f} ({name})"
        top.set_title(title, fontsize=10)
        bottom.set_xlabel("time from movement onset (s)")
    figure.legend(handles=axes[0, 0].lines, title="direction", loc="outside right", frameon=False)
    return figure


def _scores(units: pd.DataFrame) -> Figure:
    shown = {
        key: label
        for key, label in _RIVALS.items()
        if units[key].notna().any() or key == "noise_ceiling"
    }
    figure, (axes,) = new_figure(1, len(shown), panel=(3.2, 3.2), sharey=True, squeeze=False)
    for axis, (key, label) in zip(axes, shown.items(), strict=True):
        axis.plot([-0.5, 1], [-0.5, 1], color=BLACK, lw=0.7)
        axis.plot(*units[[key, "psth_r2"]].clip(-0.5).to_numpy().T, "o", ms=3, color=BLUE)
        axis.set(xlabel=f"{label} (r²)", aspect="equal")
    axes[0].set_ylabel("twin (r²)")
    return figure
