"""Inputs know where, oscillator cells know when, and integrator cells know both."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis import Findings, Recording, window_rates
from brianreach.analysis.plots.style import direction_colour, new_figure
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import Movements

_UNITS = {
    "input": "input (model units)",
    "oscillator": "rate (spikes/s)",
    "integrator": "rate (spikes/s)",
}


@dataclass(frozen=True, kw_only=True)
class OscillatorTuning(Protocol):
    """Directional tuning and time course of inputs, oscillator and integrator cells (Fig. 5)."""

    paper, place = shared.PAPER, 5

    preset: str = shared.preset_flag()

    def setup(self) -> tuple[OscillatorCortex, Movements]:
        return OscillatorCortex(preset=self.preset, record_inputs=True), shared.ring()

    def analyse(self, recording: Recording, run: Run) -> Findings:
        means = window_rates(recording)
        units = recording.units[["unit", "population"]].assign(
            mean=means.mean().to_numpy(), modulation=(means.max() - means.min()).to_numpy()
        )
        # Half of the integrator's cells lie far below threshold, and no electrode would find them.
        seen = units[(units["population"] == "input") | (units["mean"] > 1)]
        medians = seen.groupby("population")["modulation"].median()
        oscillator, integrator = medians.reindex(["oscillator", "integrator"])

        findings = Findings("Directional tuning (Rokni & Sompolinsky 2012)", self.paper)
        findings.notes.append("Modulation is the range over directions, for cells above 1 spike/s.")
        findings.tables["modulation"] = units
        findings.add_claim(
            "5",
            "integrator cells are tuned to direction, and oscillator cells are not",
            reported="a flat tuning curve for the oscillator",
            measured=f"median modulation {integrator:.3g} and {oscillator:.2g} spikes/s",
            accepted="ratio over 100",
            holds=integrator > 100 * oscillator,
            corrected=shared.CORRECTION,
        )

        figure, axes = new_figure(2, 3)
        trials = recording.trials
        for (curve, course), (population, label) in zip(axes.T, _UNITS.items(), strict=True):
            unit = _typical(seen if population in medians else units, population)
            curve.plot(trials["direction_deg"], means[unit], "o-")
            curve.set(title=population, xlabel="reach direction (deg)", ylabel=f"mean {label}")
            curve.set_xticks(range(0, 360, 90))
            if population == "oscillator":
                curve.set_ylim(0, 2 * means[unit].max())
            for trial in trials.itertuples():
                rate = recording.rates.loc[trial.start : trial.stop - 1e-9, unit]
                colour, name = direction_colour(trial.direction_deg), f"{trial.direction_deg:g}°"
                course.plot(rate.index - trial.go, rate, color=colour, label=name)
            course.set(xlabel="time from the reach's start (s)", ylabel=label)
        figure.legend(*course.get_legend_handles_labels(), loc="outside lower center", ncols=8)
        caption = (
            "Tuning curve and time course of each population's median cell, as in the paper's Fig. "
            "5."
        )
        findings.add_figure("tuning", figure, caption)
        lead(
            findings,
            "Direction changes the median integrator cell's rate by {}, and the median "
            "oscillator cell's by {}.",
            ("modulation of the integrator", integrator, "spikes/s"),
            ("modulation of the oscillator", oscillator, "spikes/s"),
        )
        ask(
            findings,
            "Which cells are tuned to direction?",
            "The paper predicts a class of cells that keep time, and whose mean rate ignores "
            "direction.",
        )
        return findings


def _typical(units: pd.DataFrame, population: str) -> int:
    members = units[units["population"] == population]
    return members["unit"].iloc[np.argsort(members["modulation"].to_numpy())[len(members) // 2]]


if __name__ == "__main__":
    OscillatorTuning.main()
