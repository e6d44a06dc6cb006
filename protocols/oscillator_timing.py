"""Which movements keep their shape at another pace, and what times a reach within a rhythm."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.models.oscillator.abstract import AbstractOscillator
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.models.oscillator.planner import plan_segments
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks import planned_movements as do

_PERIODS, _STYLES = (0.4, 0.6, 0.9), ("-", "--", ":")
#: In metres. Section 3.1 is about movements so small that the arm is nearly linear.
_SIZE, _RHYTHM, _REACH = 0.02, 0.02, 0.05
#: Each kind of segment: which of a `_drawings`, which of its segments, and whether its velocity and
#: acceleration are the same at both ends.
_KINDS = {
    "reach": (0, 0, True),
    "cycle": (1, 1, True),
    "setting off": (2, 0, False),
    "stopping": (2, 1, False),
}
#: Each rhythm's period, the segment that also holds a reach, and whether that is half a cycle late.
_RHYTHMS = ((0.4, 3, False), (0.6, 2, False), (0.9, 1, False), (0.6, 2, True))


@dataclass(frozen=True, kw_only=True)
class OscillatorTiming(Protocol):
    """Which movements scale in time, and a reach within a rhythm (sections 3.1 and 6.1)."""

    paper, place = shared.PAPER, 7.5

    def setup(self) -> tuple[AbstractOscillator, do.Movements]:
        movements = tuple(movement for period in _PERIODS for movement in _drawings(period))
        return AbstractOscillator(), do.Movements(movements=movements)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("The timing of movements (Rokni & Sompolinsky 2012)", self.paper)
        _scaling(findings, recording)
        _reach_in_rhythm(findings, run)
        return findings


def _drawings(period: float) -> tuple[do.Movement, ...]:
    corners = do.HOME + _SIZE * np.array([(1, 0.5), (2, 0)])
    return (
        shared.reach(_SIZE, movement_time=period),
        shared.ellipse(_SIZE, period=period, cycles=1),
        do.HandPath(points=corners, segment_time=period),
    )


def _hand(recording: Recording, times: np.ndarray) -> np.ndarray:
    hand = recording.kinematics
    return np.interp(times, hand["time"], hand["x"] + 1j * hand["y"])


def _scaling(findings: Findings, recording: Recording) -> None:
    """Section 3.1. Each path is taken from its own start, since its place is no part of its shape.

    The planner leaves a cycle's centre free, and the nonlinear arm moves it with the pace.
    """
    paths, rows = {}, []
    for kind, (drawing, segment, equal_ends) in _KINDS.items():
        trials = recording.trials["trial"].to_numpy().reshape(len(_PERIODS), -1)[:, drawing]
        spans = [shared.segment_edges(recording, trial)[segment : segment + 2] for trial in trials]
        hand = np.array([_hand(recording, np.linspace(a, b, 51)) for a, b in spans])
        path = paths[kind] = hand - hand[:, :1]
        change = 100 * np.abs(path[:, np.newaxis] - path).max() / np.abs(path).max()
        shift = 1000 * np.abs(hand[:, :1] - hand[:, 0]).max()
        in_place = 100 * np.abs(hand[:, np.newaxis] - hand).max() / np.abs(path).max()
        rows.append((kind, equal_ends, change, shift, in_place))
    table = findings.tables["scaling"] = pd.DataFrame(
        rows,
        columns=["segment", "equal_ends", "change_percent", "start_shift_mm", "in_place_percent"],
    )
    change, equal = table["change_percent"], table["equal_ends"]
    readings = (
        ("", change, PAPER),
        (", even if a shift of the whole path counts", table["in_place_percent"], US),
    )
    for reading, found, claimant in readings:
        findings.add_claim(
            "section 3.1",
            "segments with equal velocity and acceleration at both ends scale better in time"
            + reading,
            reported="a prediction, from eq. 3.3",
            measured="; ".join(f"{kind} {c:.2g}%" for kind, c in zip(_KINDS, found, strict=True)),
            accepted="from 0.4 to 0.9 s, each changes its course less than any other kind does",
            holds=found[equal].max() < found[~equal].min(),
            claimed_by=claimant,
        )
    caption = "Each kind of segment at three durations, and how far it is from their mean course."
    findings.add_figure("scaling", partial(_scaling_figure, paths), caption)
    lead(
        findings,
        "At another pace, a reach or a cycle changes its course by at most {} of its size, and a "
        "segment that sets off or stops by at least {}.",
        ("change with equal ends", change[equal].max(), "%"),
        ("change with unequal ends", change[~equal].min(), "%"),
    )
    ask(
        findings,
        "Which movements keep their shape at another pace?",
        "The arm's own transients cannot be sped up. A segment is free of them only if it ends "
        "with the velocity and acceleration with which it began.",
    )


def _scaling_figure(paths: dict[str, np.ndarray]) -> Figure:
    figure, axes = new_figure(2, len(paths), panel=(3, 2.5), sharex=True, sharey="row")
    for (course, off), (kind, path) in zip(axes.T, paths.items(), strict=True):
        time = np.linspace(0, 1, path.shape[1])
        for one, period, style in zip(path, _PERIODS, _STYLES, strict=True):
            course.plot(time, 100 * one.real, style, label=f"{period} s")
            off.plot(time, 1000 * np.abs(one - path.mean(axis=0)), style)
        course.set_title(kind)
        off.set_xlabel("time / duration")
    axes[0, 0].set_ylabel("x from the start (cm)")
    axes[1, 0].set_ylabel("distance from the mean (mm)")
    axes[0, 0].legend(frameon=False)
    return figure


def _rhythm(model: OscillatorCortex, period: float, at: int, late: bool) -> list[do.Movement]:
    """A rhythm along x: alone, and with the controls of a reach added to segment `at`.

    Half a cycle later both the rhythm and the oscillator have changed sign, so a `late` reach is
    the same as one whose harmonic controls, and whose rhythm, are reversed.
    """
    sign = -1 if late else 1
    swing = do.HandEllipse(semi_axes=(sign * _RHYTHM, 0), period=period, cycles=at + 2)
    alone = plan_segments(model.arm, swing)
    (reach,) = plan_segments(model.arm, shared.reach(_REACH, movement_time=period))
    both = do.Segment.from_controls(period, alone[at].controls + reach.controls * [[1], [sign]])
    runs = alone, [*alone[:at], both, *alone[at + 1 :]]
    return [do.SegmentSequence(segments=tuple(segments), rest_after=0) for segments in runs]


def _reach_in_rhythm(findings: Findings, run: Run) -> None:
    """Section 6.1, in the network. The reach is the hand's path less that of the rhythm alone."""
    model = OscillatorCortex(preset="balanced", recorded_cells=1, arm=run.model.arm)
    movements = tuple(one for rhythm in _RHYTHMS for one in _rhythm(model, *rhythm))
    recording = run.simulate(model, do.Movements(movements=movements))
    cycles, rows, courses = np.arange(-1, 2.99, 0.005), [], []
    for number, (period, at, late) in enumerate(_RHYTHMS):
        begins = (shared.segment_edges(recording, 2 * number + k)[at] for k in (0, 1))
        alone, both = (_hand(recording, t + period * cycles).real - do.HOME[0] for t in begins)
        done = (both - alone) / _REACH
        onset, end = cycles[np.argmax(np.abs(done) > 0.1)], cycles[np.abs(done - 1) > 0.1][-1]
        wave = np.mean((alone * np.exp(-2j * np.pi * cycles))[cycles >= 0][:400])
        phase = np.angle(wave * np.exp(2j * np.pi * onset), deg=True) % 360
        rows.append({"period": period, "late": late, "cycles": end - onset, "phase_deg": phase})
        courses.append((both, done))
    table = findings.tables["rhythm"] = pd.DataFrame(rows)
    timely, late_cycles = table[~table["late"]], table["cycles"].iloc[-1]
    claim = partial(findings.add_claim, "section 6.1", corrected=shared.CORRECTION)
    claim(
        "a reach within a rhythm lasts in proportion to the period (cycles from 10% to 90% done)",
        reported="the same inputs time both",
        measured=", ".join(f"{value:.2f}" for value in timely["cycles"]),
        accepted="within 10% of eq. 3.5's 0.48, at periods of 0.4, 0.6 and 0.9 s",
        holds=(np.abs(timely["cycles"] / 0.482 - 1) < 0.1).all(),
    )
    claim(
        "such a reach starts at one phase of the hand's rhythm (deg, when it is 10% done)",
        reported="one phase, if every rhythm is begun at the same phase",
        measured=", ".join(f"{value:.0f}" for value in timely["phase_deg"]),
        accepted="within 15 degrees of each other, in three different cycles",
        holds=np.ptp(timely["phase_deg"]) < 15,
    )
    claim(
        "the same command half a cycle late gives no such reach (cycles until the hand settles)",
        reported="a reach can start only at the oscillator's initial phase",
        measured=f"at least {late_cycles:.1f}",  # the run ends three cycles after the command
        accepted="over 1",
        holds=late_cycles > 1,
        claimed_by=US,
    )
    caption = "Left: a rhythm with a reach added. Right: the same, with the rhythm subtracted."
    findings.add_figure("rhythm", partial(_rhythm_figure, cycles, courses), caption)
    ask(
        findings,
        "What times a reach within a rhythm?",
        "People's reaches then last in proportion to the period, and start at one phase. The model "
        "assumes that commands change only between cycles; this tests that the network and the arm "
        "then give both results, and what goes wrong otherwise.",
    )


def _rhythm_figure(cycles: np.ndarray, courses: list[tuple[np.ndarray, np.ndarray]]) -> Figure:
    figure, (hand, reach) = new_figure(1, 2, panel=(5, 3.4))
    for (both, done), (period, _, late), style in zip(
        courses, _RHYTHMS, (*_STYLES, "-."), strict=True
    ):
        label = f"period {period} s" + ", half a cycle late" * late
        hand.plot(cycles, 100 * both, style, label=label, color=BLACK if late else None)
        reach.plot(cycles, 100 * done, style, color=BLACK if late else None)
    hand.set(xlabel="time from the command (cycles)", ylabel="hand's x (cm)")
    reach.set(xlabel=hand.get_xlabel(), ylabel="share of the reach done (%)")
    figure.legend(frameon=False, loc="outside upper center", ncols=4)
    return figure


if __name__ == "__main__":
    OscillatorTiming.main()
