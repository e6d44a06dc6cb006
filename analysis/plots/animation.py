"""A film of the arm, the hand's path and the spikes, side by side."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.patches import Circle
from PIL import Image

from brianreach.analysis import unit_labels
from brianreach.analysis.movement.accuracy import radius_of_targets, reach_paths
from brianreach.analysis.plots import saving
from brianreach.analysis.plots.style import (
    BLACK,
    COLOURS,
    GREY,
    direction_colour,
    new_figure,
    time_from,
)
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError

#: Metres, for a simulation whose model does not give ``metadata["arm"]["lengths"]``.
ARM_LENGTHS = (0.33, 0.33)
_FRAME = 0.05  # seconds of the recording, and of the film, for each frame
_BEFORE_GO = 0.2
_UNCHANGED = 1 + 3 * len(COLOURS)  # the place after the last colour of `_palette`
_MOST_TRIALS, _MOST_LAPS, _MOST_UNITS, _FRAMES_A_TRIAL, _DPI = 8, 3, 100, 30, 80


def animate(recording: Recording, population: str | None = None) -> bytes:
    """Make a film of one reach in each of up to eight directions, with up to 100 spiking units.

    Of a session without resets it shows the first trials, in their order.
    Reaches play in real time, or faster if they last over 1.5 s. The arm is drawn if its lengths
    are known or the recording is simulated, with the shoulder at the origin.

    Parameters
    ----------
    recording
        A recording with spikes and the hand's path.
    population
        Whose spikes to show. Left out, ``motor`` if there is one, and else every unit.

    Returns
    -------
    bytes
        A GIF. A notebook plays it, and ``Path("film.gif").write_bytes(film)`` saves it.
    """
    if population is None and "motor" in recording.populations:
        population = "motor"
    recording = recording.select(population=population)
    if recording.spikes.empty:
        raise DataError("an animation needs spikes, and these units have none")
    trials = _chosen_trials(recording)
    scene = _Scene(recording, trials)
    frames = (frame for trial in trials.to_dict("records") for frame in scene.play(trial))
    return saving.Film(_gif(frames))


def elbow_positions(hand: np.ndarray, lengths: tuple[float, float]) -> np.ndarray:
    """Where the flexed elbow of a right arm is. Points are x + iy, from the shoulder."""
    (upper, fore), reach = lengths, np.maximum(np.abs(hand), 1e-9)
    cosine = np.clip((upper**2 + reach**2 - fore**2) / (2 * upper * reach), -1, 1)
    return upper * np.exp(1j * (np.angle(hand) - np.arccos(cosine)))


class _Scene:
    """The figure. Its axes are drawn once, and each frame adds only what moves."""

    def __init__(self, recording: Recording, trials: pd.DataFrame) -> None:
        # The film starts a little before each go cue.
        cued = recording.replace(trials=trials.assign(go=trials["first"]))
        self._paths = reach_paths(cued)
        self._spikes, units, order = _raster(recording)
        self._lengths = _arm_lengths(recording)
        widths = [1, 1, 1.35] if self._lengths else [1, 1.35]
        figure, axes = new_figure(1, len(widths), panel=(3.3, 3.1), width_ratios=widths)
        figure.set_dpi(_DPI)
        self._canvas = FigureCanvasAgg(figure)
        plane, raster = axes[-2:]

        hand = np.concatenate([path["x"] + 1j * path["y"] for path in self._paths.values()])
        radius = radius_of_targets(recording)
        targets = trials.reindex(columns=["target_x", "target_y"]).dropna().to_numpy(float)
        for target in targets:
            plane.add_patch(Circle(100 * target, 100 * radius, fill=False, color=GREY))
        signals = recording.signals.reindex(columns=["time", "target_x", "target_y"]).dropna()
        self._goal = signals["time"], (signals["target_x"] + 1j * signals["target_y"]).to_numpy()
        self._target = self._line(plane, marker="+", ms=12, mew=2, color=BLACK)
        _frame(
            plane,
            "cursor" if _is_cursor(recording) else "hand",
            np.append(hand, targets @ [1, 1j]),
            1.5 * radius,
        )
        self._trails = [self._line(axis, lw=1.8) for axis in axes[:-1]]
        self._hand = self._line(plane, marker="o", color=BLACK)
        if self._lengths:
            _frame(axes[0], "arm", np.r_[0, hand, elbow_positions(hand, self._lengths)], 0.04)
            self._arm = self._line(axes[0], marker="o", lw=4, color=GREY, mfc=BLACK, mec=BLACK)
        raster.set(
            title="spikes",
            xlabel=time_from("go" if "go" in recording.trials else "start"),
            ylabel=f"unit{order}",
            xlim=(
                (trials["first"] - trials["zero"]).min(),
                (trials["stop"] - trials["zero"]).max(),
            ),
            ylim=(-1, units),
        )
        height = np.clip(130 / units, 1.8, 8)
        self._dots = self._line(raster, marker="|", ls="none", ms=height, color=BLACK)
        saving.draw(self._canvas)
        self._palette = _palette()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def play(self, trial: dict[str, Any]) -> Iterator[Image.Image]:
        """The frames of one trial. Its path then stays in the background."""
        path, colour = self._paths[trial["trial"]], direction_colour(trial["direction_deg"])
        time, hand = trial["first"] + path["time"].to_numpy(), (path["x"] + 1j * path["y"]).values
        spikes = self._spikes[self._spikes["time"].between(trial["first"], trial["stop"])]
        count = int(np.clip(round((time[-1] - time[0]) / _FRAME), 1, _FRAMES_A_TRIAL))
        for line in self._trails:
            line.set_color(colour)
        # The raster is drawn once, and each frame uncovers more of it.
        self._canvas.restore_region(self._background)
        _draw(self._dots, spikes["time"].to_numpy() - trial["zero"], spikes["row"].to_numpy())
        raster, to_pixels = self._picture(), self._dots.axes.transData.transform
        left = int(self._dots.axes.bbox.x0)
        for now in np.linspace(time[0], time[-1], count + 1)[1:]:
            self._canvas.restore_region(self._background)
            trail = 100 * hand[time <= now]
            for line in self._trails:
                _draw(line, trail.real, trail.imag)
            if now == time[-1]:
                self._background = self._canvas.copy_from_bbox(self._canvas.figure.bbox)
            if len(self._goal[0]):  # the target moves, or is one of many
                goal = 100 * self._goal[1][self._goal[0].searchsorted(now, "right") - 1]
                _draw(self._target, [goal.real], [goal.imag])
            _draw(self._hand, trail.real[-1:], trail.imag[-1:])
            if self._lengths:
                elbow = 100 * elbow_positions(trail[-1:] / 100, self._lengths)
                joints = np.r_[0, elbow, trail[-1]]
                _draw(self._arm, joints.real, joints.imag)
            frame, right = self._picture(), int(to_pixels((now - trial["zero"], 0))[0]) + 1
            frame.paste(raster.crop((left, 0, max(left, right), raster.height)), (left, 0))
            yield frame

    def _picture(self) -> Image.Image:
        pixels = self._canvas.buffer_rgba()
        image = Image.frombytes("RGB", self._canvas.get_width_height(), pixels, "raw", "RGBX")
        return image.quantize(palette=self._palette, dither=Image.Dither.NONE)

    @staticmethod
    def _line(axis: Any, **style: Any) -> Any:
        return axis.plot([], [], animated=True, **style)[0]


def _gif(frames: Iterator[Image.Image]) -> bytes:
    """Each frame holds only what changed. Pillow would find that out too, but far more slowly."""
    first, changes = next(frames), []
    before = np.asarray(first)
    for frame in frames:
        now = np.asarray(frame)
        frame.frombytes(np.where(now == before, np.uint8(_UNCHANGED), now))
        changes.append(frame)
        before = now
    film = io.BytesIO()
    options: dict[str, Any] = {"transparency": _UNCHANGED, "disposal": 1, "optimize": False}
    options |= {"duration": 1000 * _FRAME, "loop": 0}
    first.save(film, "GIF", save_all=True, append_images=changes, **options)
    return film.getvalue()


def _draw(line: Any, x: Any, y: Any) -> None:
    line.set_data(x, y)
    line.axes.draw_artist(line)


def _frame(axis: Any, title: str, points: np.ndarray, margin: float) -> None:
    """Square limits, in centimetres, around some points."""
    x, y = 100 * points.real, 100 * points.imag
    half = 0.53 * max(np.ptp(x), np.ptp(y), 0.1) + 100 * margin
    xlim, ylim = ((v.min() + v.max()) / 2 + np.array([-half, half]) for v in (x, y))
    axis.set(title=title, xlabel="x (cm)", ylabel="y (cm)", xlim=xlim, ylim=ylim, aspect="equal")


def _chosen_trials(recording: Recording) -> pd.DataFrame:
    """The first trial of each direction, with the time that is its ``zero`` and its ``first``."""
    trials = recording.trials[recording.trials["trial"].isin(list(reach_paths(recording)))]
    if trials.empty:
        raise DataError("an animation needs trials with a hand path; with_reaches can find them")
    aimed = "direction_deg" in trials and trials["direction_deg"].notna().any()
    unbroken = recording.simulated and recording.metadata.get("resets") == []
    if aimed and not unbroken:
        trials = trials.dropna(subset="direction_deg").drop_duplicates("direction_deg")
        trials = _evenly(trials.sort_values("direction_deg"), _MOST_TRIALS)
    else:
        trials = trials.head(_MOST_LAPS if "lap" in trials else _MOST_TRIALS)
        trials = trials.assign(direction_deg=45 * np.arange(len(trials)))  # only for the colours
    zero = trials["go"].fillna(trials["start"]) if "go" in trials else trials["start"]
    return trials.assign(zero=zero, first=np.maximum(zero - _BEFORE_GO, trials["start"]))


def _raster(recording: Recording) -> tuple[pd.DataFrame, int, str]:
    """The shown units' spikes as ``time, row``; how many rows; and their order, in words."""
    spikes, units = recording.spikes, recording.units
    units = units[units["unit"].isin(unit_labels.distinct(spikes["unit"]))]
    order = ", by preferred direction"
    if "nominal_direction_deg" in units and units["nominal_direction_deg"].notna().all():
        units = units.sort_values("nominal_direction_deg", kind="stable")
    elif "direction_deg" in recording.trials:
        pull = np.exp(1j * np.radians(recording.trials.set_index("trial")["direction_deg"]))
        votes = (pull - pull.mean()).reindex(recording.trial_at(spikes["time"].to_numpy()))
        sums = votes.groupby(spikes["unit"].to_numpy()).sum().reindex(units["unit"])
        units = units.iloc[np.argsort(np.angle(sums) % (2 * np.pi), kind="stable")]
    else:
        order = ""
    shown = pd.Index(_evenly(units, _MOST_UNITS)["unit"])
    rows = pd.DataFrame({"time": spikes["time"], "row": unit_labels.indices(spikes["unit"], shown)})
    return rows[rows["row"] >= 0], len(shown), order


def _evenly(table: pd.DataFrame, most: int) -> pd.DataFrame:
    count = min(most, len(table))
    return table.iloc[np.arange(count) * len(table) // count]


def _is_cursor(recording: Recording) -> bool:
    return "brain_control" in recording.metadata


def _arm_lengths(recording: Recording) -> tuple[float, float] | None:
    if _is_cursor(recording):
        return None
    if "lengths" in recording.metadata.get("arm", {}):
        upper, fore = recording.metadata["arm"]["lengths"]
        return upper, fore
    return ARM_LENGTHS if "model" in recording.metadata else None


def _palette() -> Image.Image:
    """Each colour in a few tints. One small palette for all frames keeps the file small."""
    inks = np.array([to_rgb(colour) for colour in COLOURS])
    tints = [1 - strength * (1 - inks) for strength in (1, 0.7, 0.35)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * np.vstack([[1, 1, 1], *tints])).astype(np.uint8).tobytes())
    return palette
