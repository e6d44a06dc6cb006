"""Sessions of several designs, with noiseless reaches and independent Poisson cells.

They are made in NumPy alone, so that they share nothing with the analyses or the models.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from brianreach.analysis import Recording

DESIGNS = (
    *("center-out", "two distances", "random targets", "phases", "unequal repeats"),
    *("overlapping trials", "gaps", "five units"),
)
#: Seconds: the clock's step, a reach's duration, and how far tuned cells lead the hand.
STEP, REACH, LEAD = 0.01, 0.4, 0.15
#: The root of a cell's rate gains this for each m/s along its preferred direction, and of speed.
DEPTH, SPEED_TERM = 5.0, 4.0
RING = np.exp(2j * np.pi * np.arange(8) / 8)


class Planted(NamedTuple):
    """A recording, and the true rates (samples, units) and velocity at each `time`."""

    recording: Recording
    time: np.ndarray
    rates: np.ndarray
    velocity: np.ndarray


def bell(time, duration=REACH):
    """The speed of a minimum-jerk reach of length 1."""
    phase = np.clip(time / duration, 0, 1)
    return 30 * phase**2 * (1 - phase) ** 2 / duration


def poisson_spikes(rates, rng):
    """A spikes table from rates (samples, units)."""
    counts = rng.poisson(rates * STEP)
    sample, unit = (np.repeat(at, counts[counts > 0]) for at in np.nonzero(counts))
    return pd.DataFrame({"unit": unit, "time": (sample + rng.random(len(sample))) * STEP})


def _reaches(design, repeats, rng):
    """Each trial's origin and target as x + iy, its phase, and the seconds between trials."""
    if design == "random targets":
        points = rng.uniform(-0.1, 0.1, (8 * repeats + 1, 2)) @ [1, 1j]
        return points[:-1], points[1:], "one", 1.0
    if design == "overlapping trials":  # a star of eight points, traced with hardly a rest
        points = 0.055 * RING[3 * np.arange(8 * repeats + 1) % 8]
        return points[:-1], points[1:], "one", 0.6
    targets = 0.1 * np.tile(RING, repeats)
    half = np.arange(len(targets)) >= len(targets) / 2
    if design == "two distances":
        targets *= np.where(half, 1.2, 0.6)
    if design == "unequal repeats":
        targets = targets[(np.arange(len(targets)) < 32) | (np.arange(len(targets)) % 8 < 4)]
    phase = np.where(half, "field", "baseline") if design == "phases" else "one"
    targets = targets if design == "phases" else rng.permutation(targets)
    return 0 * targets, targets, phase, 2.5


def planted_design(design="center-out", tuned=1.0, seed=0, units=60, repeats=16, lags=LEAD):
    """Cells follow eq. 1 of Moran & Schwartz, scaled by `tuned`. At 0 each keeps one rate."""
    rng = np.random.default_rng(seed)
    origins, targets, phase, period = _reaches(design, repeats, rng)
    units = 5 if design == "five units" else units
    time = (np.arange(round((len(targets) * period + 2) / STEP)) + 0.5) * STEP
    starts = 1 + period * np.arange(len(targets))
    leaves = starts + (0.8 if period > 1 else (period - REACH) / 2)
    trials = pd.DataFrame({"start": starts, "stop": starts + period, "go": leaves - 0.1})
    trials = trials.assign(target_x=targets.real, target_y=targets.imag, phase=phase)
    trials["direction_deg"] = np.degrees(np.angle(targets - origins)).round(6) % 360
    # In a field the hand lands 20 degrees off, and every cell fires half as much again.
    field = (trials["phase"] == "field").to_numpy()
    trial = np.clip(np.searchsorted(starts, time) - 1, 0, None)
    profile = bell(time - leaves[trial])
    if period > 1:
        profile -= bell(time - starts[trial] - 1.7, 0.6)  # back to the center
    velocity = ((targets - origins) * np.exp(0.35j * field))[trial] * profile
    position = origins[0] + (np.cumsum(velocity) - velocity / 2) * STEP
    baseline, preferred = rng.lognormal(np.log(20), 0.4, units), rng.uniform(0, 2 * np.pi, units)
    lags = np.broadcast_to(lags, units)
    ahead = np.transpose([np.interp(time + lag, time, velocity) for lag in lags])
    drive = DEPTH * (ahead * np.exp(-1j * preferred)).real + SPEED_TERM * np.abs(ahead)
    rates = (np.sqrt(baseline) + tuned * drive) ** 2 * (1 + 0.5 * field[trial, np.newaxis])
    spikes, observed = poisson_spikes(rates, rng), pd.DataFrame()
    hand = pd.DataFrame({"time": time, "x": position.real, "y": position.imag})
    if design == "overlapping trials":
        trials = trials.assign(start=starts - 0.15, stop=starts + period + 0.15)
    if design == "gaps":  # firing is lost late in every trial, and with the hand in every ninth
        lost = np.where(np.arange(len(starts)) % 9 == 4, 0.9, 1.6) + starts
        spans = np.column_stack([np.append(0, starts + 2), np.append(lost, time[-1])])
        observed = pd.DataFrame(np.tile(spans, (units, 1)), columns=["start", "stop"])
        observed["unit"] = np.arange(units).repeat(len(spans))
        spikes = spikes[np.searchsorted(spans.ravel(), spikes["time"]) % 2 == 1]
        hand = hand[(trial % 9 != 4) | (np.abs(time - starts[trial] - 1) > 0.1)]
    truth = {"unit": range(units), "truth_deg": np.degrees(preferred), "lag": lags}
    recording = Recording(
        trials=trials.drop(columns=[] if field.any() else "phase"),
        units=pd.DataFrame(truth),
        kinematics=hand,
        spikes=spikes,
        observed=observed,
    )
    return Planted(recording, time, rates, velocity)


def askew_reaches(errors_deg, phases, directions_deg=90.0):
    """A session without units, whose straight reaches miss their directions by these errors."""
    starts, time = 1.5 * np.arange(len(errors_deg)), (np.arange(100) + 0.5) * STEP
    along = 0.1 * np.cumsum(bell(time - 0.3)) * STEP
    path = np.outer(np.exp(1j * np.radians(directions_deg + errors_deg)), along).ravel()
    events = {"start": 0, "stop": 1, "go": 0.2, "move_onset": 0.34, "move_end": 0.66}
    trials = pd.DataFrame({name: starts + at for name, at in events.items()})
    hand = {"time": np.add.outer(starts, time).ravel(), "x": path.real, "y": path.imag}
    return Recording(
        trials=trials.assign(direction_deg=directions_deg, phase=phases),
        kinematics=pd.DataFrame(hand),
    )
