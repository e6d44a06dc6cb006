"""The ring's bump of activity, and how fast an input turns it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import Movements, Segment, SegmentSequence

_PERIODS = (1.2, 0.9, 0.6, 0.45, 0.3)


@dataclass(frozen=True, kw_only=True)
class OscillatorBump(Protocol):
    """The size and frequency of the oscillator's bump of activity, against theory (Fig. 4)."""

    paper, place = shared.PAPER, 4

    preset: str = shared.preset_flag()

    def setup(self) -> tuple[OscillatorCortex, Movements]:
        turns = [SegmentSequence(segments=(Segment(duration=t),), rest_after=0.1) for t in _PERIODS]
        model = OscillatorCortex(preset=self.preset, recorded_cells=780)
        return model, Movements(movements=tuple(turns))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        ring, model = recording.select(population="oscillator"), run.model
        resting = ring.signals[ring.signals["time"] < ring.trials.loc[0, "go"]].iloc[-1]
        amplitude = np.hypot(resting["bump_x"], resting["bump_y"]) / (2 * model.symmetric_weight)
        table = pd.DataFrame(
            [shared.frequencies(recording, trial) for trial in range(len(_PERIODS))],
            columns=["predicted_hz", "measured_hz"],
        )
        off = 100 * (table["measured_hz"] / table["predicted_hz"] - 1).abs().max()

        findings = Findings(
            "The oscillator (Rokni & Sompolinsky 2012)", self.paper, tables={"frequency": table}
        )
        findings.add_claim(
            "4",
            "the ring of cells forms a bump of activity (amplitude)",
            reported=f"eq. 4.9 gives an amplitude of {model.bump.amplitude:.4g}",
            measured=amplitude,
            accepted="above 0, and within 1% of eq. 4.9",
            holds=abs(amplitude - model.bump.amplitude) < 0.01 * model.bump.amplitude,
            corrected=shared.CORRECTION,
        )
        findings.add_claim(
            "eq. 4.12",
            "frequency is proportional to the input, from 0.83 to 3.33 Hz",
            reported="to first order",
            measured=off,
            measured_text=f"errs by up to {off:.3g}%",
            accepted="error under 0.2%",
            holds=off < 0.2,
            corrected=shared.CORRECTION,
        )

        figure, (bump, turning, line) = new_figure(1, 3, panel=(4, 3.3))
        phases = ring.units["preferred_phase_deg"].to_numpy()
        rates = ring.rates.loc[: ring.trials.loc[0, "stop"] - 1e-9]
        bump.remove()
        bump = figure.add_subplot(1, 3, 1, projection="polar")
        rest, radius = rates.loc[: resting["time"]].iloc[-1].to_numpy(), 10
        bump.vlines(np.radians(phases), radius, radius + rest, lw=3)
        bump.set(
            title="rates at rest (spikes/s)",
            rmin=0,
            rlabel_position=160,
            xticks=np.radians([0, 90, 180, 270]),
        )
        bump.set_rticks(radius + np.array([0, 10]), ["0", "10"])
        by_phase = rates.T.groupby(phases).mean()
        image = turning.pcolormesh(rates.index, by_phase.index, by_phase, cmap="viridis")
        figure.colorbar(image, label="rate (spikes/s)")
        turning.set(title="one turn", xlabel="time (s)", ylabel="preferred phase (deg)")
        line.axline((1, 1), slope=1, color=BLACK, lw=1)
        line.plot(table["predicted_hz"], table["measured_hz"], "o")
        line.set(xlabel="predicted frequency (Hz)", ylabel="measured frequency (Hz)")
        caption = (
            "As in the paper's Fig. 4: rates by preferred phase, a turn in 1.2 s, and frequencies."
        )
        findings.add_figure("bump", figure, caption)
        lead(
            findings,
            "The ring's bump has an amplitude of {}, and turns within {} of the predicted "
            "frequency.",
            ("amplitude of the bump", amplitude, ""),
            ("error of frequency", off, "%"),
        )
        ask(
            findings,
            "Does a static input set the frequency?",
            "A bump of activity travels round the ring, and one turn is one segment of movement.",
        )
        return findings


if __name__ == "__main__":
    OscillatorBump.main()
