"""Cycles, reaches and handwriting, from rectilinear and harmonic muscle patterns."""

import itertools
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.analysis.reporting.claims import PAPERS_LIMIT, US
from brianreach.limbs.loads import Load
from brianreach.models.oscillator.abstract import AbstractOscillator
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import HandEllipse, Movement, Movements

_LOADS = {
    "no load": Load(),
    "3 kg": Load(mass=3),
    "30 N s/m": Load(viscosity=30),
    "120 N/m": Load(stiffness=120),
}
_EIGHT = HandEllipse(semi_axes=(0.06, 0), overtones=((0, 0, 0, 0.02),))
_PANELS: dict[str, dict[str, Movement]] = {
    "2a": {f"{cm} cm": shared.ellipse(cm / 100) for cm in (2, 8, 16)},
    "2b": {f"{cm} cm": shared.reach(cm / 100) for cm in (8, 16, 24, 32)},
    "2c": {f"{deg}°": shared.reach(0.1, deg) for deg in range(0, 360, 45)},
    "2d": {f"{s} s": shared.reach(0.16, movement_time=s) for s in (0.3, 0.6, 0.9, 1.2)},
    "2e": {name: shared.reach(0.08, load=load) for name, load in _LOADS.items()},
    "2f": {"ab": shared.CURSIVE_AB},
    "2g": {"eight": _EIGHT},
}
_TRIALS = [(panel, label) for panel, movements in _PANELS.items() for label in movements]
#: What varies in each panel of reaches, and the deviation in percent that counts as straight.
_REACHES = {
    "2b": ("amplitude", 10),
    "2c": ("direction", 5),
    "2d": ("duration", 6),
    "2e": ("load", 4),
}


@dataclass(frozen=True, kw_only=True)
class OscillatorMovements(Protocol):
    """The abstract generator draws ellipses, reaches under loads, and writes "ab" (Fig. 2)."""

    paper, place = shared.PAPER, 2
    key_figure: ClassVar[str] = "drawings"

    def setup(self) -> tuple[AbstractOscillator, Movements]:
        movements = [replace(_PANELS[p][label], label=f"{p}: {label}") for p, label in _TRIALS]
        return AbstractOscillator(), Movements(movements=tuple(movements))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings(
            "Movements of the ideal generator (Rokni & Sompolinsky 2012)", self.paper
        )
        distortion = [_distortion(recording, trial, 1) for trial in _trials("2a")]
        findings.add_claim(
            "2a",
            "larger ellipses are more distorted (share of the path in higher harmonics)",
            reported="shown in the figure",
            measured=", ".join(f"{value:.1f}%" for value in distortion),
            accepted="distortion rises from 2 to 8 to 16 cm",
            holds=np.all(np.diff(distortion) > 0),
            limit=PAPERS_LIMIT,
        )
        reaches = pd.DataFrame(
            {"figure": panel, "reach": label, **shared.reach_shape(recording, trial)}
            for trial, (panel, label) in enumerate(_TRIALS)
            if panel in _REACHES
        )
        findings.tables["reaches"] = reaches
        for panel, (varied, limit) in _REACHES.items():
            rows = reaches[reaches["figure"] == panel]
            deviation, r = rows["deviation_percent"].max(), rows["bell_r"].min()
            peaks = rows["peak_over_mean_speed"]
            scales = panel != "2b" or (peaks - 2).abs().max() < 0.1
            findings.add_claim(
                panel,
                f"reaches are straight and bell-shaped at any {varied}",
                reported="relatively straight, with similar profiles",
                measured=f"deviation up to {deviation:.1f}%; r with a bell {r:.3f}; peak/mean "
                f"speed {peaks.min():.2f} to {peaks.max():.2f}",
                accepted=f"under {limit}%; over 0.99" + "; within 0.1 of 2" * (panel == "2b"),
                holds=deviation < limit and r > 0.99 and scales,
            )
        missed = 1e3 * np.abs(_transitions(recording)[1:] - shared.CURSIVE_AB.points).max()
        findings.add_claim(
            "2f",
            "the simulated arm writes the cursive ab that was planned",
            reported="shown in the figure",
            measured=missed,
            measured_text=f"{missed:.3g} mm",
            accepted="each segment ends within 0.5 mm of its point",
            holds=missed < 0.5,
            claimed_by=US,
        )
        acceleration, jerk = _jumps(recording)
        findings.add_claim(
            "2f",
            "in writing, the inputs jump between segments, but in the hand only the jerk does",
            reported="smooth transitions, with a discontinuous jerk",
            measured=f"acceleration jumps by {acceleration:.2g} of its RMS, and jerk by {jerk:.2g}",
            accepted="on average under 0.02 and over 0.2",
            holds=acceleration < 0.02 and jerk > 0.2,
        )
        (eight,) = _trials("2g")
        alone, both = (_distortion(recording, eight, count) for count in (1, 2))
        findings.add_claim(
            "2g",
            "the second harmonic adds shapes that are not ellipses",
            reported="shown in the figure",
            measured=f"{alone:.0f}% from an ellipse; {both:.1f}% from two harmonics",
            accepted="over 25%; under 10%",
            holds=alone > 25 and both < 10,
        )
        caption = (
            "As in the paper's Figs. 2a, f and g. A dot separates segments of the handwriting."
        )
        findings.add_figure("drawings", _drawings(recording), caption)
        caption = "Hand paths (above) and normalised speeds (below), as in the paper's Figs. 2b-e."
        findings.add_figure("reaches", _reaches(recording), caption)
        findings.add_section(
            "What can a few harmonics draw?",
            "One cycle gives an ellipse, several a word, and an overtone a figure of eight.",
            figures=["drawings"],
        )
        lead(
            findings,
            "Static commands give reaches that stray by at most {} of their length, and write "
            "letters to within {}.",
            ("worst deviation", reaches["deviation_percent"].max(), "%"),
            ("worst miss in writing", missed, "mm"),
        )
        ask(
            findings,
            "Are its reaches like people's?",
            "People's are nearly straight, with a bell-shaped speed at any size, direction, pace "
            "or load.",
        )
        return findings


