"""One turn of the ring oscillator moves the arm to a target."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.analysis.reporting.claims import US
from brianreach.limbs.muscles import MUSCLE_NAMES
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import HOME, HandReach


@dataclass(frozen=True, kw_only=True)
class OscillatorReach(Protocol):
    """The oscillator and integrator networks drive the six-muscle arm through one reach."""

    paper, place = shared.PAPER, 1

    start: tuple[float, float] = parameter(
        HOME, "the hand's first x and y, from the shoulder", unit="m"
    )
    target: tuple[float, float] | None = parameter(
        None, "the target's x and y (None: 10 cm to the right)", unit="m"
    )
    movement_time: float = parameter(0.6, "how long the reach takes", unit="s", low=0.05, high=20)
    preset: str = shared.preset_flag()

    def setup(self) -> tuple[OscillatorCortex, HandReach]:
        target = self.target or (self.start[0] + 0.1, self.start[1])
        task = HandReach(start=self.start, target=target, movement_time=self.movement_time)
        return OscillatorCortex(preset=self.preset), task

    def analyse(self, recording: Recording, run: Run) -> Findings:
        (error,) = shared.endpoint_errors(recording)
        predicted, measured = shared.frequencies(recording, 0)
        off = 100 * abs(measured / predicted - 1)
        findings = Findings("A reach by the network (Rokni & Sompolinsky 2012)", self.paper)
        findings.summary = {
            "units": len(recording.units),
            "trials": len(recording.trials),
            "endpoint_error_mm": error,
            "frequency_hz": measured,
            "frequency_error_percent": off,
            **shared.reach_shape(recording, 0),
        }
        if not run.model.bump.amplitude:
            findings.notes.append("These settings form no bump (eq. 4.7), so nothing oscillates.")
        findings.add_claim(
            "section 4",
            "the network brings the hand to the target",
            reported="it implements the abstract generator",
            measured=error,
            measured_text=f"{error:.3g} mm",
            accepted="endpoint error under 1 mm",
            holds=error < 1,
            corrected=shared.CORRECTION,
            claimed_by=US,  # oscillator-corrections and oscillator-bump judge the paper
        )
        findings.add_claim(
            "eq. 4.12",
            "the oscillator turns at the frequency that its input sets",
            reported=f"{predicted:.4g} Hz",
            measured=off,
            measured_text=f"{off:.2g}% from that",
            accepted="error under 0.2%",
            holds=off < 0.2,
            corrected=shared.CORRECTION,
            claimed_by=US,  # oscillator-corrections and oscillator-bump judge the paper
        )
        caption = "Eight cells of each network, the muscles, and the hand. The cross is the target."
        findings.add_figure("reach", _figure(recording), caption)
        lead(
            findings,
            "The hand ends {} from the target, after one turn of the oscillator at {}.",
            ("endpoint error", error, "mm"),
            ("frequency", measured, "Hz"),
        )
        ask(
            findings,
            "Can a static command make a reach?",
            "It sets the oscillator's frequency and gains. The integrator turns one cycle into "
            "a new posture, with no feedback.",
        )
        return findings


def _figure(recording: Recording) -> Figure:
    figure, ((ring, line, muscles), (speed, path, key)) = new_figure(2, 3)
    for axis, population in ((ring, "oscillator"), (line, "integrator")):
        rates = recording.select(population=population).rates
        shown = rates[rates.std().nlargest(40).index[::5]]
        axis.plot(shown if axis is ring else shown - shown.iloc[0])
        axis.set(title=f"{population} cells", xlabel="time (s)")
    ring.set_ylabel("rate (spikes/s)")
    line.set_ylabel("change of rate (spikes/s)")
    signals, hand = recording.signals, recording.kinematics
    for number, name in enumerate(MUSCLE_NAMES, start=1):
        activity = signals[f"a{number}"]
        muscles.plot(signals["time"], activity - activity.iloc[0], label=name)
    muscles.set(title="muscles", xlabel="time (s)", ylabel="change of activity")
    key.legend(*muscles.get_legend_handles_labels(), title="muscles", loc="upper center")
    key.axis("off")
    speed.plot(hand["time"], 100 * np.hypot(hand["vx"], hand["vy"]))
    speed.set(title="hand speed", xlabel="time (s)", ylabel="speed (cm/s)")
    shared.draw_path(path, hand)
    path.plot(*100 * recording.trials.loc[0, ["target_x", "target_y"]], "+", color=BLACK, ms=12)
    path.set_title("hand path")
    return figure


if __name__ == "__main__":
    OscillatorReach.main()
