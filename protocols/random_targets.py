"""Reaches to random targets without a reset: Fitts's law, and bits per second."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.movement.targets import FittsLaw
from brianreach.analysis.plots.reaches import draw_paths
from brianreach.analysis.plots.style import BLACK, BLUE, VERMILION, new_figure
from brianreach.analysis.reporting.wording import rounded
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared.spiking_cortex import AUTHOR, add_film, require
from brianreach.protocols._shared.twins import TwinProtocol
from brianreach.running.protocol import Run
from brianreach.tasks.unbroken import LONGEST_SESSION, RandomTargets

#: For each preset at the usual settings: the longest time to target, and the fewest bits a second.
_LIMITS = {"regular": (0.55, 4.5), "lifelike": (0.75, 3.3)}
#: The standing force is the mean over the last so many seconds.
_LATE = 20.0
_PATHS_SHOWN = 25


@dataclass(frozen=True, kw_only=True)
class RandomTargetsProtocol(TwinProtocol):
    """The loop reaches from target to target without a reset: Fitts's law, and bits per second."""

    model: str = parameter(
        "regular", "whether the loop has regular or lifelike cells", choices=tuple(_LIMITS)
    )
    duration: float = parameter(
        60.0, "length of the session", unit="s", low=4, high=LONGEST_SESSION
    )
    side: float = parameter(
        0.2, "side of the square that the targets fill", unit="m", low=0.05, high=2
    )
    target_radius: float = parameter(0.01, "radius of a target", unit="m", low=1e-4, high=0.2)
    hold: float = parameter(
        0.3, "time that the hand must stay in a target", unit="s", low=0, high=2
    )

    def setup(self) -> tuple[SpikingCortex, RandomTargets]:
        task = RandomTargets(
            duration=self.duration, side=self.side, target_radius=self.target_radius, hold=self.hold
        )
        model = SpikingCortex(preset=self.model, recorded=("motor",))
        return self.fitted.model if self.fitted else model, task

    def analyse(self, recording: Recording, run: Run) -> Findings:
        fitts, late = analysis.fitts_law(recording), recording.signals
        late = late[late["time"] >= late["time"].iloc[-1] - _LATE]
        force = float(np.hypot(late["force_x"].mean(), late["force_y"].mean()))
        subject = "a twin" if self.twin else f"the {self.model} loop"
        self.note_twin(findings := Findings(f"Random targets, by {subject}", AUTHOR))
        findings.summary = {
            "targets": len(fitts.targets),
            "hit_rate": fitts.hit_rate,
            "time_to_target": fitts.time_to_target,
            "bits_per_second": fitts.bits_per_second,
            "fitts_slope": fitts.slope,
            "fitts_intercept": fitts.intercept,
            "fitts_r2": fitts.r2,
            "standing_force": force,
        }
        for key in (key for key, value in findings.summary.items() if np.isnan(value)):
            findings.unmeasured[key] = "too few targets were hit, or they were all as difficult"
        findings.headline.append(
            f"The hand hits {fitts.hit_rate:.0%} of {len(fitts.targets)} targets, in "
            f"{fitts.time_to_target:.2f} s on average, at {fitts.bits_per_second:.1f} bits/s."
        )
        findings.add_number("targets hit", 100 * fitts.hit_rate, "%")
        findings.add_number("throughput", fitts.bits_per_second, "bits/s")
        findings.add_number("slope of Fitts's law", fitts.slope, "s/bit")
        if self.changed().keys() <= {"model", "duration"} and self.duration >= 60:
            longest, fewest = _LIMITS[self.model]
            require(findings, "share of targets that are hit", fitts.hit_rate, low=0.95)
            require(findings, "mean time to target, in s", fitts.time_to_target, high=longest)
            require(findings, "slope of Fitts's law, in s/bit", fitts.slope, 0.05, 0.2)
            require(findings, "throughput, in bits/s", fitts.bits_per_second, low=fewest)
            require(
                findings,
                f"no force builds up: its mean in the last {_LATE:g} s, in N",
                force,
                high=0.5,
            )
        else:
            findings.notes.append(
                "Nothing is claimed: our limits are for a minute of the usual task."
            )
        add_film(findings, recording, "The first targets, and the spikes of motor cortex.")
        findings.tables["targets"] = fitts.targets
        caption = f"The paths of up to {_PATHS_SHOWN} reaches, and the time taken for every target."
        findings.add_figure("fitts", partial(_figure, recording, fitts), caption)
        findings.add_section(
            "Do harder targets take longer?",
            "A target's index of difficulty is log2(1 + distance/diameter) bits. Its time runs "
            "from its appearance to the entry that was held. The throughput is the bits of all "
            "hits over the time spent on all targets, without the holds.",
            figures=["fitts"],
            tables=["targets"],
        )
        if len(recording.spikes):
            findings.include(analysis.analyze(recording))
        return findings


def _figure(recording: Recording, fitts: FittsLaw) -> Figure:
    figure, (plane, law) = new_figure(1, 2, panel=(4.2, 3.8))
    draw_paths(plane, recording.select(trials=slice(_PATHS_SHOWN)))
    table, trials = fitts.targets, recording.trials
    law.plot(table["bits"], table["time_to_target"], "o", ms=4, color=BLUE, label="hit")
    if (missed := ~table["hit"]).any():
        spent = (trials["stop"] - trials["go"])[missed]
        law.plot(table["bits"][missed], spent, "x", color=VERMILION, label="missed")
    if np.isfinite(fitts.slope):
        ends = table["bits"].agg(["min", "max"])
        label = f"Fitts's law: {fitts.intercept:.2f} s + {rounded(fitts.slope, 's/bit')}"
        law.plot(ends, fitts.intercept + fitts.slope * ends, color=BLACK, label=label)
    law.set(xlabel="index of difficulty (bits)", ylabel="time to target (s)", ylim=(0, None))
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure


if __name__ == "__main__":
    RandomTargetsProtocol.main()
