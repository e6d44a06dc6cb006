"""`brain_control`: calibrate a decoder on a model subject, and then let it steer a cursor."""

import os
from collections import deque
from typing import Any

import numpy as np

from brianreach.analysis.decoders.interface import Decoder, checked_decoder, checked_velocity
from brianreach.analysis.decoders.loading import DECODERS, load_decoder
from brianreach.analysis.recording import Recording
from brianreach.engine.planning.carrying import Continuation
from brianreach.engine.probing.probes import Probes
from brianreach.engine.simulation import simulate
from brianreach.engine.stepper import LiveTrial, Stepper
from brianreach.errors import ParameterError, keep_finished, set_aside
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.running.brain.cursor import Cursor
from brianreach.running.brain.implant import Implant
from brianreach.running.brain.settings import GO, BrainControl, subject


def brain_control(
    decoder: Decoder | str,
    *,
    units: int = 100,
    bin_width: float | None = None,
    seed: int = 0,
    model: SpikingCortex | None = None,
    backend: str = "standalone",
    progress: bool = True,
    record: Any = None,
    interventions: Any = None,
    **settings: Any,
) -> Recording:
    """Fit a decoder to open-loop trials, and then let it steer a cursor that the subject watches.

    Parameters
    ----------
    decoder
        An object with ``fit(counts, velocity)``, ``reset()`` and ``predict(counts)``; or the name
        of one of ours, or of a Python file.
    bin_width
        Seconds. Left out, it is that of one of our decoders, or else 0.02.
    model
        The subject. Left out, it has irregular cells and a slow pace.
    record, interventions
        As for `simulate`, in the trials under control and not in the calibration.
    **settings
        The other fields of `BrainControl`, such as ``latency``, ``dropout`` and ``learning``.

    Returns
    -------
    Recording
        Of the trials under control, which gain ``hit``, ``time_to_target``, ``path_efficiency``
        and ``heading_error_deg``. Its kinematics are the cursor's. If the run ends in an exception,
        that has the trials which finished as its attribute ``recording``.
    """
    ours = getattr(decoder, "bin_width", None) if type(decoder) in DECODERS.values() else None
    if ours and bin_width and ours != bin_width:
        raise ParameterError(
            f"the decoder was made for bins of {ours:g} s: give it bin_width={bin_width}"
        )
    chosen = BrainControl(
        units=units, bin_width=ours or (0.02 if bin_width is None else bin_width), **settings
    )
    if isinstance(decoder, str | os.PathLike):
        decoder = load_decoder(decoder, chosen.bin_width)
    checked = checked_decoder(decoder)
    probes = Probes.of(record, interventions)  # refused now, and not after the calibration
    rig = Rig(chosen, model or subject(), seed, backend=backend, progress=progress)
    return rig.control(checked, **vars(probes))


