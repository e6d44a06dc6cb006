"""Reaches of the coarse-gain model over one distance, and over twice that."""

from dataclasses import dataclass
from typing import ClassVar

from brianreach.analysis import Findings, Recording
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReaches


@dataclass(frozen=True, kw_only=True)
class CoarseGainDistance(Protocol):
    """Coarse gains give fairly straight reaches, whose speed doubles with distance (Fig. 6)."""

    paper, place = shared.PAPER, 6
    key_figure: ClassVar[str] = "distances"

    distance: float = parameter(0.2, "length of the longer reach", unit="m", low=0.001, high=1)

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        return shared.WITHOUT_SPIKES, shared.rings("distance", [self.distance / 2, self.distance])

    def analyse(self, recording: Recording, run: Run) -> Findings:
        table = shared.reaches(recording).merge(shared.speed_shapes(recording), on="trial")
        worst = shared.straightness(table, "target_distance")["worst_deviation"]
        peaks = table.pivot(index="direction_deg", columns="target_distance", values="peak_speed")
        ratios = peaks.iloc[:, 1] / peaks.iloc[:, 0]
        miss = table["endpoint_error"] / table["target_distance"]
        most_peaks, least_r = table["speed_peaks"].max(), table["minimum_jerk_r"].min()

        findings = Findings(
            "Two distances (Ayaso et al. 2002)", self.paper, tables={"reaches": table}
        )
        findings.summary = {"worst_deviation": worst.max(), "peak_speed_ratio": ratios.mean()}
        findings.add_claim(
            "Fig. 6",
            "reaches are fairly straight",
            reported="fairly straight",
            measured=f"worst deviation {shared.percents(worst)} at {shared.numbers(peaks)} m",
            accepted="under 5% of the distance, as is the miss at the end",
            holds=worst.max() < 0.05 and miss.max() < 0.05,
            corrected=shared.CORRECTION,
        )
        findings.add_claim(
            "Fig. 6",
            "speed is bell-shaped",
            reported="bell-shaped in all eight directions",
            measured=f"at most {most_peaks} peak; r with a minimum-jerk profile is {least_r:.3f} "
            "or more",
            accepted="one peak, and r over 0.98",
            holds=(table["speed_peaks"] == 1).all() and least_r > 0.98,
            corrected=shared.CORRECTION,
        )
        findings.add_claim(
            "Fig. 6",
            "peak speed doubles with distance",
            reported="2",
            measured=f"{ratios.min():.2f} to {ratios.max():.2f}",
            accepted="within 0.1 of 2 in every direction",
            holds=((ratios - 2).abs() < 0.1).all(),
            corrected=shared.CORRECTION,
        )
        findings.add_figure(
            "distances",
            shared.paths_and_speeds(recording, "target_distance", "reaches of {:g} m"),
            shared.PATHS,
        )
        lead(
            findings,
            "Paths stray by at most {} of their length, and twice the distance gives {} the "
            "peak speed.",
            ("worst deviation", 100 * worst.max(), "%"),
            ("ratio of peak speeds", ratios.mean(), "times"),
        )
        ask(
            findings,
            "Can coarse gains make a straight reach?",
            "People's reaches are nearly straight, with a bell-shaped speed that scales with "
            "distance.",
        )
        return findings


if __name__ == "__main__":
    CoarseGainDistance.main()
