"""The cell types of Figure 3 of Bullock, Cisek & Grossberg 1998, as an electrode would see them."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from brianreach.analysis.firing.event_windows import window_rates
from brianreach.analysis.firing.histograms import psth
from brianreach.analysis.plots.style import BLACK, SKY, new_figure
from brianreach.analysis.plots.tuning import plot_raster
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import US
from brianreach.analysis.reporting.findings import Findings
from brianreach.errors import ParameterError
from brianreach.models.bullock1998 import CORTICAL, CorticoSpinalCircuit
from brianreach.parameters import parameter
from brianreach.protocols._shared import bullock1998 as joint
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.joint_reach import JointReach

CUE, BIN, SHOWN = 0.5, 0.02, (-0.3, 1.0)
#: Seconds from the cue.
EPOCHS = {"before": (-0.5, 0), "reaction": (0, 0.1), "movement": (0.1, 0.4), "hold": (1, 1.5)}


@dataclass(frozen=True, kw_only=True)
class CellRasters(Protocol):
    """Spike rasters and PSTHs of the six cell types of areas 4 and 5 (Fig. 3)."""

    paper, place = joint.PAPER, 3.5

    repeats: int = parameter(30, "number of reaches", low=1, high=10_000)

    def setup(self) -> tuple[CorticoSpinalCircuit, JointReach]:
        model = CorticoSpinalCircuit(preset="feedforward", spikes="poisson")
        reach = JointReach(go=0.75, target_on=CUE, go_on=CUE, duration=CUE + 1.5)
        return model, reach.replace(repeats=self.repeats)

    def prepare(self, *args: Any, **options: Any) -> Run:
        run = super().prepare(*args, **options)
        if not run.model.recorded:
            raise ParameterError("rasters need cells: name at least one population in recorded")
        return run

    def analyse(self, recording: Recording, run: Run) -> Findings:
        cells = recording.units[recording.units["channel"] == 1].drop_duplicates("population")
        rates = pd.DataFrame(
            {name: window_rates(recording, "go", span).mean() for name, span in EPOCHS.items()}
        )
        rates = rates.loc[cells["unit"]].set_axis(cells["population"])
        findings = joint.report("Cell types as spikes", "3")
        findings.summary = {"units": len(recording.units), "spikes": len(recording.spikes)}
        findings.tables["epoch_rates"] = rates.reset_index()
        findings.notes.append(
            f"The paper has no spikes. Here an activity of 1 is {run.model.rate_scale:g} spikes/s."
        )
        if set(CORTICAL) <= set(rates.index):
            change = rates.sub(rates["before"], axis="index").abs()
            kept = change["hold"] / change.max(axis="columns")
            joint.judge_types(findings, kept, "spike rate", US)

        histograms, course = psth(recording, "go", SHOWN, BIN), joint.course_of(recording)
        course.index -= CUE
        columns = min(3, len(cells))
        rows = -(-len(cells) // columns)
        figure, axes = new_figure(2 * rows, columns, panel=(3.7, 2.1), squeeze=False)
        pairs = list(zip(axes[0::2].flat, axes[1::2].flat, strict=True))
        for cell, (raster, bars) in zip(cells.itertuples(), pairs, strict=False):
            plot_raster(raster, recording, cell.unit, "go", SHOWN)
            raster.set(title=joint.cell_title(cell.population), xlabel="")
            activity = course.filter(regex=f"^{cell.population}1?$").loc[slice(*SHOWN)]
            bars.bar(histograms.index, histograms[cell.unit], BIN, color=SKY)
            bars.plot(run.model.rate_scale * activity, color=BLACK, linewidth=1)
            bars.set(xlim=SHOWN, xlabel="time from the cue (s)", ylabel="rate (spikes/s)")
        for raster, bars in pairs[len(cells) :]:
            raster.set_visible(False)
            bars.set_visible(False)
        caption = "Raster and PSTH of one agonist cell of each type. The line is its true rate."
        findings.add_figure("cell_rasters", figure, caption)
        lasting = (rates["hold"] - rates["before"]).abs()
        lead(
            findings,
            "From rest to hold, the most tonic cell changes its rate by {}, and the most phasic "
            "by {}.",
            ("largest lasting change", lasting.max(), "spikes/s"),
            ("smallest lasting change", lasting.min(), "spikes/s"),
        )
        ask(
            findings,
            "What would an electrode see?",
            "Tonic types should keep their new rate while the target is held, and phasic types "
            "return to rest.",
        )
        return findings


if __name__ == "__main__":
    CellRasters.main()
