"""The settings of a brain-control experiment, and its usual subject."""

from dataclasses import dataclass

from brianreach.errors import ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import Parameters, parameter
from brianreach.running.twin.pace import has_fitted_pace
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.session import Block, CursorControl
from brianreach.tasks.unbroken import RandomTargets

#: The target appears and GO comes at this time of each trial, in seconds.
GO = 0.1
CALIBRATION_TIME = 1.4
_PACE = {"speed_range": 0.15, "go_gain": 4}
#: The arm's echo rings at the frequency at which a cursor is corrected, and sets that circling.
_ECHO = {"echo_frequency": 1.3, "echo_damping": 0.7}
#: The settings that a task of its own takes the place of.
OF_CENTER_OUT = ("trials", "distance", "target_radius", "hold", "limit")


def subject(preset: str = "regular") -> SpikingCortex:
    """A preset of the loop with irregular cells, at a pace at which a few can steer a cursor."""
    model = SpikingCortex(preset=preset, irregular=True, vision=True, recorded=("motor",))
    return able_to_steer(model.replace(step=2.5e-4, rotation_eta=3, rotation_trace=0.2))


def able_to_steer(model: SpikingCortex) -> SpikingCortex:
    """A model that `follows_task`, with a subject's pace and echo where it has the arm's own."""
    if not (isinstance(model, SpikingCortex) and model.follows_task):
        return model
    if model.mixed_inputs and not _ECHO.keys() & model.motor_tuning.changed().keys():
        model = model.replace(**_ECHO)
    if model.motor_weights and model.motor_weights.twins:
        model = model.replace(recorded_cells=None)  # there may be fewer twins than channels
        if has_fitted_pace(model):
            usual = {name: getattr(subject(), name) for name in ("position_range", "cascade")}
            return model.replace(**usual, **_PACE)
    return model if _PACE.keys() & model.changed().keys() else model.replace(**_PACE)


@dataclass(frozen=True, kw_only=True)
class BrainControl(Parameters):
    """The settings of a brain-computer interface (BCI) experiment, which `brain_control` takes."""

    units: int = parameter(100, "number of units that the decoder is given", low=1, high=40_000)
    bin_width: float = parameter(
        0.02, "width of the bins in which the decoder gets spikes", unit="s", low=0.001, high=0.5
    )
    trials: int = parameter(40, "number of closed-loop center-out trials", low=1, high=10_000)
    calibration_trials: int = parameter(
        40, "number of open-loop trials to which the decoder is fitted first", low=8, high=10_000
    )
    latency: float = parameter(
        0.0, "delay from the end of a bin to its effect on the cursor", unit="s", low=0, high=2
    )
    dropout: float = parameter(
        0.0, "fraction of units that fall silent during the session", low=0, high=1
    )
    drift: float = parameter(
        0.0, "fraction of units that another cell replaces during the session", low=0, high=1
    )
    clustering: float = parameter(
        0.0, "bias of the units' preferred directions towards one axis (0: none)", low=0, high=20
    )
    vision: bool = parameter(True, "whether the subject sees the cursor")
    learning: bool = parameter(False, "whether the subject adapts to the errors that it sees")
    distance: float = parameter(0.06, "distance to the targets", unit="m", low=0.001, high=0.2)
    target_radius: float = parameter(0.01, "radius of the targets", unit="m", low=0.0001, high=0.2)
    hold: float = parameter(
        0.3, "how long the cursor must stay in the target for a hit", unit="s", low=0, high=10
    )
    limit: float = parameter(
        3.0, "time allowed for reaching the target", unit="s", low=0.1, high=60
    )

    def check(self) -> None:
        if self.target_radius >= self.distance:
            raise ParameterError("the cursor would start inside the target: lower target_radius")

    def calibration(self) -> CursorControl:
        """The open-loop calibration task, in which the subject intends reaches and sees nothing."""
        block = Block(
            phase="calibration", trials=self.calibration_trials, vision=False, learning=False
        )
        return CursorControl(blocks=(block,), reach=self._reach(CALIBRATION_TIME))

    def calibration_in(self, center: tuple[float, float], half_side: float) -> RandomTargets:
        """The calibration task for a session without resets: random targets at a fixed pace.

        Parameters
        ----------
        center, half_side
            The middle of the square that the targets fill, and half of its side, in metres.
        """
        return RandomTargets(
            center=center,
            side=2 * half_side,
            nearest=0.3 * half_side,
            target_radius=0,
            limit=CALIBRATION_TIME,
            duration=self.calibration_trials * CALIBRATION_TIME,
            seed=2**32 - 1,
            effector="cursor",
            vision=False,
            learning=False,
        )

    def control(self) -> CursorControl:
        """The closed-loop center-out task, in which the decoder moves the cursor."""
        block = Block(
            phase="control", trials=self.trials, vision=self.vision, learning=self.learning
        )
        return CursorControl(blocks=(block,), reach=self._reach(GO + self.limit + self.hold))

    def _reach(self, duration: float) -> CenterOut:
        return CenterOut(
            distance=self.distance,
            target_radius=self.target_radius,
            center=(0, 0),
            target_on=GO,
            go=GO,
            duration=duration,
        )
