"""Subtract one vector from another in spiking cells, and add it back."""

from dataclasses import dataclass
from typing import ClassVar

from brianreach.analysis import Findings, Recording
from brianreach.analysis.reporting.claims import US
from brianreach.models.redish1994 import PRESETS, VectorArithmetic
from brianreach.parameters import parameter
from brianreach.protocols._shared import redish1994 as measure
from brianreach.protocols._shared import redish1994_claims as claims
from brianreach.protocols._shared import redish1994_figures as figures
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.vectors import VectorSum


@dataclass(frozen=True, kw_only=True)
class VectorSumProtocol(Protocol):
    """Four spiking arrays compute goal - load, and then (goal - load) + load (Fig. 2)."""

    paper, place = measure.PAPER, 2
    key_figure: ClassVar[str] = "arrays"

    goal: tuple[float, float] = parameter((1.0, 0.0), "the goal vector", low=-10, high=10)
    load: tuple[float, float] = parameter((0.0, 0.5), "the load vector", low=-10, high=10)
    duration: float = parameter(1.0, "simulated time", unit="s", low=0.01, high=100_000)
    preset: str = parameter("corrected", "which reading of eq. 7", choices=PRESETS)

    def setup(self) -> tuple[VectorArithmetic, VectorSum]:
        task = VectorSum(goal=self.goal, load=self.load, duration=self.duration)
        return VectorArithmetic(preset=self.preset), task

    def analyse(self, recording: Recording, run: Run) -> Findings:
        rates = measure.steady_rates(recording)
        resting = measure.resting_rates(run, min(2 * self.duration, 4.0))
        vectors = measure.arithmetic(recording, rates, resting)

        findings = Findings("Vector arithmetic in sinusoidal arrays", self.paper)
        findings.summary = {"units": len(recording.units), "trials": len(recording.trials)}
        findings.tables["vectors"] = vectors
        for name in ("motor", "area5"):
            row = measure.units_of(vectors, name).iloc[0]
            findings.summary[f"{name}_vector"] = [row["decoded_x"], row["decoded_y"]]
            findings.summary[f"{name}_error"] = row["error"]
            if row.isna()["error"]:
                findings.notes.append(f"{name} should hold zero, so it has no relative error.")
            elif name == "motor":
                findings.add_claim(
                    "Fig. 2",
                    f"motor holds goal {'-' if run.model.subtract_load else '+'} load",
                    reported="an error under 0.075 for addition, which array-accuracy judges",
                    measured=row["error"],
                    accepted="under 0.075 for this pair",
                    holds=row["error"] < measure.ACCURACY,
                    corrected=claims.correction(run.model),
                    # Other networks and pairs err by up to about twice the limit.
                    by_chance=bool(row["error"] < 2 * measure.ACCURACY),
                    claimed_by=US,
                )
        findings.notes.append(
            "Area 5's error is that of two sums in a row, for which the paper gives no accuracy. "
            "loaded-reach measures its mean over many pairs."
        )
        findings.add_figure(
            "arrays",
            figures.sinusoids(recording, rates.iloc[0] - resting, vectors),
            "Each array's first spikes (300 cells), its sinusoid of rates, and its vector.",
        )
        lead(
            findings,
            "The motor array's vector errs by {}, and that of area 5 by {}.",
            ("error of motor", 100 * findings.summary["motor_error"], "%"),
            ("error of area 5", 100 * findings.summary["area5_error"], "%"),
        )
        ask(
            findings,
            "Can spiking cells subtract and add vectors?",
            "Each array's rates form a sinusoid over preferred direction, whose phase and depth "
            "are a vector. Summing spikes adds sinusoids, and crossed connections subtract "
            "them.",
        )
        return findings


if __name__ == "__main__":
    VectorSumProtocol.main()
