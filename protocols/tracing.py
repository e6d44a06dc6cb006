"""Drawing a figure: the power law of the hand and of the population vector, with a control."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLUE, GREY, VERMILION, new_figure
from brianreach.analysis.reporting.wording import rounded
from brianreach.errors import DataError, ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared.spiking_cortex import AUTHOR, add_film, require
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.tracing import LARGEST_RADIUS, SHAPES, Tracing

#: The mean lap is taken in bins of about so many seconds, and is kept below so many Hz.
_BIN, _HIGHEST = 0.005, 4.0
_PACES = {"law": "target paced by the law", "even": "control: an even pace"}
_COLOURS = {"target": GREY, "hand": BLUE, "vector": VERMILION}


@dataclass(frozen=True, kw_only=True)
class TracingProtocol(Protocol):
    """The loop draws a figure: the power law of its hand and population vector, and a control."""

    model: str = parameter(
        "regular", "whether the loop has regular or lifelike cells", choices=("regular", "lifelike")
    )
    shape: str = parameter("ellipse", "shape that the target traces", choices=tuple(SHAPES))
    speed: float = parameter(0.2, "the target's mean speed", unit="m/s", low=0.02, high=0.6)
    laps: int = parameter(8, "number of laps that are averaged, after a first one", low=1, high=200)

    def setup(self) -> tuple[SpikingCortex, Tracing]:
        task = Tracing(shape=self.shape, speed=self.speed, duration=1000)
        duration = sum(lap.duration for lap in task.trials()[:2])
        duration += (self.laps - 1) * task.trials()[1].duration
        model = SpikingCortex(preset=self.model, recorded=("motor",))
        return model, task.replace(duration=round(duration, 6))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        if len(recording.trials) < 2:
            raise ParameterError("the session is too short for a second lap: raise --laps")
        even = run.simulate(task=run.task.replace(exponent=0))
        laps = {"law": mean_lap(recording), "even": mean_lap(even)}
        rows = [
            {"pace": pace, "path": name, **_measured(path, paths["hand"], run.seed)}
            for pace, paths in laps.items()
            for name, path in paths.items()
        ]
        table = pd.DataFrame(rows)
        exponent = table.set_index(["pace", "path"])["exponent"]
        findings = Findings(f"The {self.model} loop traces the {self.shape}", AUTHOR)
        for row in rows:
            stem = f"{row['path']}_{'even_' * (row['pace'] == 'even')}"
            findings.summary |= {f"{stem}{key}": row[key] for key in ("exponent", "lead")}
        findings.headline.append(
            f"Speed goes as the radius to the power {exponent['law', 'hand']:.2f} for the hand and "
            f"{exponent['law', 'vector']:.2f} for the population vector, when the target's power "
            f"is 1/3. With an evenly paced target they are "
            f"{rounded(exponent['even', 'hand'])} and {rounded(exponent['even', 'vector'])}."
        )
        findings.add_number("the hand's exponent", exponent["law", "hand"])
        findings.add_number(
            "the hand's exponent with an evenly paced target", exponent["even", "hand"]
        )
        if self.shape != "spiral" and "speed" not in self.changed():
            for name in ("hand", "vector"):
                require(findings, f"the {name}'s exponent", exponent["law", name], 0.23, 0.4)
            claim = "the hand's exponent with an evenly paced target"
            require(findings, claim, exponent["even", "hand"], high=0.17)
        else:
            findings.notes.append(
                "Nothing is claimed: our limits are for ellipse and eight at 0.2 m/s."
            )
        add_film(
            findings, recording, "The hand follows the target (+), beside motor cortex's spikes."
        )
        findings.tables["power_law"] = table
        caption = "The mean lap, and its speed against its radius of curvature."
        findings.add_figure("power_law", partial(_figure, laps, exponent), caption)
        findings.add_section(
            "Does the loop obey the two-thirds power law?",
            "The law is an exponent of 1/3. The loop has no rule for it: the control shows how "
            "much it adds by rounding off corners, and the rest is inherited from the target. Each "
            f"path is the mean of the laps after the first, below {_HIGHEST:g} Hz, and its "
            f"radius is bounded at {LARGEST_RADIUS:g} m. The population vector sums spikes along "
            "each cell's true preferred direction, and is scaled to the hand's mean speed. A lead "
            "is that over the hand, in seconds. The table also gives the fit to filtered noise, "
            "and the chance that the law would describe such noise as well as it does the path.",
            figures=["power_law"],
            tables=["power_law"],
        )
        return findings


def mean_lap(recording: Recording) -> dict[str, Recording]:
    """The target's, the hand's and the population vector's paths. Each has its lap as one trial."""
    laps, signals, hand = recording.trials.iloc[1:], recording.signals, recording.kinematics
    motor = recording.select(population="motor")
    if motor.spikes.empty:
        raise DataError("no cell of motor fired, so there is no population vector")
    axes = np.exp(1j * np.radians(motor.units.set_index("unit")["motor_axis_deg"]))
    totals = {
        "target": (signals["time"], signals["target_x"] + 1j * signals["target_y"]),
        "hand": (hand["time"], hand["x"] + 1j * hand["y"]),
        "vector": (motor.spikes["time"], axes[motor.spikes["unit"]].cumsum()),
    }
    period = (laps["stop"] - laps["start"]).mean()
    bins = round(period / _BIN)
    edges, step = np.linspace(laps["start"], laps["stop"], bins + 1), period / bins
    velocities = {}
    for name, total in totals.items():
        rate = np.diff(np.interp(edges, *total), axis=0).mean(axis=1) / step
        kept = np.abs(np.fft.fftfreq(bins, step)) <= _HIGHEST
        velocities[name] = np.fft.ifft(np.fft.fft(rate - rate.mean()) * kept)
    velocities["vector"] *= np.abs(velocities["hand"]).mean() / np.abs(velocities["vector"]).mean()
    paths = {}
    for name, velocity in velocities.items():
        # Three laps, so that the one in the middle is clear of the smoothing's edges.
        velocity = np.tile(velocity, 3)
        place = np.cumsum(velocity) * step
        place -= place.mean()
        path = {"x": place.real, "y": place.imag, "vx": velocity.real, "vy": velocity.imag}
        paths[name] = Recording(
            trials=pd.DataFrame({"start": [period], "stop": [2 * period]}),
            kinematics=pd.DataFrame({"time": step * np.arange(3 * bins), **path}),
        )
    return paths


