"""Which of the lifelike cortex's parts gives it which of a monkey's statistics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import new_figure
from brianreach.analysis.reporting.wording import label_of, rounded
from brianreach.models.spiking_cortex import PARTS, SpikingCortex
from brianreach.protocols._shared.spiking_cortex import AUTHOR, require
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.center_out import CenterOut

_WHOLE = "all parts"
#: The hold before the target leaves room for the bins that the statistics look back over.
_NO_DELAY = CenterOut(repeats=16, target_on=0.2, go=0.2, duration=1.3)
#: With fewer repeats, noise in the preparatory variance is half of the limit that is set on it.
_DELAYED = CenterOut(repeats=16, target_on=0.1, go=0.6, duration=1.4)
#: What each part was put in for.
_PURPOSE = {
    "irregular": "fano_factor",
    "rectified_inputs": "ensemble_r2",
    "mixed_inputs": "jpca_r2",
    "variability": "peak_speed_cv",
}
_INSIDE, _OUTSIDE = "#E6F0F7", "#F6C28B"
_KEY = {"inside the monkeys' range": _INSIDE, "outside it": _OUTSIDE}


@dataclass(frozen=True, kw_only=True)
class LifelikeParts(Protocol):
    """The lifelike cortex beside monkeys' ranges, with each of its five parts taken out in turn."""

    def setup(self) -> tuple[SpikingCortex, CenterOut]:
        return SpikingCortex(preset="lifelike", recorded=("motor",), recorded_cells=400), _NO_DELAY

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("The parts of the lifelike cortex", AUTHOR)
        findings.include(analysis.monkey_findings(recording))
        tables = {_WHOLE: findings.tables["monkey_statistics"]}
        for part in PARTS:
            tables[part] = analysis.monkey_statistics(
                run.simulate(run.model.replace(**{part: False}))
            )
        table = pd.concat(tables, names=["without"]).reset_index("without").reset_index(drop=True)
        inside = table.pivot(index="statistic", columns="without", values="inside")
        require(
            findings, "statistics inside the monkeys' ranges, of 20", inside[_WHOLE].sum(), low=18
        )
        _leads(findings, recording)
        labels, sentences = tables[_WHOLE].set_index("statistic")["label"], []
        for part, statistic in _PURPOSE.items():
            lost = inside.at[statistic, _WHOLE] and not inside.at[statistic, part]
            require(
                findings,
                f"without {label_of(part)}, {labels[statistic]} leaves its range (1 if so)",
                float(lost),
                1,
                1,
            )
        for part in PARTS:
            lost = labels[(inside[_WHOLE] & ~inside[part])[labels.index]]
            findings.summary[f"inside_without_{part}"] = int(inside[part].sum())
            sentences.append(
                f"Without {label_of(part)}, these leave their range: {'; '.join(lost) or 'none'}."
            )
        findings.tables["without_each_part"] = table.drop(columns="label")
        caption = "Each statistic without one part. Bold on orange is outside the monkeys' range."
        findings.add_figure("parts", parts_figure(tables), caption)
        findings.add_section(
            "Which part gives what?",
            " ".join([*sentences, "No statistic is measured in a delay, where preparation acts."]),
            figures=["parts"],
            tables=["without_each_part"],
        )
        self._delay(findings, run)
        return findings

    def _delay(self, findings: Findings, run: Run) -> None:
        delayed = run.simulate(task=_DELAYED)
        overlap = analysis.subspace_overlap(delayed)
        unprepared = analysis.subspace_overlap(
            run.simulate(run.model.replace(preparation=False), _DELAYED)
        )
        hand = delayed.kinematics.merge(delayed.trials[["trial", "go"]]).query("time <= go")
        drift = np.hypot(hand["x"] - _DELAYED.center[0], hand["y"] - _DELAYED.center[1]).max()
        findings.summary |= {"delay_drift": drift, "subspace_overlap": overlap.overlap}
        findings.summary["subspace_overlap_chance"] = overlap.chance
        shares = [np.nan_to_num(each.preparatory_variance) for each in (overlap, unprepared)]
        require(
            findings,
            "motor cells are tuned in a delay: variance relative to that in movement",
            shares[0],
            low=0.02,
        )
        require(
            findings,
            "they are not tuned without preparation: the same relative variance",
            shares[1],
            high=0.01,
        )
        require(findings, "the hand meanwhile stays put: farthest drift in mm", 1e3 * drift, high=3)
        require(
            findings, "overlap of the preparatory and movement subspaces", overlap.overlap, high=0.3
        )
        require(
            findings, "that overlap, relative to chance", overlap.overlap / overlap.chance, high=1
        )


def _leads(findings: Findings, recording: Recording) -> None:
    session = analysis.prepare(recording)
    lead = analysis.population_vector_fit(session, resamples=0).lag
    common = analysis.common_lag(session, resamples=0).lag
    findings.summary |= {"population_vector_lag": lead, "common_lag": common}
    findings.add_number("lead of the population vector", 1e3 * lead, "ms")
    require(findings, "the population vector leads the hand: its lead in s", lead, 0.11, 0.17)
    require(
        findings, "firing leads at the common lag of all cells: that lag in s", common, low=0.005
    )


def parts_figure(tables: dict[str, pd.DataFrame]) -> Figure:
    """A row for each statistic and a column for each form of the model."""
    figure, axis = new_figure(panel=(9.5, 6.8))
    for column, table in enumerate(tables.values()):
        for row, (value, inside) in enumerate(zip(table["value"], table["inside"], strict=True)):
            box = {"facecolor": _INSIDE if inside else _OUTSIDE, "edgecolor": "none", "pad": 2.5}
            text = "n/a" if np.isnan(value) else rounded(round(value, 4))
            axis.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                bbox=box,
                weight="normal" if inside else "bold",
            )
    whole = tables[_WHOLE]
    ranges = [f"{s.label}: {s.low:g} to {s.high:g}" for s in whole.itertuples()]
    names = [name if name == _WHOLE else "without\n" + name.replace("_", "\n") for name in tables]
    axis.set_xticks(range(len(names)), names)
    axis.set_yticks(range(len(ranges)), ranges)
    axis.set(xlim=(-0.5, len(names) - 0.5), ylim=(len(ranges) - 0.4, -0.6))
    key = [Patch(color=colour, label=label) for label, colour in _KEY.items()]
    figure.legend(handles=key, loc="outside upper right", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    LifelikeParts.main()
