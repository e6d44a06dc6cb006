"""One planted session, and the ways in which labs save such a thing."""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy.io

from brianreach import analysis

RATE, BIN, GO = 40.0, 0.05, 0.2


def cell(items, shape=-1):
    cells = np.empty(len(items), object)
    for index, item in enumerate(items):
        cells[index] = item
    return cells.reshape(shape)


def structs(**fields):
    array = np.empty(len(next(iter(fields.values()))), [(name, object) for name in fields])
    for name, items in fields.items():
        array[name] = cell(list(items))
    return array


@dataclass
class Session:
    """Trials of 1 s, out and back by 8 cm. The root of unit n's rate is a cosine about 360 n/N.

    Spikes are evenly spaced, so a right reading recovers the directions almost exactly.
    """

    units: int = 12
    degrees: np.ndarray = field(default_factory=lambda: np.tile(np.arange(8) * 135.0 % 360, 3))

    def __post_init__(self):
        count = len(self.degrees)
        self.start = np.arange(count) * 1.0
        self.preferred = np.arange(self.units) * 360 / self.units
        turn = np.radians(self.degrees[:, None] - self.preferred)
        rates = RATE * (1 + 0.4 * np.cos(turn)) ** 2 / 1.08
        fired = np.vstack([np.zeros(self.units), rates.cumsum(axis=0)])
        self.trains = [
            np.interp(np.arange(0.1 + 0.8 * n / self.units, own[-1]), own, range(count + 1)).round(
                5
            )
            for n, own in enumerate(fired.T)
        ]
        edges = np.arange(round(count / BIN) + 1) * BIN
        self.counts = np.transpose([np.histogram(own, edges)[0] for own in self.trains])
        self.centres = (edges[:-1] + BIN / 2).round(6)
        self.cube = self.counts.reshape(count, -1, self.units)
        phase = self.centres % 1
        reach = 0.08 * np.sin(np.pi * np.clip((phase - 0.25) / 0.75, 0, 1)) ** 2
        angle = np.radians(self.degrees)[self.centres.astype(int)]
        self.path = np.column_stack([reach * np.cos(angle), reach * np.sin(angle)]).round(6)

    @property
    def spikes(self):
        units = np.repeat(range(self.units), [len(own) for own in self.trains])
        return pd.DataFrame({"unit": units, "time": np.concatenate(self.trains)})

    @property
    def trials(self):
        times = {"start": self.start, "stop": self.start + 1, "go": self.start + GO}
        return pd.DataFrame(times).assign(direction=self.degrees)

    @property
    def hand(self):
        return pd.DataFrame({"time": self.centres, "x": self.path[:, 0], "y": self.path[:, 1]})

    def folder(self, path, **changed):
        """Write spikes, kinematics and trials, or these in their place; None leaves one out."""
        path.mkdir(exist_ok=True)
        tables = {"spikes": self.spikes, "kinematics": self.hand, "trials": self.trials} | changed
        for name, table in tables.items():
            if table is not None:
                table.to_csv(path / f"{name}.csv", index=False)
        return path

    def fault(self, recording):
        """What is wrong with a reading of this session, in words; nothing if it is right."""
        if len(recording.units) != self.units:
            return f"{len(recording.units)} units"
        session = analysis.prepare(recording)
        with warnings.catch_warnings(action="ignore"):
            tuning = analysis.cosine_tuning(session)
        found = tuning["preferred_direction_deg"].to_numpy()
        # Labels with a probe's or an area's name may sort otherwise.
        if pd.api.types.is_numeric_dtype(tuning["unit"]):
            off = np.abs(analysis.angle_difference(found, self.preferred))
        else:
            off = np.abs(analysis.angle_difference(found[:, None], self.preferred)).min(axis=0)
        if not off.max() < 6:
            return f"directions are up to {off.max():.0f} degrees off"
        if not tuning["r2"].min() > 0.95:
            return f"r2 is as low as {tuning['r2'].min():.2f}"
        if abs((rate := analysis.window_rates(session).mean().mean()) / RATE - 1) > 0.05:
            return f"{rate:.1f} spikes/s"
        return ""


class Noisy:
    """Poisson units at about 20 spikes/s, in trials end to end that reach 8 cm and come back."""

    GO = 0.2
    folder, spikes, hand = Session.folder, Session.spikes, Session.hand

    def __init__(self, seed=0, units=12, targets=8, repeats=4, ragged=False, width=0.02):
        rng = np.random.default_rng(seed)
        self.units, self.width = units, width
        self.degrees = rng.permutation(np.tile(np.arange(targets) * 360 / targets, repeats))
        count = len(self.degrees)
        self.bins = round(1.6 / width) + rng.integers(0, 9, count) * ragged
        self.lengths = self.bins * width
        self.start = np.cumsum(self.lengths) - self.lengths
        trial = np.repeat(np.arange(count), self.bins)
        self.centres = (np.arange(len(trial)) + 0.5) * width
        since, aim = self.centres - self.start[trial], np.radians(self.degrees)[trial]
        out, back = (np.sin(np.pi / 2 * np.clip((since - t) / 0.4, 0, 1)) ** 2 for t in (0.3, 1))
        self.path = 0.08 * (out - back)[:, None] * np.column_stack([np.cos(aim), np.sin(aim)])
        self.preferred = np.arange(units) * 360 / units
        drive = np.cos(aim[:, None] - np.radians(self.preferred)) * (since < 0.9)[:, None]
        self.counts = rng.poisson(20 * (1 + 0.8 * drive) * width)
        firsts = (np.repeat(self.centres - width / 2, own) for own in self.counts.T)
        self.trains = [np.sort(own + width * rng.random(len(own))) for own in firsts]
        times = {"start": self.start, "stop": self.start + self.lengths, "go": self.start + self.GO}
        self.trials = pd.DataFrame(times).assign(direction_deg=self.degrees)

    def cut(self, rows):
        return np.split(rows, np.cumsum(self.bins)[:-1])

    @property
    def trains_by_trial(self):
        parts = [np.split(own, own.searchsorted(self.start[1:])) for own in self.trains]
        return [[own[n] - start for own in parts] for n, start in enumerate(self.start)]

    def recording(self, **changed):
        """Built from tables, so that nothing has checked it."""
        tables = {"spikes": self.spikes, "kinematics": self.hand, "trials": self.trials}
        return analysis.Recording(**tables | changed)


def save_mat(folder, **variables):
    scipy.io.savemat(path := folder / "s.mat", variables)
    return path
