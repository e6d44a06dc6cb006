"""Find the oscillator in a mixed sample of cells, and not in cells that code kinematics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, BLUE, GREY, VERMILION, new_figure
from brianreach.analysis.readout.hidden_oscillator import oscillator_test, oscillatory_components
from brianreach.analysis.reporting.claims import US
from brianreach.limbs.loads import Load
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import Movements, RandomSegments, Segment, SegmentSequence

#: This much reciprocal activation turns the elbow by about 45 degrees (eq. G.3).
_POSTURE = 0.26


@dataclass(frozen=True, kw_only=True)
class HiddenOscillator(Protocol):
    """With posture projected out, activity returns to one state after each segment (Fig. 7)."""

    paper, place = shared.PAPER, 7

    segments: int = parameter(10, "number of random movements, each of 0.5 s", low=3, high=1000)
    preset: str = shared.preset_flag()

    def setup(self) -> tuple[OscillatorCortex, Movements]:
        brace = Load(brace=True)
        wander = RandomSegments(
            count=self.segments, rectilinear_sd=0.125, harmonic_sd=1.25, load=brace
        )
        turns = [
            Segment(duration=1, rectilinear=(0, 0, m, -m, 0, 0)) for m in (-_POSTURE, _POSTURE)
        ]
        postures = [SegmentSequence(segments=(turn,), load=brace, rest_after=1) for turn in turns]
        model = OscillatorCortex(preset=self.preset, recorded_cells=50)
        return model, Movements(movements=(wander, *postures))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        edges = shared.segment_edges(recording, 0)
        holds = [(stop - 0.25, stop - 0.05) for stop in recording.trials["stop"][1:]]
        control = _kinematic_cells(recording, np.random.default_rng(run.seed))

        findings = Findings("A test for a hidden oscillator (Rokni & Sompolinsky 2012)", self.paper)
        figure, (elbow, *planes, chance) = new_figure(1, 4, panel=(3.4, 3.4))
        tests = {}
        for axis, panel, cells in zip(planes, ("7b", "7c"), (recording, control), strict=True):
            components = oscillatory_components(cells, holds, window=(edges[0], edges[-1]))
            network = cells is recording
            name = "network" if network else "control"
            tests[name] = oscillator_test(components, edges[1:-1]).drop(columns="time").mean()
            findings.summary |= tests[name].add_prefix(f"{name}_").to_dict()
            distance = tests[name]["distance"]
            findings.add_claim(
                panel,
                "the network returns to rest after each segment"
                if network
                else "cells that code kinematics (the control) do not return to rest",
                reported="shown in the figure",
                measured=distance,
                accepted="mean distance over its RMS " + ("under 0.1" if network else "over 0.5"),
                holds=distance < 0.1 if network else distance > 0.5,
                corrected=network and shared.CORRECTION,
            )
            axis.plot(components["pc1"], components["pc2"], lw=1)
            ends = [
                np.interp(edges[1:-1], components["time"], components[c]) for c in ("pc1", "pc2")
            ]
            axis.plot(*ends, "o", color=VERMILION, ms=4)
            axis.plot(0, 0, "+", color=BLACK, ms=12)
            axis.set(xlabel="PC 1 (spikes/s)", ylabel="PC 2 (spikes/s)")
            axis.set_title("the network" if network else "kinematic cells (control)")
        table = pd.DataFrame(tests).T
        findings.add_claim(
            "7",
            "only the network is nearer to rest at the ends of segments than by chance",
            reported="the paper gives no chance level",
            measured="; ".join(
                f"{name} {found:.2g} against {level:.2g}, p {p:.3f}"
                for name, found, level, p in table.itertuples()
            ),
            accepted="p under 0.01 for the network alone, against shifted times",
            holds=table["p"]["network"] < 0.01 <= table["p"]["control"],
            corrected=shared.CORRECTION,
            claimed_by=US,
        )
        for offset, column, colour in ((-0.2, "distance", BLUE), (0.2, "chance", GREY)):
            label = "at segments' ends" if column == "distance" else "at shifted times"
            bars = chance.bar(np.arange(2) + offset, table[column], 0.4, color=colour, label=label)
            chance.bar_label(bars, fmt="%.2g")
        chance.set_xticks([0, 1], ["the network", "kinematic cells"])
        chance.set(title="against chance", ylabel="distance from rest, over its RMS")
        chance.margins(y=0.4)
        chance.legend(frameon=False, loc="upper left")
        signals = recording.signals[recording.signals["trial"] == 0]
        angle = np.degrees(signals["elbow"])
        elbow.plot(signals["time"], angle)
        elbow.plot(edges, np.interp(edges, signals["time"], angle), "o", color=VERMILION, ms=4)
        elbow.set(title="the movement", xlabel="time (s)", ylabel="elbow angle (deg)")
        caption = (
            "As in the paper's Fig. 7. The middle panels show two principal components (PCs) of "
            "the activity. Dots are the ends of segments, and the cross is the resting state."
        )
        findings.add_figure("hidden_oscillator", figure, caption)
        lead(
            findings,
            "After each segment the network is at {} times its usual distance from rest, and cells "
            "that code kinematics are at {} times theirs.",
            ("distance of the network", findings.summary["network_distance"], ""),
            ("distance of the control", findings.summary["control_distance"], ""),
        )
        ask(
            findings,
            "Could a recording reveal the oscillator?",
            "The paper proposes this test: with posture projected out, an oscillator returns to "
            "one state after every segment.",
        )
        return findings


def _kinematic_cells(recording: Recording, rng: np.random.Generator) -> Recording:
    """The control of eq. G.6: 100 cells that mix the elbow's angle, velocity and acceleration."""
    tables = []
    weights = rng.normal(size=(3, 100)) * [[1], [0.1], [0.01]]
    for _, signals in recording.signals.groupby("trial"):
        time, angle = signals["time"].to_numpy(), signals["elbow"].to_numpy() - np.pi / 2
        velocity = np.gradient(angle, time)
        drive = np.column_stack([angle, velocity, np.gradient(velocity, time)]) @ weights
        tables.append(pd.DataFrame(5 * np.logaddexp(0, 4 * drive), index=time))
    return Recording(trials=recording.trials, rates=pd.concat(tables))


if __name__ == "__main__":
    HiddenOscillator.main()
