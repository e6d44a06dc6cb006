"""The line attractor keeps a posture with no input."""

from dataclasses import dataclass

import numpy as np

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import new_figure
from brianreach.limbs.arm import ACTIVATIONS
from brianreach.limbs.muscles import MUSCLE_NAMES
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import HoldPosture


@dataclass(frozen=True, kw_only=True)
class IntegratorHold(Protocol):
    """The integrator network alone holds a posture; its drift is measured at the hand."""

    paper, place = shared.PAPER, 4.5

    duration: float = parameter(1.0, "simulated time", unit="s", low=0.02, high=10_000)
    preset: str = shared.preset_flag()

    def setup(self) -> tuple[OscillatorCortex, HoldPosture]:
        model = OscillatorCortex(preset=self.preset, recorded_cells=20)
        return model, HoldPosture(duration=self.duration)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        signals = recording.signals.iloc[:: 1 if self.duration <= 20 else 10]
        time, outputs = signals["time"].to_numpy(), signals[list(ACTIVATIONS)].to_numpy()
        hand = 1e3 * run.model.arm.equilibrium(outputs)
        lag = min(round(1 / time[1]), len(time) - 1)
        drift = np.linalg.norm(hand[lag:] - hand[:-lag], axis=1).max() / time[lag]
        limit = 0.1 if run.model.integrator_weights == "fitted" else 2

        findings = Findings("Holding a posture (Rokni & Sompolinsky 2012)", self.paper)
        findings.notes.append("Drift is that of the point where these outputs would rest the hand.")
        findings.summary = {"units": len(recording.units), "trials": 1, "drift_mm_per_s": drift}
        findings.add_claim(
            "eq. 4.27",
            "with no input the integrator's outputs hold the hand still",
            reported="no drift, for infinitely many cells",
            measured=drift,
            measured_text=f"{drift:.3g} mm/s",
            accepted=f"under {limit} mm in the worst second",
            holds=drift < limit,
            corrected=shared.CORRECTION,
        )
        figure, (left, right) = new_figure(1, 2, panel=(5, 3))
        left.plot(time, outputs - outputs[0], label=MUSCLE_NAMES)
        left.set(xlabel="time (s)", ylabel="change of muscle activation")
        figure.legend(frameon=False, loc="outside left center")
        right.plot(time, np.linalg.norm(hand - hand[0], axis=1))
        right.set(xlabel="time (s)", ylabel="drift of the hand (mm)")
        findings.add_figure("hold", figure, "The six outputs, and the hand position that they set.")
        lead(
            findings,
            "With no input, the posture drifts by at most {}.",
            ("drift", drift, "mm/s"),
        )
        ask(
            findings,
            "Does the integrator hold a posture?",
            "A line attractor of infinitely many cells would not drift at all.",
        )
        return findings


if __name__ == "__main__":
    IntegratorHold.main()
