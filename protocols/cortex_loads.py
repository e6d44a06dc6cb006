"""The closed spiking loop reaches freely, and then against loads that it is never told of."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.reaches import paths_and_speeds
from brianreach.analysis.plots.style import BLUE, new_figure
from brianreach.analysis.readout.array_vectors import goal_and_load_axes
from brianreach.analysis.readout.vectors_in_time import population_vector_fit
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared.spiking_cortex import AUTHOR, judge_reaches, require
from brianreach.protocols._shared.telling import lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.perturbed import PerturbedReach


@dataclass(frozen=True, kw_only=True)
class CortexLoads(Protocol):
    """The spiking loop's reaches and cells, unloaded and under a load from each direction."""

    force: float = parameter(2.0, "size of the load", unit="N", low=0.01, high=100)
    loads: int = parameter(8, "number of directions of the load", low=3, high=64)

    def setup(self) -> tuple[SpikingCortex, PerturbedReach]:
        reach = CenterOut(load=(self.force, 0), repeats=self.loads)
        model = SpikingCortex(recorded=("area5", "motor", "load", "phasic_tonic"))
        return model, PerturbedReach(reach=reach, turn_load=True)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        free = run.simulate(run.model.replace(recorded=("motor",)), CenterOut())
        findings = Findings("The spiking loop under unannounced loads", AUTHOR)
        free_error = judge_reaches(findings, free, "unloaded")["endpoint_error"].mean()
        vectors = population_vector_fit(free, resamples=0)
        require(
            findings, "the population vector follows velocity: correlation", vectors.r, low=0.95
        )
        require(findings, "the population vector's lead, in s", vectors.lag, 0.1, 0.19)

        accuracy = judge_reaches(findings, recording, "loaded")
        by_load = accuracy.join(recording.trials[["load_x", "load_y"]])
        errors = by_load.groupby(["load_x", "load_y"])["endpoint_error"].mean()
        worst = (errors - free_error).abs().max()
        require(findings, "the worst load's change of the mean error, in m", worst, high=0.003)

        trials = recording.trials
        with_goals = trials.assign(goal_x=trials["target_x"], goal_y=trials["target_y"])
        reach = run.task.reach
        rates = analysis.window_rates(recording, "go", (0, reach.duration - reach.go))
        axes = goal_and_load_axes(recording.replace(trials=with_goals), rates)
        gains = axes.groupby("population", sort=False)["load_gain"].mean()
        if {"area5", "phasic_tonic"} <= set(gains.index):
            tonic, area5 = gains["phasic_tonic"], gains["area5"]
            require(findings, "phasic-tonic cells feel the load: spikes/s per N", tonic, low=0.5)
            require(
                findings,
                "area 5 feels it much less: ratio of their gains",
                area5 / tonic,
                high=1 / 3,
            )

        findings.summary = {
            "units": len(recording.units),
            "trials": len(trials),
            "unloaded_endpoint_error": free_error,
            "loaded_endpoint_error": accuracy["endpoint_error"].mean(),
            **{f"{name}_load_gain": gain for name, gain in gains.items()},
        }
        lead(
            findings,
            "Reaches end a mean of {} from the target without a load, and {} with one.",
            ("endpoint error without a load", 1e3 * free_error, "mm"),
            ("endpoint error with a load", 1e3 * accuracy["endpoint_error"].mean(), "mm"),
        )
        findings.tables["reach_accuracy"] = by_load
        findings.tables["load_axes"] = axes[["unit", "population", "load_axis_deg", "load_gain"]]
        both = {"unloaded": free, f"{self.force:g} N loads": recording}
        findings.add_figure(
            "reaches", paths_and_speeds(both), "Paths and speeds. A cross marks a target."
        )
        findings.add_figure("load_gains", gain_figure(axes), "How much each cell feels the load.")
        return findings


def gain_figure(axes: pd.DataFrame) -> Figure:
    """A histogram of load gains for each population."""
    groups = axes.groupby("population", sort=False)["load_gain"]
    figure, panels = new_figure(1, len(groups), panel=(3.0, 2.6), sharex=True, squeeze=False)
    for panel, (name, gains) in zip(panels[0], groups, strict=True):
        panel.hist(gains, bins=40, range=(0, axes["load_gain"].max()), color=BLUE)
        panel.set(title=name.replace("_", "-"), xlabel="load gain (spikes/s per N)", ylabel="cells")
    return figure


if __name__ == "__main__":
    CortexLoads.main()
