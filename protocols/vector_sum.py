"""Subtract one vector from another in spiking cells, and add it back."""

from dataclasses import dataclass
from typing import ClassVar

from brianreach.analysis import Findings, Recording, prepare
from brianreach.analysis.reporting.claims import US
from brianreach.analysis.reporting.findings import UnitView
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

    goal: tuple[float, float] = parameter((1.0, 0.0), "the goal vector's x and y", low=-10, high=10)
    load: tuple[float, float] = parameter((0.0, 0.5), "the load vector's x and y", low=-10, high=10)
    duration: float = parameter(1.0, "simulated time", unit="s", low=0.01, high=100_000)
    preset: str = parameter("corrected", measure.PRESET_HELP, choices=PRESETS)

    def setup(self) -> tuple[VectorArithmetic, VectorSum]:
        task = VectorSum(goal=self.goal, load=self.load, duration=self.duration)
        return VectorArithmetic(preset=self.preset), task

    def analyse(self, recording: Recording, run: Run) -> Findings:
        rates = measure.steady_rates(recording)
        resting = measure.resting_rates(run, min(2 * self.duration, 4.0))
        vectors = measure.arithmetic(recording, rates, resting)

        findings = Findings("Vector arithmetic with spikes (Redish & Touretzky 1994)", self.paper)
        findings.summary = {"units": len(recording.units), "trials": len(recording.trials)}
        findings.tables["vectors"] = vectors
        findings.unit_view = UnitView(prepare(recording), "start", (0, self.duration), direction="")
        for name in ("motor", "area5"):
            row = measure.units_of(vectors, name).iloc[0]
            findings.summary[f"{name}_vector"] = [row["decoded_x"], row["decoded_y"]]
            findings.summary[f"{name}_error"] = row["error"]
            if row.isna()["error"]:
                findings.notes.append(f"{name} should hold zero, so it has no relative error.")
            elif name == "motor":
                findings.add_claim(
                    "Fig. 2",
                    f"motor cortex holds goal {'-' if run.model.subtract_load else '+'} load "
                    "(error)",
                    reported="an error under 7.5% for addition, which array-accuracy judges",
                    measured=row["error"],
                    measured_text=f"{row['error']:.2%}",
                    accepted="under 7.5% for this pair",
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
            "For each array: a raster of 300 cells, each cell's rate, and the decoded vector.",
        )
        lead(
            findings,
            "Motor cortex's vector misses the true one by {} of its length, and area 5's by {}.",
            ("error of motor cortex", 100 * findings.summary["motor_error"], "%"),
            ("error of area 5", 100 * findings.summary["area5_error"], "%"),
        )
        ask(
            findings,
            "Can spiking cells subtract and add vectors?",
            "In each population, or array, the rates form a sinusoid over preferred direction. Its "
            "phase and depth are a vector's direction and length. Summing spikes adds sinusoids, "
            "and crossed connections subtract them.",
        )
        return findings


if __name__ == "__main__":
    VectorSumProtocol.main()
