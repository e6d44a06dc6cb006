"""A decoder's gain and smoothing, and the target's radius, beside what people did."""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach import analysis
from brianreach.analysis import Findings, OptimalLinearDecoder, Recording
from brianreach.analysis.plots.style import BLACK, BLUE, VERMILION, new_figure
from brianreach.analysis.stats.regression import fit
from brianreach.engine.trial import Trial
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import decoding as shared
from brianreach.protocols._shared.spiking_cortex import AUTHOR, require
from brianreach.running.brain.settings import BrainControl, subject
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.unbroken import RandomTargets

_GAINS, _SMOOTHINGS, _RADII = (0.25, 0.5, 1.0, 2.0), (0.02, 0.1, 0.3), (0.003, 0.005, 0.01, 0.02)
_USUAL = (1.0, 0.1)
_2017, _2019 = "Willett et al. 2017", "Willett et al. 2019"


@dataclass(frozen=True, kw_only=True)
class TargetsOfSeveralSizes(RandomTargets):
    """Random targets whose radii take turns."""

    def trials(self) -> list[Trial]:
        trials = super().trials()
        for trial, radius in zip(trials, itertools.cycle(_RADII)):
            trial.conditions["target_radius"] = radius
        return trials


@dataclass(eq=False, kw_only=True)
class _ScaledDecoder(OptimalLinearDecoder):
    """Its output is `scale` times the intended velocity."""

    scale: float = 1.0

    def fit(self, counts: Any, velocity: Any) -> Self:
        super().fit(counts, velocity)
        self.gain *= self.scale
        return self


@dataclass(frozen=True, kw_only=True)
class DecoderGain(Protocol):
    """Sweep a decoder's gain and smoothing and the target's radius, beside findings in people."""

    model: str = parameter(
        "regular",
        "whether the model subject has regular or lifelike cells",
        choices=("regular", "lifelike"),
    )
    units: int = parameter(100, "number of units that the decoder is given", low=8, high=1000)
    duration: float = parameter(
        180.0, "length of each of the 12 sessions", unit="s", low=60, high=3600
    )

    def setup(self) -> tuple[SpikingCortex, TargetsOfSeveralSizes]:
        task = TargetsOfSeveralSizes(duration=self.duration, limit=8, effector="cursor")
        return subject(self.model), task

    def record(self, run: Run) -> Recording:
        return self._steer(run, *_USUAL)

    def _steer(self, run: Run, gain: float, smoothing: float) -> Recording:
        rig = shared.rig(run, BrainControl(units=self.units))
        return rig.control(_ScaledDecoder(scale=gain, smoothing=smoothing), **run.probes)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        calibration = shared.rig(run, BrainControl(units=self.units)).calibration
        offline = {
            smoothing: analysis.offline_decoding(
                calibration, OptimalLinearDecoder(smoothing=smoothing)
            )
            for smoothing in (0, *_SMOOTHINGS)
        }
        sessions = {}
        for pair in itertools.product(_GAINS, _SMOOTHINGS):
            trials = (recording if pair == _USUAL else self._steer(run, *pair)).trials
            time = trials["time_to_target"].fillna(run.task.limit)
            sessions[pair] = trials[["distance", "target_radius", "hit"]].assign(time=time)
        targets = pd.concat(sessions, names=["gain", "smoothing", "trial"]).reset_index()
        # Each radius counts alike, whichever the session happened to end on.
        table = targets.groupby(["gain", "smoothing", "target_radius"])[["hit", "time"]].mean()
        times = table["time"].groupby(["gain", "smoothing"]).mean()
        best_gain, best_smoothing = times.idxmin()
        laws, noise = _laws(sessions[_USUAL]), _noise_ratio(offline.pop(0).decoded)
        larger = _laws(sessions[_USUAL][sessions[_USUAL]["target_radius"] > _RADII[0]])
        best_offline = max(offline, key=lambda smoothing: offline[smoothing].r2)
        slower = times.xs(best_offline, level="smoothing").min() / times.min()

        findings = Findings("A model subject beside people", AUTHOR)
        findings.summary = {
            "best_gain": best_gain,
            "best_smoothing": best_smoothing,
            "best_smoothing_offline": best_offline,
            "fitts_r2": laws["fitts"][0],
            "small_target_r2": laws["small"][0],
            "noise_ratio": noise,
            "fitts_r2_of_larger": larger["fitts"][0],
            "small_target_r2_of_larger": larger["small"][0],
        }
        claim = "a + bD + c/R² fits times better than Fitts's law: the gain in adjusted r²"
        require(findings, claim, laws["small"][0] - laws["fitts"][0], low=0, source=_2017)
        claim = "the decoder's noise hardly depends on the command: ratio of fast to resting SD"
        require(findings, claim, noise, 1 / 1.5, 1.5, source=_2017)
        claim = "the best smoothing offline is slower online than the best: ratio of their times"
        require(findings, claim, slower, low=1.1, source=_2019, by_chance=True)
        claim = "even the better extreme of gain is slower than the best: ratio of their times"
        extreme = times[[_GAINS[0], _GAINS[-1]]].min() / times.min()
        require(findings, claim, extreme, low=1.1)
        findings.headline.append(
            f"The subject is quickest at a gain of {best_gain:g} and {best_smoothing:g} s of "
            f"smoothing; offline {best_offline:g} s is best. Fitts's law explains "
            f"{laws['fitts'][0]:.0%} of the variance of its times, and a law with a steep cost for "
            f"small targets {laws['small'][0]:.0%}. Without the smallest targets they explain "
            f"{larger['fitts'][0]:.0%} and {larger['small'][0]:.0%}."
        )
        findings.add_number("best gain", best_gain)
        findings.add_number("best smoothing", best_smoothing, "s")
        findings.tables = {"sweep": table.reset_index(), "targets": targets}
        figure = partial(_figure, times, sessions[_USUAL], laws)
        caption = "Left, all radii together. Right, a gain of 1 and 0.1 s of smoothing."
        findings.add_figure("sweep", figure, f"{caption} A miss counts as {run.task.limit:g} s.")
        findings.add_section(
            "Does the subject behave as people do?",
            "D is the distance and R the radius, and a gain of 1 gives the intended speed. The "
            "claims follow the two papers' abstracts. They are qualitative, with limits that are "
            f"ours. In the model that {_2019} fitted to each person (their Fig. 2), the user "
            "also pushes against the cursor's velocity so as not to overshoot. Our subject has no "
            "such term, and does not change its strategy with the decoder, so expect it to be too "
            "hard on high gains and long smoothing.",
            figures=["sweep"],
            tables=["sweep", "targets"],
        )
        return findings


