"""Time and memory of the whole analysis, from a tenth of a large session to all of it.

    python benchmarks/analysis_scaling.py [--largest 1000]

The largest has 1,000 units, 1,000 trials and 10 million spikes. The smaller ones have a tenth of
its spikes, by way of fewer units or of fewer trials. Each is measured in a process of its own,
from a saved recording to a written report.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from brianreach import analysis
from brianreach.analysis import report

TRIAL, ONSET, LAG, SPIKES_PER_UNIT_AND_TRIAL = 1.5, 0.8, 0.12, 10
MOST_SECONDS, MOST_MEGABYTES = 60, 2000


def write_session(units: int, trials: int, path: Path) -> None:
    """Minimum-jerk reaches, and cosine-tuned units that fire more as speed rises."""
    rng = np.random.default_rng(0)
    starts = TRIAL * np.arange(trials)
    angles, durations = np.radians(45 * np.arange(trials) % 360), rng.uniform(0.3, 0.45, trials)
    clock = np.arange(0, TRIAL, 0.005)
    phase = np.clip((clock - ONSET) / durations[:, np.newaxis], 0, 1)
    path_xy = (
        0.06 * phase**3 * (10 - 15 * phase + 6 * phase**2) * np.exp(1j * angles[:, np.newaxis])
    )
    kinematics = {"time": starts[:, np.newaxis] + clock, "x": path_xy.real, "y": path_xy.imag}

    count = units * trials * SPIKES_PER_UNIT_AND_TRIAL
    unit, trial = rng.integers(units, size=count), rng.integers(trials, size=count)
    tuning = np.cos(angles[trial] - rng.uniform(0, 2 * np.pi, units)[unit])
    in_burst = rng.random(count) < 0.25 * (1 + 0.9 * tuning)
    burst = ONSET - LAG + durations[trial] * rng.beta(3, 3, count)  # the shape of the speed
    times = starts[trial] + np.where(in_burst, burst, rng.uniform(0, TRIAL, count))
    analysis.Recording(
        trials=pd.DataFrame(
            {"start": starts, "stop": starts + TRIAL, "direction_deg": np.degrees(angles)}
        ),
        spikes=pd.DataFrame({"unit": unit, "time": times}),
        kinematics=pd.DataFrame({name: values.ravel() for name, values in kinematics.items()}),
    ).save(path)


def measure(path: Path) -> dict[str, float]:
    """Load, analyse and report."""
    wall, cpu = time.perf_counter(), time.process_time()
    recording = analysis.load(path)
    findings = analysis.analyze(recording)
    report.write_results(path.with_name("report"), findings)
    if skipped := [note for note in findings.notes if note.startswith("Skipped")]:
        raise RuntimeError(skipped[0])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "spikes": len(recording.spikes),
        "wall_s": time.perf_counter() - wall,
        "cpu_s": time.process_time() - cpu,
        "peak_MB": peak / (1e6 if sys.platform == "darwin" else 1e3),
        "lag_error_ms": 1000 * (findings.summary["common_lag"] - LAG),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--largest", type=int, default=1000, help="units, and trials")
    largest = parser.parse_args().largest
    if largest < 200:
        parser.error("--largest must be at least 200")
    rows = []
    context = multiprocessing.get_context("spawn")
    for units, trials in ((largest // 10, largest), (largest, largest // 10), (largest, largest)):
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
        ):
            path = Path(folder, "recording")
            pool.submit(write_session, units, trials, path).result()
            rows.append({"units": units, "trials": trials, **pool.submit(measure, path).result()})
    table = pd.DataFrame(rows)
    print(table.round(1).to_string(index=False))
    cost = table[["cpu_s", "peak_MB"]]
    growth = cost.iloc[-1] / cost.iloc[:-1].min()
    print("Ten times the spikes cost {:.1f} times the time and {:.1f} the memory.".format(*growth))
    within = (cost.iloc[-1] < [MOST_SECONDS, MOST_MEGABYTES]).all() and (growth <= 10).all()
    limits = f"{MOST_SECONDS} CPU-seconds, {MOST_MEGABYTES} MB and linear growth"
    print(f"{'Within' if within else 'NOT within'} {limits}.")
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main())