def _trials(panel: str) -> list[int]:
    return [trial for trial, (name, _) in enumerate(_TRIALS) if name == panel]


def _distortion(recording: Recording, trial: int, harmonics: int) -> float:
    """The RMS of what the first harmonics leave of the last cycle, in percent of theirs."""
    begin, end = shared.segment_edges(recording, trial)[-2:] - 1e-9
    cycle = recording.kinematics[recording.kinematics["time"].between(begin, end)]
    power = np.sum(np.abs(np.fft.rfft(cycle[["x", "y"]], axis=0)) ** 2, axis=1)
    return 100 * np.sqrt(power[harmonics + 1 :].sum() / power[1 : harmonics + 1].sum())


def _transitions(recording: Recording) -> np.ndarray:
    hand, times = recording.kinematics, shared.segment_edges(recording, *_trials("2f"))
    return np.transpose([np.interp(times, hand["time"], hand[name]) for name in "xy"])


def _jumps(recording: Recording) -> np.ndarray:
    """How far acceleration and jerk jump between the written segments, over their RMS.

    A cubic is fitted to the velocity in the 15 ms on each side of a transition.
    """
    (trial,) = _trials("2f")
    hand, edges = recording.kinematics, shared.segment_edges(recording, trial)
    sides = []
    for edge, side in itertools.product(edges[1:-1], (-1, 1)):
        near = hand[(side * (hand["time"] - edge)).between(0.0005, 0.0155)]
        cubic = np.polyfit(near["time"] - edge, near["vx"] + 1j * near["vy"], 3)
        sides.append([cubic[2], 2 * cubic[1]])
    jumps = np.abs(np.subtract(sides[1::2], sides[::2])).mean(axis=0)
    return jumps / np.sqrt(np.mean(np.abs(sides) ** 2, axis=0))


def _drawings(recording: Recording) -> Figure:
    figure, axes = new_figure(1, 3, panel=(4, 3.4))
    titles = {"2a": "ellipses of three sizes", "2f": 'a cursive "ab"', "2g": "a second harmonic"}
    for axis, (panel, title) in zip(axes, titles.items(), strict=True):
        for trial in _trials(panel):
            shared.draw_path(axis, shared.moving(recording, trial), label=_TRIALS[trial][1])
        axis.set_title(title)
    axes[0].legend(frameon=False, ncols=3, loc="upper center", columnspacing=1)
    axes[1].plot(*100 * _transitions(recording).T, ".", color=BLACK)
    return figure


def _reaches(recording: Recording) -> Figure:
    figure, axes = new_figure(2, 4, panel=(3.2, 3))
    for (path, profile), (panel, (varied, _)) in zip(axes.T, _REACHES.items(), strict=True):
        for trial in _trials(panel):
            hand = shared.moving(recording, trial)
            speed = np.hypot(hand["vx"], hand["vy"])
            shared.draw_path(path, hand, label=_TRIALS[trial][1])
            profile.plot(hand["time"] / hand["time"].iloc[-1], speed / speed.max())
        path.set_title(f"varied {varied}")
        if panel != "2c":
            path.legend(
                frameon=False, ncols=2, loc="upper center", columnspacing=0.8, handlelength=1
            )
        profile.set(xlabel="time / duration", ylabel="speed / peak speed")
    return figure


if __name__ == "__main__":
    OscillatorMovements.main()
