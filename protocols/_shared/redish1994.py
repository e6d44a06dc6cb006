"""What the protocols of Redish & Touretzky 1994 measure."""

from typing import Any

import numpy as np
import pandas as pd

from brianreach import _moved, analysis
from brianreach.analysis.readout.array_vectors import decode_vectors, trial_vectors
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import circular_sd
from brianreach.models.redish1994 import VectorArithmetic
from brianreach.running.protocol import Run
from brianreach.tasks.vectors import LoadedReach, VectorSum

PAPER = "redish1994"
#: Section 6.3's accuracy.
ACCURACY = 0.075
#: Seconds of rest that give each cell's resting rate.
REST = 4.0
#: The cells in each half of Fig. 5, and the level of the test of their uniformity.
SAMPLE, LEVEL = 100, 0.05
#: A short task for variants of the model.
BRIEF = LoadedReach(directions=3, target_on=0, duration=0.6, rest=True)
NAMES = {"goal": "goal array", "load": "load array", "motor": "motor cortex", "area5": "area 5"}
PRESET_HELP = (
    "the paper's parameters (printed); wider connections, which cancel the load (corrected); or "
    "the latter with fewer connections (sparse) or with varied baselines and gains (varied)"
)


def steady_rates(recording: Recording) -> pd.DataFrame:
    """Each trial's rates from a sixth of the way into the goal's time to the trial's end."""
    length = float((recording.trials["stop"] - recording.trials["target_on"]).min())
    return analysis.window_rates(recording, "target_on", (length / 6, length))


def resting_rates(run: Run, duration: float, model: VectorArithmetic | None = None) -> pd.Series:
    """Each cell's rate with no goal and no load, in a run of the same network."""
    rest = VectorSum(goal=(0, 0), load=(0, 0), duration=duration)
    return steady_rates(run.simulate(model, rest)).mean()


def units_of(table: pd.DataFrame, population: str) -> pd.DataFrame:
    """One population's rows."""
    return table[table["population"] == population]


def arithmetic(recording: Recording, rates: pd.DataFrame, resting: pd.Series) -> pd.DataFrame:
    """For each trial and array, the vector that it should hold and the one that it does.

    The error is the distance between them over the length of the first; NaN where that is zero.
    """
    goal, load = trial_vectors(recording, "goal"), trial_vectors(recording, "load")
    sign = -1 if recording.metadata["model"]["parameters"]["subtract_load"] else 1
    motor = goal + sign * load
    tables = []
    for name, true in {"goal": goal, "load": load, "motor": motor, "area5": motor + load}.items():
        found = decode_vectors(rates, units_of(recording.units, name), resting)
        length = np.where(np.abs(true) > 1e-9, np.abs(true), np.nan)
        columns: dict[str, Any] = {"trial": recording.trials["trial"], "population": name}
        columns |= {"expected_x": true.real, "expected_y": true.imag}
        columns |= {"decoded_x": found.real, "decoded_y": found.imag}
        tables.append(pd.DataFrame({**columns, "error": np.abs(found - true) / length}))
    return pd.concat(tables, ignore_index=True)


def mean_error(vectors: pd.DataFrame, population: str = "motor") -> float:
    """The mean error of one array in a table from `arithmetic`."""
    return float(units_of(vectors, population)["error"].mean())


def variant(run: Run, model: VectorArithmetic, seed: int | None = None) -> dict[str, float]:
    """The accuracy and the axes of another model, in the `BRIEF` task."""
    recording = run.simulate(model, BRIEF, seed)
    rates = steady_rates(recording)
    vectors = arithmetic(recording, rates, rates.iloc[-1])
    return {
        "error": mean_error(vectors),
        "axis_sd_deg": circular_sd(axis_angles(recording.units, "motor")),
        "area5_error": mean_error(vectors, "area5"),
        "area5_goal_to_load": goal_to_load(recording.units, "area5"),
    }


def axis_angles(axes: pd.DataFrame, population: str) -> np.ndarray:
    """Degrees from each cell's goal axis to its load axis, for cells that have both."""
    cells = units_of(axes, population).query("goal_gain > 0 and load_gain > 0")
    return ((cells["load_axis_deg"] - cells["goal_axis_deg"]) % 360).dropna().to_numpy()


def uniformity(angles_deg: np.ndarray) -> float:
    """The p value of Kuiper's test that angles are uniform, by Stephens's approximation.

    Unlike Rayleigh's test, it also sees axes that are parallel and opposed in equal numbers.
    """
    if not (n := len(angles_deg)):
        return np.nan
    excess = np.arange(n) / n - np.sort(np.asarray(angles_deg) % 360) / 360
    distance = (np.ptp(excess) + 1 / n) * (np.sqrt(n) + 0.155 + 0.24 / np.sqrt(n))
    squares = (np.arange(1, 101) * distance) ** 2
    return float(np.clip(2 * np.sum((4 * squares - 1) * np.exp(-2 * squares)), 0, 1))


def share_uniform(angles_deg: np.ndarray) -> float:
    """The share of 400 samples, each as large as the monkey's, that pass as uniform."""
    rng = np.random.default_rng(0)
    samples = (rng.permutation(angles_deg)[:SAMPLE] for _ in range(400))
    return float(np.mean([uniformity(sample) > LEVEL for sample in samples]))


def goal_to_load(axes: pd.DataFrame, population: str) -> float:
    """Section 6.2's ratio: the mean length of the goal axes over that of the load axes."""
    cells = units_of(axes, population)
    load = cells["load_gain"].mean()
    return float(cells["goal_gain"].mean() / load) if load > 0 else np.nan


def step_response(recording: Recording, population: str, edges: np.ndarray) -> np.ndarray:
    """The decoded vector along the goal, between times from the goal's onset.

    It is 0 at the level before the goal, and 1 at the level in `steady_rates`' window.
    """
    trials, units = recording.trials, units_of(recording.units, population)
    spikes = recording.select(population=population).spikes
    trial = recording.trial_at(spikes["time"].to_numpy())
    since = np.round(spikes["time"].to_numpy() - trials["target_on"].to_numpy()[trial], 9)
    preferred = units.set_index("unit")["nominal_direction_deg"].loc[spikes["unit"]].to_numpy()
    along = np.cos(np.radians(preferred - trials["direction_deg"].to_numpy()[trial]))

    def level(times: Any) -> np.ndarray:
        return np.histogram(since, np.round(times, 9), weights=along)[0] / np.diff(times)

    hold, length = (trials["target_on"] - trials["start"])[0], since.max(initial=1e-3)
    before, after = level([-hold, -1e-9]), level([length / 6, length])
    with np.errstate(invalid="ignore", divide="ignore"):
        return (level(edges) - before) / (after - before)


__getattr__ = _moved.forwarding(__name__)
