"""Only the integrator's cells carry the hand's path."""

from dataclasses import dataclass

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, VERMILION, new_figure
from brianreach.analysis.readout.linear_filters import decode_hand, decoding_r2
from brianreach.analysis.reporting.claims import US
from brianreach.errors import DataError
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import RandomSegments


@dataclass(frozen=True, kw_only=True)
class OscillatorDecoding(Protocol):
    """Linear filters reconstruct random movements from each population (Fig. 6)."""

    paper, place = shared.PAPER, 6

    segments: int = parameter(50, "number of random movements, each of 0.5 s", low=20, high=2000)
    preset: str = shared.preset_flag()

    def setup(self) -> tuple[OscillatorCortex, RandomSegments]:
        model = OscillatorCortex(preset=self.preset, record_inputs=True)
        return model, RandomSegments(count=self.segments, rest_before=0, rest_after=0)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("Decoding the hand's path (Rokni & Sompolinsky 2012)", self.paper)
        findings.notes.append("Each r² is cross-validated, on segments left out of the fit.")
        figure, axes = new_figure(2, 3, sharex="row", sharey="row")
        populations = ("input", "oscillator", "integrator")
        for (path, course), population in zip(axes.T, populations, strict=True):
            decoded = decode_hand(recording.select(population=population))
            r2 = findings.summary[f"{population}_r2"] = decoding_r2(decoded)
            good = population == "integrator"
            findings.add_claim(
                "6",
                f"{population} activity {'gives' if good else 'does not give'} the hand's path",
                reported="quite good" if good else "fails",
                measured=r2,
                accepted="cross-validated r² " + ("over 0.85" if good else "under 0.3"),
                holds=r2 > 0.85 if good else r2 < 0.3,
                corrected=shared.CORRECTION,
            )
            last = decoded[decoded["time"] > decoded["time"].max() - 3]
            for prefix, name, colour in (("", "hand", BLACK), ("decoded_", "decoded", VERMILION)):
                x, y = 100 * last[f"{prefix}x"], 100 * last[f"{prefix}y"]
                path.plot(x, y, color=colour, label=name)
                course.plot(last["time"], x, color=colour)
            path.set(title=f"{population}: r² = {r2:.2f}", xlabel="x (cm)", ylabel="y (cm)")
            course.set(xlabel="time (s)", ylabel="x (cm)")
        _judge_every_input(findings, recording)
        figure.legend(*path.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        caption = "The hand and its decoded path in the last 3 s, as in the paper's Fig. 6."
        findings.add_figure("reconstruction", figure, caption)
        lead(
            findings,
            "Cross-validated r² for the hand's path is {} from the integrator, {} from the "
            "oscillator and {} from the inputs.",
            ("r² of the integrator", findings.summary["integrator_r2"], ""),
            ("r² of the oscillator", findings.summary["oscillator_r2"], ""),
            ("r² of the input", findings.summary["input_r2"], ""),
        )
        ask(
            findings,
            "Which cells carry the hand's path?",
            "Linear filters recover it from monkeys' motor cortex. The paper says that here "
            "only the integrator allows that.",
        )
        return findings


def _judge_every_input(findings: Findings, recording: Recording) -> None:
    """Eq. F.1 keeps two components, but the inputs have six dimensions (eq. F.2)."""
    try:
        r2 = decoding_r2(decode_hand(recording, components=6, population="input"))
    except DataError:
        findings.notes.append("There are too few segments to try six components of the inputs.")
        return
    findings.add_claim(
        "6",
        "input activity does not give the hand's path even with all six of its components",
        reported="the paper used two",
        measured=r2,
        accepted="cross-validated r² under 0.3",
        holds=r2 < 0.3,
        corrected=shared.CORRECTION,
        by_chance=True,  # from -0.2 to 0.4, with the random segments
        claimed_by=US,
    )


if __name__ == "__main__":
    OscillatorDecoding.main()
