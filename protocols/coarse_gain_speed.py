"""Fast and slow reaches of the coarse-gain model."""

from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.reaches import draw_paths
from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.analysis.reporting.claims import PAPERS_LIMIT, US
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReaches


@dataclass(frozen=True, kw_only=True)
class CoarseGainSpeed(Protocol):
    """Slower reaches of the coarse-gain model are straighter, in hand and command (Fig. 7)."""

    paper, place = shared.PAPER, 7

    movement_times: tuple[float, ...] = parameter(
        (0.3, 0.6, 1.2), "planned durations of the reaches", unit="s", low=0.05, high=60
    )

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        return shared.WITHOUT_SPIKES, shared.rings("movement_time", self.movement_times)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        table = shared.straightness(shared.reaches(recording), "reference_time")
        means = table["mean_deviation"]
        findings = Findings(
            "Reach speed (Ayaso et al. 2002)", self.paper, tables={"straightness": table}
        )
        findings.summary = {"fastest_deviation": means.iloc[0], "slowest_deviation": means.iloc[-1]}
        findings.add_claim(
            "Fig. 7",
            "slower reaches are straighter",
            reported="tend to be straighter",
            measured=f"{shared.percents(means)} at {shared.numbers(table['reference_time'])} s",
            accepted="the mean deviation over directions falls at each step",
            holds=(means.diff().dropna() < 0).all(),
            corrected=shared.CORRECTION,
            limit=PAPERS_LIMIT,
        )
        findings.add_figure(
            "speeds",
            shared.paths_and_speeds(recording, "reference_time", "reaches in {:g} s"),
            shared.PATHS,
        )
        lead(
            findings,
            "On average, the fastest reaches stray by {} of their length, and the slowest by {}.",
            ("mean deviation when fastest", 100 * means.iloc[0], "%"),
            ("mean deviation when slowest", 100 * means.iloc[-1], "%"),
        )
        ask(
            findings,
            "Are slower reaches straighter?",
            "They tend to be in people and monkeys, as expected of an arm moved by springs.",
        )
        _add_command(findings, recording, run)
        return findings


def _add_command(findings: Findings, recording: Recording, run: Run) -> None:
    """Part the generator's curvature from the arm's. The exact inverse commands a straight line."""
    exact = run.simulate(run.model.replace(exact_inverse=True))
    deviations = {
        "hand": shared.reaches(recording)["path_deviation"],
        "command": shared.command_deviations(recording),
        "hand_with_exact_inverse": shared.reaches(exact)["path_deviation"],
        "command_with_exact_inverse": shared.command_deviations(exact),
    }
    means = pd.DataFrame(deviations).groupby(recording.trials["reference_time"]).mean()
    findings.tables["curvature"] = means.reset_index()
    hand, command, arm_alone = means["hand"], means["command"], means["hand_with_exact_inverse"]
    findings.add_claim(
        "section 4",
        "the generator's dynamics curve the command itself",
        reported="they contribute to the curvature; simulations not shown",
        measured=f"{shared.percents(command)} at {shared.numbers(means.index)} s",
        accepted="the command's mean deviation is over 1% when fastest, and falls at each step",
        holds=command.iloc[0] > 0.01 and (command.diff().dropna() < 0).all(),
        corrected=shared.CORRECTION,
    )
    findings.add_claim(
        "section 4",
        "a straight command straightens the hand's path at every speed",
        reported="the generator contributes to the curvature; no speed is named",
        measured=f"{shared.percents(arm_alone)} with it; {shared.percents(hand)} without",
        accepted="the hand's mean deviation is smaller with the exact inverse Jacobian",
        holds=(arm_alone < hand).all(),
        corrected=shared.CORRECTION,
        claimed_by=US,
    )
    caption = "Left: the fastest reaches, with their commands dashed. Right: means over directions."
    findings.add_figure("curvature", _picture(recording, means), caption)
    ask(
        findings,
        "Does the command curve, or only the arm?",
        "The generator lags its reference, and a coarse inverse Jacobian turns that lag sideways. "
        "The arm's own curvature can add to the command's, or cancel it.",
    )


def _picture(recording: Recording, means: pd.DataFrame) -> Figure:
    figure, (plane, curves) = new_figure(1, 2, panel=(4.8, 4.2))
    trials = recording.trials
    fastest = trials["trial"][trials["reference_time"] == means.index[0]]
    draw_paths(plane, recording.select(trials=fastest))
    commands = shared.commanded_paths(recording)
    for trial in fastest:
        points = 100 * commands[trial].to_numpy()
        plane.plot(points.real, points.imag, "--", color=BLACK, linewidth=0.8)
    for name, style in zip(means, ("o-", "s--", "^-", "v--"), strict=True):
        curves.plot(100 * means[name], style, label=name.replace("_", " "))
    curves.set(xlabel="planned duration (s)", ylabel="path deviation (% of distance)")
    curves.legend(frameon=False)
    return figure


if __name__ == "__main__":
    CoarseGainSpeed.main()
