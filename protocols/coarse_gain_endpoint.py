"""The coarse-gain model with its subnetwork gains scattered widely."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.reaches import draw_paths
from brianreach.analysis.plots.style import new_figure
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches

TOLERANCE = 1e-4  # m


@dataclass(frozen=True, kw_only=True)
class CoarseGainEndpoint(Protocol):
    """The subnetwork gains bend the path of a reach, but do not move its end."""

    paper, place = shared.PAPER, 9

    pairs: int = parameter(32, "number of shoulder and elbow gain pairs to try", low=1, high=10_000)
    spread: float = parameter(3.0, "the largest gain; the smallest is 1/spread", low=1, high=100)
    duration: float = parameter(5.0, "length of each trial", unit="s", low=0.6, high=600)

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        # Halton's points cover the square evenly and need no seed. Dealt out in order of their
        # ratio, they give each direction a strong shoulder as well as a strong elbow.
        exponents = 2 * qmc.Halton(2, scramble=False).random(self.pairs) - 1
        by_ratio = exponents[np.argsort(exponents[:, 0] - exponents[:, 1])]
        reaches = tuple(
            StraightReach(direction_deg=45 * (n % 8), joint_gains=pair, settle=self.duration - 0.6)
            for n, pair in enumerate(self.spread**by_ratio)
        )
        return shared.WITHOUT_SPIKES, StraightReaches(reaches=reaches)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        table = shared.reaches(recording)
        miss, bend = table["endpoint_error"].max(), table["path_deviation"].max()
        findings = Findings("Gains do not move the endpoint (Ayaso et al. 2002)", self.paper)
        findings.tables["reaches"] = table
        findings.summary = {"worst_endpoint_error": miss, "worst_deviation": bend}
        findings.add_claim(
            "section 4",
            "the endpoint does not depend on the gains",
            reported="gains may be adjusted freely, as long as they are stabilizing",
            measured=f"worst miss {1000 * miss:.2g} mm after {self.duration:g} s, "
            f"with paths bent by up to {bend:.1%}",
            accepted=f"under {1000 * TOLERANCE:g} mm",
            holds=miss < TOLERANCE,
            corrected=shared.CORRECTION,
        )
        figure, axis = new_figure(panel=(4.8, 4.5))
        draw_paths(axis, recording)
        caption = f"{self.pairs} reaches, each with its own gains. Each target is marked."
        findings.add_figure("endpoints", figure, caption)
        lead(
            findings,
            "Scattered gains bend paths by up to {} of their length, and the worst reach misses "
            "by {}.",
            ("worst deviation", 100 * bend, "%"),
            ("worst miss", 1000 * miss, "mm"),
        )
        ask(
            findings,
            "Do the gains move the endpoint?",
            "The integrator stops only when the error is zero, so any stable gains should end "
            "on target.",
        )
        return findings


if __name__ == "__main__":
    CoarseGainEndpoint.main()
