"""The spiking loop learns a curl field (the experiment of Shadmehr & Mussa-Ivaldi 1994)."""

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

_PEOPLE, _MONKEYS = "Shadmehr & Mussa-Ivaldi 1994", "Li et al. 2001"
_TUNING_WINDOW = (0.05, 0.25)


@dataclass(frozen=True, kw_only=True)
class ForceField(shared.Adaptation):
    """The spiking loop learns a curl field from its spindles, and shows after-effects."""

    curl: float = parameter(
        15.0,
        "strength of the curl field, which pushes to the left of the motion",
        unit="N s/m",
        low=-100,
        high=100,
    )

    def setup(self) -> tuple[SpikingCortex, Session]:
        field = Block(phase="field", trials=128, curl=self.curl)
        blocks = (
            Block(trials=32),
            field,
            field.replace(trials=32, catch=16, seed=1),
            Block(phase="washout", trials=96),
        )
        return self.learner(learning=("force",), recorded=("motor", "phasic_tonic")), Session(
            blocks=blocks
        )

    def judge(self, recording: Recording, run: Run) -> Findings:
        findings = Findings(f"Learning a curl field of {self.curl:g} N s/m", AUTHOR)
        # A lifelike cortex takes its time to react, so its window follows the movement.
        window = ("move_onset", (-0.05, 0.15)) if run.model.variability else ("go", _TUNING_WINDOW)
        findings.include(analysis.learning_findings(recording, *window))
        with_field = np.sign(self.curl) or 1.0
        errors = shared.errors_less_baseline(recording, "deviation")
        baseline, field, catch, washout = (
            with_field * shared.in_phase(errors, phase)["error"]
            for phase in ("baseline", "field", "catch", "washout")
        )
        # Learning starts with the first reach, so the naive arm is probed in a run of its own.
        probes = Block(phase="field", trials=16, curl=self.curl, learning=False)
        unlearnt = run.simulate(
            run.model.replace(recorded=()),
            run.task.replace(blocks=(Block(trials=16, learning=False), probes)),
        )
        naive = (
            with_field
            * shared.in_phase(shared.errors_less_baseline(unlearnt, "deviation"), "field")[
                "error"
            ].mean()
        )
        findings.summary |= {"naive_deviation": with_field * naive, "baseline_sd": baseline.std()}

        def claim(
            text: str, value: float, low: float | None = None, high: float | None = None
        ) -> None:
            require(findings, text, value, low, high, _PEOPLE)

        claim("the field bends naive reaches: deviation in mm", 1e3 * naive, low=5)
        claim(
            "reaches 25-32 bend less: their share of the naive deviation",
            abs(field.iloc[24:32].mean()) / naive,
            high=0.5,
        )
        claim(
            "reaches 153-160 are nearly straight: their share of the naive deviation",
            abs(field.iloc[-8:].mean()) / naive,
            high=0.2,
        )
        claim(
            "catch trials bend the other way: their share of the naive deviation",
            -catch.mean() / naive,
            low=0.7,
        )
        mirrored = analysis.after_effects(recording).loc["catch", "path_r"]
        claim("catch trials mirror the first paths in the field: correlation", mirrored, high=-0.85)
        claim(
            "the after-effect has faded after 96 reaches of washout: deviation in mm",
            1e3 * abs(washout.iloc[-8:].mean()),
            high=1.5,
        )

        if "mean_turns" in findings.tables:
            turns = (
                with_field
                * findings.tables["mean_turns"].set_index(["stage", "population"])["turn_deg"]
            )
            for text, value, low, high in (
                (
                    "phasic-tonic cells' tuning turns with the field",
                    turns.get(("late", "phasic_tonic"), np.nan),
                    25,
                    None,
                ),
                (
                    "their tuning turns back in washout",
                    abs(turns.get(("late_washout", "phasic_tonic"), np.nan)),
                    None,
                    6,
                ),
                (
                    "motor cells' tuning does not turn",
                    abs(turns.get(("late", "motor"), np.nan)),
                    None,
                    4,
                ),
            ):
                require(
                    findings,
                    f"{text}: turn in degrees",
                    value,
                    low,
                    high,
                    _MONKEYS,
                )

        training = Block(phase="field", trials=32, curl=self.curl)
        narrow = shared.transfer_session(run, training, (45, 90, 180), repeats=4)
        limits = {45.0: (None, 0.65), 90.0: (None, 0.3), 180.0: (None, 0.3)}
        shared.add_transfer(findings, narrow, limits, "Donchin et al. 2003")
        findings.notes.append(
            "Unlike the model, monkeys have cells whose turn outlasts washout (Li et al. 2001), "
            "and people's transfer has a second lobe opposite the first (Donchin et al. 2003)."
        )
        return findings


if __name__ == "__main__":
    ForceField.main()
