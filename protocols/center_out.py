"""The center-out task and the full analysis, for any planar model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from brianreach import analysis, models
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.animation import animate
from brianreach.analysis.sections.accuracy import accuracy_findings
from brianreach.engine.experiment import Model
from brianreach.forking import in_parallel
from brianreach.parameters import parameter
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.center_out import CenterOut

#: For each choice of ``--model``: its class in `brianreach.models`, and its settings.
MODELS: dict[str, tuple[str, dict[str, str | float]]] = {
    "cortex": ("SpikingCortex", {}),
    "lifelike": ("SpikingCortex", {"preset": "lifelike"}),
    "coarse-gain": ("CoarseGainCortex", {}),
    "oscillator": ("OscillatorCortex", {"preset": "fitted"}),
    # Its hand is scripted. This makes it about as accurate as those that a network drives.
    "encoding": ("EncodingModel", {"scatter": 0.005}),
}


@dataclass(frozen=True, kw_only=True)
class CenterOutProtocol(Protocol):
    """Any planar model reaches for eight targets, and its spikes are analysed as a monkey's are."""

    model: str = parameter("cortex", "which model reaches", choices=tuple(MODELS))
    distance: float = parameter(0.06, "distance to the targets", unit="m", low=0.001, high=1)
    repeats: int = parameter(5, "reaches to each target", low=1, high=10_000)
    load: tuple[float, float] = parameter(
        (0.0, 0.0), "a constant force on the hand", unit="N", low=-100, high=100
    )
    delay: float = parameter(0.3, "from the target to the go cue", unit="s", low=0, high=50)

    def setup(self) -> tuple[Model, CenterOut]:
        name, settings = MODELS[self.model]
        go = round(0.3 + self.delay, 9)
        task = CenterOut(
            distance=self.distance,
            repeats=self.repeats,
            load=self.load,
            go=go,
            duration=round(go + 1, 9),
        )
        return getattr(models, name)(**settings), task

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings(f"Center-out reaches of the {self.model} model")
        if recording.spikes.empty:
            findings.include(accuracy_findings(recording))
            findings.notes.append("No cell fired, so only the hand is analysed.")
            return findings

        def measure() -> list[Findings]:
            parts = [accuracy_findings(recording)]
            if getattr(run.model, "parts", None) and "motor" in recording.populations:
                parts.append(analysis.monkey_findings(recording))
            return [*parts, analysis.analyze(recording)]

        film = partial(animate, recording)
        jobs: list[Callable[[], Any]] = [measure, film]
        # The analysis begins on one core, which leaves another for the film. A sweep wants none.
        parts, shown = in_parallel(jobs) if run.progress else (measure(), film)
        caption = "One reach to each target, and the spikes of the output population."
        findings.add_figure("animation", shown, caption)
        for part in parts:
            findings.include(part)
        return findings


if __name__ == "__main__":
    CenterOutProtocol.main()
