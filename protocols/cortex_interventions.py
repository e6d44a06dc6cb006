"""Microstimulation and brief inactivation of the spiking loop, in the middle of a reach."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.reaches import draw_paths, draw_speeds
from brianreach.analysis.plots.style import BLUE, GREY, ORANGE, new_figure, time_from
from brianreach.analysis.stats.circular import angle_difference
from brianreach.engine.probing.description import describe
from brianreach.engine.probing.interventions import Intervention, Silence, Stimulate
from brianreach.errors import ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared.spiking_cortex import AUTHOR, hand_offsets, require
from brianreach.protocols._shared.telling import lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.center_out import CenterOut

#: After a round of control trials, each of these has a round of its own.
CONDITIONS = ("stimulate motor", "silence motor", "silence area5")
_DIRECTIONS, _BIN = 8, 0.02
#: A cell counts as tuned to a reach if it prefers a direction within so many degrees of it.
_TUNED_WITHIN = 45
_BUILT_IN = (
    "Built in: the hand follows the population vector of motor, so stimulated cells push it along "
    "their preferred direction and silence halts it. Motor is driven by area 5, so its firing "
    "falls when area 5 is silent. The intervened cells' own rates are imposed.",
    "Not fitted: the size of each effect, and that the reach is finished afterwards. That follows "
    "from the efference copy, which tells area 5 what motor really sent.",
    "The stimulated cells are chosen by their tuning. A real electrode drives the cells and axons "
    "near its tip, whatever they prefer, and the model has no cortical map.",
)


class _Firing(NamedTuple):
    """Mean rates in spikes/s, a row for each trial: of the cells acted on, and of tuned cells."""

    times: np.ndarray
    acted_on: np.ndarray
    tuned: np.ndarray


@dataclass(frozen=True, kw_only=True)
class CortexInterventions(Protocol):
    """Stimulate motor cells of like tuning, or silence motor or area 5, briefly during a reach."""

    after_go: float = parameter(
        0.15,
        "start of each intervention, after the go cue and any reaction time",
        unit="s",
        low=0,
        high=0.5,
    )
    length: float = parameter(0.1, "length of each intervention", unit="s", low=0.02, high=0.5)
    direction: float = parameter(
        90.0, "preferred direction of the stimulated cells", unit="deg", low=-360, high=360
    )
    stimulated: int = parameter(20, "how many cells are stimulated", low=1, high=40_000)
    rate: float = parameter(200.0, "rate of the stimulating pulses", unit="Hz", low=0, high=1000)

    def setup(self) -> tuple[SpikingCortex, CenterOut]:
        task = CenterOut(directions=_DIRECTIONS, repeats=1 + len(CONDITIONS), duration=2)
        return SpikingCortex(recorded=("area5", "motor")), task

    def prepare(self, settings: Mapping[str, Any] | None = None, **options: Any) -> Run:
        run = super().prepare(settings, **options)
        model, reaction = run.model, run.model.reach_variability
        units = describe(model, run.task, seed=run.seed).units
        motor = units[units["population"] == "motor"] if len(units) else units
        if len(motor) < self.stimulated or "area5" not in set(units["population"]):
            raise ParameterError(
                f"this protocol must record area5, and at least {self.stimulated} cells of motor: "
                "record more, or lower --stimulated"
            )
        apart = np.abs(angle_difference(motor["motor_axis_deg"], self.direction))
        nearest = motor["cell"].iloc[np.argsort(apart, kind="stable")[: self.stimulated]]
        late = model.variability * (reaction.shortest_reaction + reaction.added_reaction)
        start = round(run.task.go + late + self.after_go, 9)
        when = {"start": start, "stop": round(start + self.length, 9)}
        ours = (
            Stimulate("motor", **when, cells=nearest, trials=_round(1), rate=self.rate),
            Silence("motor", **when, trials=_round(2)),
            Silence("area5", **when, trials=_round(3)),
        )
        return replace(run, interventions=(*run.interventions, *ours))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        others, ours = np.split(np.array(run.interventions, object), [-len(CONDITIONS)])
        # With the same noise, each trial's twin goes the same way until the intervention begins.
        twins = run.simulate(interventions=list(others))
        shifts = hand_offsets(recording) - hand_offsets(twins)
        inside = analysis.reach_accuracy(recording)["inside_target"].to_numpy()
        headings = np.exp(1j * np.radians(recording.trials["direction_deg"].to_numpy()))
        rows = []
        for name, one in zip(CONDITIONS, ours, strict=True):
            trials = list(one.trials)
            shift = shifts[trials, np.abs(shifts[trials]).mean(axis=0).argmax()]
            firing, usual = (_firing(each, one, run.task.go) for each in (recording, twins))
            during = (one.start < firing.times + run.task.go) & (
                firing.times + run.task.go < one.stop
            )
            rows.append(
                {
                    "intervention": name,
                    "largest_shift": np.abs(shift).mean(),
                    "shift_direction_deg": np.angle(shift.mean(), deg=True) % 360,
                    "fall_behind": -(shift / headings[trials]).real.mean(),
                    "tuned_rate": firing.tuned[trials][:, during].mean(),
                    "tuned_rate_without": usual.tuned[trials][:, during].mean(),
                    "share_inside_target": inside[trials].mean(),
                }
            )
        table = pd.DataFrame(rows)
        # Silence holds each reach back along its own direction, so those shifts have no common one.
        table.loc[(table.index > 0) | (table["largest_shift"] == 0), "shift_direction_deg"] = np.nan
        findings = Findings(
            "Stimulating and silencing the spiking loop", AUTHOR, lead="interventions"
        )
        findings.tables["effects"] = table
        self._judge(findings, table.set_index("intervention"))
        findings.notes += [
            "Each shift is measured against the same trial without the intervention, which has "
            "the same spikes until then.",
            *_BUILT_IN,
        ]
        caption = (
            "Each intervention (blue) beside the control trials (grey), with its time shaded. "
            f"Tuned cells prefer a direction within {_TUNED_WITHIN} degrees of the reach. A cross "
            "marks a target."
        )
        findings.add_figure(
            "interventions", partial(_figure, recording, ours, run.task.go), caption
        )
        return findings

    def _judge(self, findings: Findings, effects: pd.DataFrame) -> None:
        pushed, without_area5 = effects.loc[CONDITIONS[0]], effects.loc[CONDITIONS[2]]
        error = float(np.abs(angle_difference(pushed["shift_direction_deg"], self.direction)))
        found = {"stimulation_shift": pushed["largest_shift"], "stimulation_error_deg": error}
        require(findings, "stimulation shifts the hand, in m", pushed["largest_shift"], low=0.003)
        require(findings, "the shift's angle from the cells' tuning, in degrees", error, high=25)
        for name in CONDITIONS[1:]:
            behind = found[f"{name.replace(' ', '_')}_fall_behind"] = effects.at[
                name, "fall_behind"
            ]
            require(findings, f"{name}: the hand falls behind, in m", behind, low=0.005)
        share = without_area5["tuned_rate"] / without_area5["tuned_rate_without"]
        require(
            findings, "silence area5: tuned motor cells' rate, relative to control", share, high=0.9
        )
        for name, inside in effects["share_inside_target"].items():
            require(findings, f"{name}: share of reaches that end in the target", inside, low=0.95)
        findings.summary |= found
        lead(
            findings,
            "Stimulation shifts the hand by {}. Silencing motor cortex makes it fall {} behind.",
            ("shift by stimulation", 1e3 * pushed["largest_shift"], "mm"),
            (
                "distance lost when motor is silenced",
                1e3 * found["silence_motor_fall_behind"],
                "mm",
            ),
        )


def _round(number: int) -> range:
    return range(number * _DIRECTIONS, (number + 1) * _DIRECTIONS)


def _firing(recording: Recording, one: Intervention, go: float) -> _Firing:
    window = (one.start - go - 0.2, one.start - go + 0.7)
    binned = analysis.bin_trials(recording, width=_BIN, window=window, align="go")
    units, rates = binned.units, binned.counts / _BIN
    acted_on = (units["population"] == one.population) & units["cell"].isin(
        one.cells or units["cell"]
    )
    directions = binned.trials["direction_deg"].to_numpy()[:, np.newaxis]
    tuned = np.abs(angle_difference(units["motor_axis_deg"].to_numpy(), directions)) < _TUNED_WITHIN
    means = np.einsum("tbu,tu->tb", rates, tuned / tuned.sum(axis=1, keepdims=True))
    return _Firing(binned.times, rates[..., acted_on.to_numpy()].mean(axis=-1), means)


def _figure(recording: Recording, interventions: Any, go: float) -> Figure:
    figure, axes = new_figure(4, len(CONDITIONS), panel=(3.4, 2.3), height_ratios=(1.7, 1, 1, 1))
    for (plane, speeds, *rates), name, one in zip(axes.T, CONDITIONS, interventions, strict=True):
        firing = _firing(recording, one, go)
        for trials, colour, label in (
            (_round(0), GREY, "control"),
            (one.trials, BLUE, "intervention"),
        ):
            chosen = recording.select(trials=list(trials))
            draw_paths(plane, chosen, color=colour)
            draw_speeds(speeds, chosen, color=colour, lw=0.7)
            for axis, rate in zip(rates, (firing.acted_on, firing.tuned), strict=True):
                axis.plot(firing.times, rate[list(trials)].mean(axis=0), color=colour, label=label)
        plane.set_title(name)
        for axis in (speeds, *rates):
            axis.axvspan(one.start - go, one.stop - go, color=ORANGE, alpha=0.2, lw=0)
            axis.set(xlim=firing.times[[0, -1]], xlabel=time_from("go"))
            axis.set_ylim(bottom=0)
        rates[0].set_ylabel("cells acted on\n(spikes/s)")
        rates[1].set_ylabel("tuned motor cells\n(spikes/s)")
    entries = axes[2, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    CortexInterventions.main()
