"""Fit the subnetwork gains of the coarse-gain model, which the paper tuned by hand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, direction_colour, new_figure
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches


@dataclass(frozen=True, kw_only=True)
class CoarseGainFit(Protocol):
    """Fit each subnetwork's gains for straightness, and compare one, three and eight pairs.

    The shoulder's gain times the elbow's is held at 1, or the fit would only raise the loop gain.
    """

    paper, place = shared.PAPER, 10

    distance: float = parameter(0.2, "distance to the targets", unit="m", low=0.001, high=1)
    spread: float = parameter(1.5, "the largest shoulder gain to try", low=1.01, high=100)
    steps: int = parameter(6, "shoulder gains to try on each side of 1", low=1, high=500)

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        gains = self.spread ** (np.arange(-self.steps, self.steps + 1) / self.steps)
        rings = [StraightReach.ring(distance=self.distance, joint_gains=(g, 1 / g)) for g in gains]
        return shared.WITHOUT_SPIKES, StraightReaches(reaches=sum(rings, ()))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        table = shared.reaches(recording)
        fitted = best_gains(table, "subnetwork")
        fitted.insert(2, "elbow_gain", 1 / fitted["shoulder_gain"])
        ring = StraightReaches(reaches=StraightReach.ring(distance=self.distance))
        exact = run.simulate(run.model.replace(exact_inverse=True), ring)
        worst = {
            "unfitted": table["path_deviation"][table["shoulder_gain"] == 1].max(),
            "one_pair": best_gains(table.assign(all=0), "all")["path_deviation"].max(),
            "three_pairs": fitted["path_deviation"].max(),
            "eight_pairs": best_gains(table, "direction_deg")["path_deviation"].max(),
            "exact_inverse": shared.reaches(exact)["path_deviation"].max(),
        }

        findings = Findings(
            "Fitted gains (Ayaso et al. 2002)", self.paper, tables={"gains": fitted}
        )
        findings.summary = {f"worst_deviation_{name}": value for name, value in worst.items()}
        shoulder, elbow = (
            ",".join(f"{gain:.3f}" for gain in fitted[f"{joint}_gain"])
            for joint in ("shoulder", "elbow")
        )
        findings.notes.append(f"To use the fit: --set g_s={shoulder} --set g_e={elbow}")
        if fitted["shoulder_gain"].isin(table["shoulder_gain"].agg(["min", "max"])).any():
            findings.notes.append("A gain lies at the edge of the search: raise --spread.")
        findings.add_figure(
            "fit",
            search(table, fitted),
            "Each direction's deviation from a straight line. The dot marks the best worst case.",
        )
        lead(
            findings,
            "The worst deviation is {} with no fit, {} with three pairs of gains, and {} with "
            "the exact inverse Jacobian.",
            ("deviation unfitted", 100 * worst["unfitted"], "%"),
            ("deviation with three pairs", 100 * worst["three_pairs"], "%"),
            ("deviation with the exact inverse", 100 * worst["exact_inverse"], "%"),
        )
        ask(
            findings,
            "What do three pairs of gains buy?",
            "Each of three subnetworks serves some directions, with one gain for the shoulder and "
            "one for the elbow. The paper says that three suffice. That is not counted as a claim: "
            "the search includes the unfitted gains, so it cannot fail where those reach straight.",
        )
        return findings


def best_gains(table: pd.DataFrame, by: str) -> pd.DataFrame:
    """For each group of reaches, the shoulder gain that makes its worst deviation least."""
    worst = table.groupby([by, "shoulder_gain"], as_index=False)["path_deviation"].max()
    return worst.loc[worst.groupby(by)["path_deviation"].idxmin()].reset_index(drop=True)


def search(table: pd.DataFrame, fitted: pd.DataFrame) -> Figure:
    """Deviation against gain, a panel for each subnetwork."""
    figure, axes = new_figure(1, len(fitted), panel=(3.4, 3.1), sharey=True)
    for axis, best in zip(axes, fitted.itertuples(), strict=True):
        for angle, own in table[table["subnetwork"] == best.subnetwork].groupby("direction_deg"):
            style = {"color": direction_colour(angle), "label": f"{angle:g}°"}
            axis.plot(own["shoulder_gain"], 100 * own["path_deviation"], **style)
        axis.plot(best.shoulder_gain, 100 * best.path_deviation, "o", color=BLACK)
        axis.set(title=f"subnetwork {best.subnetwork}", xlabel="shoulder gain (1 / elbow gain)")
        axis.legend(frameon=False, ncols=2)
    axes[0].set(ylabel="path deviation (% of distance)", ylim=(0, None))
    return figure


if __name__ == "__main__":
    CoarseGainFit.main()
