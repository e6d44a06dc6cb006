"""The spiking loop learns a rotated cursor (the experiment of Krakauer et al. 2000)."""

from dataclasses import dataclass

import numpy as np

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import adaptation as shared
from brianreach.protocols._shared.spiking_cortex import AUTHOR, require
from brianreach.running.protocol import Run
from brianreach.tasks.session import Block, Session

_PEOPLE, _MEASURE = "Krakauer et al. 2000", "cursor_direction_error_deg"


@dataclass(frozen=True, kw_only=True)
class VisuomotorRotation(shared.Adaptation):
    """The spiking loop learns a rotated cursor by watching it, and shows after-effects."""

    rotation: float = parameter(
        30.0, "anticlockwise rotation of the cursor", unit="deg", low=-180, high=180
    )

    def setup(self) -> tuple[SpikingCortex, Session]:
        blocks = (
            Block(trials=24),
            Block(phase="rotation", trials=80, rotation=self.rotation),
            Block(phase="washout", trials=48),
        )
        return self.learner(vision=True, learning=("rotation",), recorded=("motor",)), Session(
            blocks=blocks
        )

    def judge(self, recording: Recording, run: Run) -> Findings:
        findings = Findings(
            f"Learning a cursor that is turned by {self.rotation:g} degrees", AUTHOR
        )
        findings.include(analysis.learning_findings(recording))
        errors = shared.errors_less_baseline(recording, _MEASURE)
        # The limits are for 30 degrees, so errors are scaled to that.
        scale = 30 / self.rotation if self.rotation else np.nan
        scaled = ", scaled to a rotation of 30°" * (self.rotation != 30)
        baseline, rotated, washout = (
            shared.in_phase(errors, phase)["error"] for phase in ("baseline", "rotation", "washout")
        )
        findings.summary["baseline_sd"] = baseline.std()
        for text, value, low, high in (
            ("the first rotated reach misses by about the rotation", rotated.iloc[0], 20, 40),
            ("little error is left in rotated reaches 73-80", rotated.iloc[-8:].mean(), -12, 12),
            (
                "the first 8 reaches of washout show an after-effect",
                washout.iloc[:8].mean(),
                None,
                -17,
            ),
            (
                "the after-effect has faded in the last 8 reaches of washout",
                washout.iloc[-8:].mean(),
                -10,
                10,
            ),
        ):
            require(
                findings,
                f"{text}: error in degrees{scaled}",
                scale * value,
                low,
                high,
                _PEOPLE,
            )

        training = Block(phase="rotation", trials=32, rotation=self.rotation)
        narrow = shared.transfer_session(run, training, (22.5, 45, 90, 180), repeats=3)
        alone = shared.in_phase(shared.errors_less_baseline(narrow, _MEASURE), "rotation")["error"]
        ratio = alone.iloc[8:24].mean() / rotated.iloc[8:24].mean()
        text = "one target is learnt faster than eight: ratio of their errors in reaches 9-24"
        require(findings, text, ratio, high=0.75, source=_PEOPLE)
        limits = {22.5: (0.4, None), 45.0: (None, 0.6), 90.0: (None, 0.35), 180.0: (None, 0.35)}
        shared.add_transfer(findings, narrow, limits, _PEOPLE)
        findings.notes.append(
            "Unlike a person, the model has no strategy of re-aiming, and no savings."
        )
        return findings


if __name__ == "__main__":
    VisuomotorRotation.main()