class Rig:
    """A subject with its implant, calibrated once for any number of decoders.

    Attributes
    ----------
    calibration
        The open-loop trials of the implant's units. Its kinematics are what the subject intended.
    """

    def __init__(
        self, settings: BrainControl, model: SpikingCortex, seed: int, **options: Any
    ) -> None:
        if not isinstance(model, SpikingCortex) or not model.parts or "motor" not in model.recorded:
            raise ParameterError(
                "the subject must be a SpikingCortex with irregular=True that records motor"
            )
        self.settings, self._options = settings, options
        self._model = model.replace(vision=True, learning=("rotation",) * settings.learning)
        self._bin, self._latency = (self._in_steps(name) for name in ("bin_width", "latency"))
        try:
            whole = simulate(self._model, settings.calibration(), seed=seed, **options)
        except BaseException as error:
            set_aside(error)  # no decoder has steered these trials
            raise
        self._seed = whole.metadata["seed"]
        self._implant = Implant(whole.units, settings, np.random.default_rng([self._seed, 2]))
        names = {"aim_x": "x", "aim_y": "y", "velocity_x": "vx", "velocity_y": "vy"}
        intended = whole.signals[["time", "trial", *names]].rename(columns=names)
        trials = whole.trials.drop(columns=["move_onset", "move_end"], errors="ignore")
        self.calibration = whole.select(units=self._implant.units).replace(
            kinematics=intended, trials=trials
        )

    def _in_steps(self, name: str) -> int:
        steps = getattr(self.settings, name) / self._model.step
        if abs(steps - round(steps)) > 1e-6:
            raise ParameterError(
                f"{name} must be a whole number of steps of {self._model.step:g} s"
            )
        return round(steps)

    def control(self, decoder: Decoder, **probes: Any) -> Recording:
        """Fit a decoder, and run the trials in which it steers. `probes` go to the `Stepper`."""
        decoder.fit(*self._training())
        # Numbered on from the calibration, so that these trials have noise of their own.
        start = Continuation({}, self.settings.calibration_trials)
        try:
            with Stepper(
                self._model,
                self.settings.control(),
                seed=self._seed,
                start=start,
                **self._options | probes,
            ) as live:
                for trial in live:
                    self._steer(trial, decoder)
        except BaseException as error:
            if "recording" in vars(error):
                keep_finished(error, recording=self._labelled(vars(error)["recording"], decoder))
            raise
        return self._labelled(live.recording(), decoder)

    def _training(self) -> tuple[np.ndarray, np.ndarray]:
        """Counts and mean intended velocity, in the whole bins of each calibration trial."""
        trials, width = self.calibration.trials, self.settings.bin_width
        bins = int((trials["stop"] - trials["start"]).min() / width + 1e-9)
        edges = trials["start"].to_numpy()[:, np.newaxis] + width * np.arange(bins + 1) - 1e-9
        by_unit = dict(list(self.calibration.spikes.groupby("unit")["time"]))
        counts = [
            np.diff(np.searchsorted(by_unit.get(unit, []), edges)).ravel()
            for unit in self._implant.units
        ]
        path = self.calibration.kinematics
        velocity = []
        for axis in ("vx", "vy"):
            moved = np.interp(edges, path["time"], np.cumsum(path[axis]) * path["time"].iloc[1])
            velocity.append(np.diff(moved).ravel() / width)
        return np.column_stack(counts), np.column_stack(velocity)

    def _steer(self, trial: LiveTrial, decoder: Decoder) -> None:
        decoder.reset()
        cursor = Cursor(
            complex(trial.conditions["target_x"], trial.conditions["target_y"]), self.settings
        )
        step, now, velocity = self._model.step, 0, 0j
        counts: Any = 0
        waiting: deque[tuple[int, complex]] = deque()
        trial.notes |= cursor.outcome()
        while not (trial.done or cursor.decided):
            while waiting and waiting[0][0] == now:
                velocity = waiting.popleft()[1]
            until = min([(now // self._bin + 1) * self._bin, *(due for due, _ in waiting)])
            duration = min((until - now) * step, trial.duration - trial.time)
            shown = cursor.move(velocity, duration)
            trial.notes |= cursor.outcome()
            counts = counts + trial.step(duration, vx=shown.real, vy=shown.imag).counts
            if (now := until) % self._bin == 0:
                decoded = checked_velocity(
                    decoder.predict(self._implant.read(counts, trial.number))
                )
                # The cursor is held at the center until the go cue.
                waiting.append((now + self._latency, complex(*decoded) * (now * step >= GO - 1e-9)))
                counts = 0
        trial.stop()

    def _labelled(self, recording: Recording, decoder: Decoder) -> Recording:
        channels = self._implant.table()
        chosen = recording.select(units=channels["unit"])
        about = {
            "brain_control": self.settings.to_dict()["parameters"]
            | {"decoder": type(decoder).__name__}
        }
        return chosen.replace(
            units=chosen.units.merge(channels, on="unit"), metadata=chosen.metadata | about
        )