def _measured(path: Recording, hand: Recording, seed: int) -> dict[str, float]:
    law = analysis.power_law(path, LARGEST_RADIUS, seed=seed).iloc[0]
    own, other = (
        np.fft.fft(one.kinematics["vx"] + 1j * one.kinematics["vy"]) for one in (path, hand)
    )
    match = np.fft.ifft(own.conj() * other).real[: len(own) // 3]
    period, time = path.trials["start"].iloc[0], path.kinematics["time"][match.argmax()]
    lead = (time + period / 2) % period - period / 2
    fit = {"exponent": law["exponent"], "r2": law["r2"], "lead": round(lead, 6) + 0.0}
    return fit | law.filter(like="noise_").to_dict()


def _figure(laps: dict[str, dict[str, Recording]], exponent: pd.Series) -> Figure:
    figure, axes = new_figure(2, 2, panel=(4.2, 3.8), sharex="row", sharey="row")
    for (plane, law), (pace, paths) in zip(axes.T, laps.items(), strict=True):
        for name, path in paths.items():
            plane.plot(100 * path.kinematics["x"], 100 * path.kinematics["y"], color=_COLOURS[name])
            bends = 100 * analysis.hand_curvature(path, LARGEST_RADIUS)[["radius", "speed"]]
            label = f"{'population ' * (name == 'vector')}{name}: {exponent[pace, name]:z.2f}"
            law.loglog(bends["radius"], bends["speed"], color=_COLOURS[name], label=label)
        plane.set(title=_PACES[pace], xlabel="x (cm)", ylabel="y (cm)", aspect="equal")
        law.set(xlabel="radius of curvature (cm)", ylabel="speed (cm/s)")
        for axis in (law.xaxis, law.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        law.legend(title="exponent", frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.25))
    return figure


if __name__ == "__main__":
    TracingProtocol.main()
