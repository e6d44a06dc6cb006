"""Decoders steer a cursor from a model's motor cortex, and are scored offline and online."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording, fitts_law
from brianreach.analysis.decoders.loading import DECODERS, load_decoder
from brianreach.analysis.plots.animation import animate
from brianreach.analysis.plots.style import BLUE, new_figure
from brianreach.errors import ParameterError, keep_finished
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import decoding as shared
from brianreach.protocols._shared.spiking_cortex import AUTHOR
from brianreach.protocols._shared.twins import TwinProtocol
from brianreach.running.brain.settings import BrainControl, able_to_steer, subject
from brianreach.running.protocol import Run
from brianreach.tasks.reaching import ReachTask
from brianreach.tasks.unbroken import RandomTargets

_OURS = ("kalman", "optimal-linear", "population-vector")
_TASKS = ("center-out", "random-targets")
_SHOWN = {
    "offline_r2": "offline:\ncross-validated r²",
    "hit_rate": "online: share of\ntargets hit",
    "time_to_target": "online: time to\ntarget (s)",
    "bits_per_second": "online: throughput\n(bits/s)",
    "path_efficiency": "online: path\nefficiency",
}


@dataclass(frozen=True, kw_only=True)
class BrainControlProtocol(TwinProtocol, shared.DecoderProtocol):
    """Decoders steer a cursor from motor cortex's spikes, while the model watches and corrects."""

    decoder: tuple[str, ...] = parameter(
        _OURS, "decoders to compare: any of the default ones, wiener, or your own FILE.py"
    )
    model: str = parameter(
        "regular",
        "whether the model subject has regular or lifelike cells",
        choices=("regular", "lifelike"),
    )
    task: str = parameter(_TASKS[0], "what the cursor has to do", choices=_TASKS)
    duration: float = parameter(
        60.0, "length of each decoder's session of random targets", unit="s", low=4, high=3600
    )
    units: int = parameter(100, "number of units that a decoder is given", low=1, high=40_000)
    bin: float = parameter(0.02, "width of the bins of spike counts", unit="s", low=0.001, high=0.5)
    trials: int = parameter(40, "number of center-out trials for each decoder", low=1, high=10_000)
    latency: float = parameter(0.0, "delay from a bin's end to the cursor", unit="s", low=0, high=2)
    dropout: float = parameter(0.0, "share of units that fall silent in the session", low=0, high=1)
    drift: float = parameter(0.0, "share of units that are replaced by another cell", low=0, high=1)
    vision: bool = parameter(True, "whether the subject sees the cursor")
    learning: bool = parameter(False, "whether the subject learns")

    def check(self) -> None:
        if not self.decoder or len(set(self.decoder)) < len(self.decoder):
            raise ParameterError("--decoder takes one or more decoders, each of them once")
        for name in self.decoder:
            if name not in DECODERS and not (name.endswith(".py") and Path(name).is_file()):
                raise ParameterError(
                    f"there is no decoder {name!r}: give FILE.py, or {', '.join(DECODERS)}"
                )
        if (idle := "duration" if self.task == _TASKS[0] else "trials") in self.changed():
            raise ParameterError(f"--{idle} is no setting of --task {self.task}: leave it out")

    def setup(self) -> tuple[SpikingCortex, ReachTask]:
        session = RandomTargets(duration=self.duration, effector="cursor", vision=self.vision)
        model = able_to_steer(self.fitted.model) if self.fitted else subject(self.model)
        return model, super().setup()[1] if self.task == _TASKS[0] else session

    def record(self, run: Run) -> Recording:
        for name in self.decoder:  # a mistake in any of them shows before anything is simulated
            shared.rig(run, self.first()[1]).rehearse(load_decoder(name, self.bin))
        return super().record(run)

    def files(self) -> list[Path]:
        return [*super().files(), *(Path(name) for name in self.decoder if name not in DECODERS)]

    def first(self) -> tuple[str, BrainControl]:
        same = ("units", "trials", "latency", "dropout", "drift", "vision", "learning")
        settings = BrainControl(bin_width=self.bin, **{name: getattr(self, name) for name in same})
        return self.decoder[0], settings

    def analyse(self, recording: Recording, run: Run) -> Findings:
        first, settings = self.first()
        runs: dict[str, Recording] = {}
        scores: dict[str, dict[str, float]] = {}
        try:
            for name in self.decoder:
                steered = recording if name == first else shared.steer(run, name, settings)
                online = shared.online_scores(steered.trials, settings)
                online["bits_per_second"] = fitts_law(steered).bits_per_second
                scores[name] = online | shared.offline_scores(run, name, settings)
                runs[name] = steered
        except BaseException as error:
            if runs:
                findings = self._compare(runs, scores)
                unfinished = ", ".join(self.decoder[len(runs) :])
                findings.warnings.append(f"These decoders did not finish: {unfinished}.")
                keep_finished(error, findings=findings)
            raise
        findings = self._compare(runs, scores)
        self.note_twin(findings)
        if self.twin:
            twins = (recording.units.drop_duplicates("channel")["twin_of"] != "").sum()
            findings.headline.append(
                f"Of the {self.units} units, {twins} are twins of recorded ones."
            )
        findings.recordings["calibration"] = shared.rig(run, settings).calibration
        return findings

    def _compare(self, runs: dict[str, Recording], scores: dict[str, dict[str, float]]) -> Findings:
        first, settings = self.first()
        findings = Findings(
            f"A brain-computer interface (BCI) with {self.units} units", AUTHOR, dict(scores[first])
        )
        for name, score in scores.items():
            findings.headline.append(
                f"{name} hits {score['hit_rate']:.0%} of targets, "
                f"in {score['time_to_target']:.2f} s on average, "
                f"at {score['bits_per_second']:.1f} bits/s; "
                f"offline its r² is {score['offline_r2']:.2f}."
            )
            if len(scores) > 1:
                findings.summary |= {
                    f"{name.replace('-', '_')}_{key}": v for key, v in score.items()
                }
        for key in (key for key, value in findings.summary.items() if np.isnan(value)):
            findings.unmeasured[key] = "the cursor hit no target, or did not move"
        findings.add_number(f"hits by {first}", 100 * scores[first]["hit_rate"], "%")
        findings.add_number("its time to target", scores[first]["time_to_target"], "s")
        findings.add_number("its path efficiency", 100 * scores[first]["path_efficiency"], "%")

        table = findings.tables["decoders"] = (
            pd.DataFrame(scores).T.rename_axis("decoder").reset_index()
        )
        kept = ["trial", "direction_deg", "hit", "time_to_target", "path_efficiency"]
        trials = pd.concat(
            {name: each.trials[kept] for name, each in runs.items()}, names=["decoder"]
        )
        findings.tables["trials"] = trials.reset_index("decoder").reset_index(drop=True)
        caption = "Each decoder on the same units and targets. Error bars are one standard error."
        findings.add_figure("decoders", scores_figure(table, _errors(runs, settings)), caption)
        findings.add_section(
            "How do the decoders compare?",
            "Offline scores are cross-validated on the trials in the folder calibration. "
            "Online the subject sees the cursor and "
            f"corrects it; a miss counts as {settings.limit:g} s. {shared.SUBJECT}",
            figures=["decoders"],
            tables=["decoders"],
        )
        findings.add_figure(
            "cursor",
            partial(animate, runs[first]),
            f"The cursor under {first}, and the units' spikes.",
        )
        findings.add_figure(
            "paths", shared.cursor_paths(runs), "Every trial. A cross marks a target."
        )
        text = f"A hit is {settings.hold:g} s inside the target."
        findings.add_section(
            "How does the cursor move?", text, figures=["cursor", "paths"], tables=["trials"]
        )
        return findings