def _laws(targets: pd.DataFrame) -> dict[str, tuple[float, np.ndarray]]:
    """The adjusted r² and the fitted times of each of the two laws of Willett et al. 2017."""
    distance, radius, count = targets["distance"], targets["target_radius"], len(targets)
    terms = {
        "fitts": [np.log2(distance / radius)],
        "small": [distance, (radius.min() / radius) ** 2],
    }
    found = {}
    for name, columns in terms.items():
        design = np.column_stack([np.ones(count), *columns])
        (coefficients,), (r2,), _ = fit(design, targets[["time"]].to_numpy())
        found[name] = 1 - (1 - r2) * (count - 1) / (count - design.shape[1]), design @ coefficients
    return found


def _noise_ratio(decoded: pd.DataFrame) -> float:
    """The SD of the decoder's error in the fastest quarter of bins, over that in the slowest."""
    true = decoded["vx"] + 1j * decoded["vy"]
    error, speed = np.abs(decoded["decoded_vx"] + 1j * decoded["decoded_vy"] - true), true.abs()
    slow, fast = speed <= speed.quantile(0.25), speed >= speed.quantile(0.75)
    return float(np.sqrt((error[fast] ** 2).mean() / (error[slow] ** 2).mean()))


def _figure(
    times: pd.Series, usual: pd.DataFrame, laws: dict[str, tuple[float, np.ndarray]]
) -> Figure:
    figure, (sweep, sizes) = new_figure(1, 2, panel=(4.2, 3.4))
    for (smoothing, row), marker in zip(times.unstack("gain").iterrows(), "os^", strict=True):
        sweep.plot(row.index, row, marker=marker, label=f"{smoothing:g} s")
    sweep.set(xlabel="decoder's gain", ylabel="mean time to target (s)", ylim=(0, None))
    sweep.legend(
        title="smoothing", frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1)
    )
    by_radius = usual.assign(fitts=laws["fitts"][1], small=laws["small"][1]).groupby(
        "target_radius"
    )
    mean, radii = by_radius.mean(), 1e3 * np.array(list(by_radius.groups))
    error = by_radius["time"].sem()
    sizes.errorbar(radii, mean["time"], error, fmt="o", color=BLACK, label="mean ± standard error")
    sizes.plot(radii, mean["fitts"], "--", color=BLUE, label="Fitts's law")
    sizes.plot(radii, mean["small"], color=VERMILION, label="a + bD + c/R²")
    sizes.set(xlabel="target radius (mm)", ylabel="time to target (s)", ylim=(0, None))
    sizes.legend(frameon=False)
    return figure


if __name__ == "__main__":
    DecoderGain.main()
