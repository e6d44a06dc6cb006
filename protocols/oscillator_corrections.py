"""The network as printed cannot reach, and each of our corrections is needed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, direction_colour, new_figure
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.errors import DivergenceError
from brianreach.models.oscillator.network import OscillatorCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import Movements

_UNDONE: dict[str, dict[str, Any]] = {
    "printed oscillator threshold": {"oscillator_threshold": 1.0},
    "printed oscillator patterns": {"oscillator_patterns": "random"},
    "printed output gain": {"output_gain": 1.0},
    "printed integrator weights": {"integrator_weights": "random"},
}


@dataclass(frozen=True, kw_only=True)
class OscillatorCorrections(Protocol):
    """Reaches in eight directions with each preset, and with each correction undone."""

    paper, place = shared.PAPER, 8

    seeds: int = parameter(3, "number of random networks to test for each preset", low=1, high=100)

    def setup(self) -> tuple[OscillatorCortex, Movements]:
        reaches = (*shared.ring().movements, shared.reach(0.16, movement_time=0.3))
        return OscillatorCortex(preset="balanced", recorded_cells=20), Movements(movements=reaches)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        presets = {name: run.model.replace(preset=name) for name in ("fitted", "printed")}
        models = {"balanced": run.model, **presets}
        models |= {name: run.model.replace(**change) for name, change in _UNDONE.items()}

        rows = []
        figure, axes = new_figure(2, 4, panel=(3.1, 3))
        for axis, (name, model) in zip(axes.flat, models.items(), strict=False):
            axis.set_title(name)
            for seed in range(run.seed, run.seed + (1 if name in _UNDONE else self.seeds)):
                done = name == "balanced" and seed == run.seed
                reaches = recording if done else _attempt(run, model, seed)
                *ring, fast = [np.inf] * 2 if reaches is None else shared.endpoint_errors(reaches)
                errors = {"mean_mm": np.mean(ring), "worst_mm": max(ring), "fast_mm": fast}
                rows.append({"network": name, "seed": seed, **errors})
                if seed == run.seed:
                    _draw(axis, reaches)
        axes[-1, -1].axis("off")
        table = pd.DataFrame(rows)
        worst = table.groupby("network").max()

        findings = Findings("As printed, and as corrected (Rokni & Sompolinsky 2012)", self.paper)
        findings.notes.append("The fast reach is 16 cm in 0.3 s. An error of inf is a divergence.")
        findings.tables["endpoint_errors"] = table
        checks = [(name, "worst_mm", "reaches 10 cm in eight directions") for name in models]
        for name, column, claim in [*checks, ("fitted", "fast_mm", "reaches 16 cm in 0.3 s")]:
            if name not in _UNDONE:
                findings.add_claim(
                    "section 4",
                    f"the {name} network {claim}",
                    reported="it implements the abstract generator",
                    measured=worst.loc[name, column],
                    measured_text=f"{worst.loc[name, column]:.4g} mm",
                    accepted=f"worst endpoint error under 1 mm, on {self.seeds} seeds",
                    holds=worst.loc[name, column] < 1,
                    corrected=name != "printed" and shared.CORRECTION,
                    claimed_by=PAPER if name == "printed" else US,
                )
        caption = "The three presets, then the balanced one with one correction undone at a time."
        findings.add_figure("corrections", figure, f"{caption} Crosses are the targets.")
        lead(
            findings,
            "The worst 10 cm reach misses by {} as printed, by {} with balanced weights and by {} "
            "with fitted ones.",
            ("worst miss of the printed network", worst.loc["printed", "worst_mm"], "mm"),
            ("worst miss of the balanced network", worst.loc["balanced", "worst_mm"], "mm"),
            ("worst miss of the fitted network", worst.loc["fitted", "worst_mm"], "mm"),
        )
        ask(
            findings,
            "Which corrections does the network need?",
            "Each is undone in turn, to show what it does alone.",
        )
        return findings


def _attempt(run: Run, model: OscillatorCortex, seed: int) -> Recording | None:
    try:
        return run.simulate(model, seed=seed % 2**32)
    except DivergenceError:
        return None


def _draw(axis: Any, recording: Recording | None) -> None:
    if recording is None:
        axis.text(0.5, 0.5, "the arm diverges", ha="center", transform=axis.transAxes)
        axis.axis("off")
        return
    ring = recording.trials[:-1]
    for trial in ring.itertuples():
        hand = recording.kinematics[recording.kinematics["trial"] == trial.trial]
        shared.draw_path(axis, hand, color=direction_colour(trial.direction_deg))
    axis.plot(100 * ring["target_x"], 100 * ring["target_y"], "+", color=BLACK)


if __name__ == "__main__":
    OscillatorCorrections.main()