def _errors(runs: dict[str, Recording], settings: BrainControl) -> pd.DataFrame:
    """The standard errors of the scores that are means over trials, with a row for each decoder."""
    rows = []
    for trials in (each.trials for each in runs.values()):
        times = trials["time_to_target"].fillna(settings.limit)
        scores = trials[["path_efficiency"]].assign(hit_rate=trials["hit"], time_to_target=times)
        rows.append(scores.astype(float).sem())
    return pd.DataFrame(rows)


def scores_figure(table: pd.DataFrame, errors: pd.DataFrame | None = None) -> Figure:
    """A panel of bars for each score, with error bars for those in `errors`."""
    figure, axes = new_figure(1, len(_SHOWN), panel=(2.3, 1.2 + 0.4 * len(table)), sharey=True)
    for axis, (key, label) in zip(axes, _SHOWN.items(), strict=True):
        error = None if errors is None else errors.get(key)
        bars = axis.barh(range(len(table)), table[key], xerr=error, color=BLUE, capsize=3)
        axis.bar_label(bars, fmt="%.2f", padding=3)
        axis.set_xlabel(label)
        axis.margins(x=0.35)
    axes[0].set_yticks(
        range(len(table)), [Path(name).name for name in table["decoder"]], parse_math=False
    )
    axes[0].invert_yaxis()
    return figure


if __name__ == "__main__":
    BrainControlProtocol.main()
