"""The center-out task and the full analysis, for any planar model."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from brianreach import analysis, models
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.animation import animate
from brianreach.analysis.sections.accuracy import accuracy_findings
from brianreach.engine.experiment import Model
from brianreach.parameters import parameter
from brianreach.protocols._shared.twins import TwinProtocol
from brianreach.running.protocol import Run
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.listed_targets import Reaches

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
class CenterOutProtocol(TwinProtocol):
    """Any planar model reaches for eight targets, and its spikes are analysed as a monkey's are."""

    model: str = parameter("cortex", "the model that makes the reaches", choices=tuple(MODELS))
    distance: float | None = parameter(
        None, "distance to the targets (None is 0.06, or a twin's own)", unit="m", low=0.001, high=1
    )
    repeats: int = parameter(5, "number of reaches to each target", low=1, high=10_000)
    load: tuple[float, float] = parameter(
        (0.0, 0.0), "constant force on the hand, as x and y", unit="N", low=-100, high=100
    )
    delay: float | None = parameter(
        None, "delay from target to go cue (None is 0.3, or a twin's own)", unit="s", low=0, high=50
    )

    def check(self) -> None:
        for name, usual in (("distance", 0.06), ("delay", 0.3)):
            if getattr(self, name) is None and self.twin is None:
                object.__setattr__(self, name, usual)

    def setup(self) -> tuple[Model, CenterOut | Reaches]:
        task: CenterOut | Reaches = CenterOut()
        if self.fitted:
            model, task = self.fitted.model, self.fitted.task
        else:
            name, settings = MODELS[self.model]
            model = getattr(models, name)(**settings)
        changes: dict[str, Any] = {"repeats": self.repeats, "load": self.load}
        if self.delay is not None:
            go = round(task.target_on + self.delay, 9)
            changes |= {"go": go, "duration": round(task.duration + go - task.go, 9)}
        if self.distance is not None and isinstance(task, Reaches):  # a twin's uneven directions
            ways = np.subtract(task.targets, task.center)
            ways *= self.distance / np.linalg.norm(ways, axis=1, keepdims=True)
            changes["targets"] = (task.center + ways).tolist()
        elif self.distance is not None:
            changes["distance"] = self.distance
        return model, task.replace(**changes)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        subject = "a twin" if self.twin else f"the {self.model} model"
        self.note_twin(findings := Findings(f"Center-out reaches of {subject}"))
        if recording.spikes.empty:
            findings.include(accuracy_findings(recording))
            findings.notes.append("No cell fired, so only the hand is analysed.")
            return findings
        caption = "One reach to each target, and the spikes of up to 100 of the output cells."
        findings.add_figure("animation", partial(animate, recording), caption)
        findings.include(accuracy_findings(recording))
        if getattr(run.model, "parts", None) and "motor" in recording.populations:
            findings.include(analysis.monkey_findings(recording))
        findings.include(analysis.analyze(recording))
        return findings


if __name__ == "__main__":
    CenterOutProtocol.main()
