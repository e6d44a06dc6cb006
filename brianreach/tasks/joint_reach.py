"""Movements of a single joint, with timed cues, loads, a servo and a wall that yields."""

from dataclasses import dataclass

from brianreach.engine.experiment import Trial
from brianreach.errors import ParameterError
from brianreach.parameters import Parameters, parameter
from brianreach.tasks.base import Task

__all__ = ["JointReach", "JointSeries", "Servo", "Wall"]

LONGEST = 3600.0


@dataclass(frozen=True, kw_only=True)
class Servo(Parameters):
    """A motor that moves the joint of a `JointReach` at a steady speed, holds it, and lets go."""

    position: float = parameter(
        0.7, "position to which the servo takes the joint, from 0 to 1", low=0, high=1
    )
    grip: float = parameter(0.2, "when the servo takes hold", unit="s", low=0, high=LONGEST)
    arrive: float = parameter(
        0.7, "when the servo reaches its position", unit="s", low=0, high=LONGEST
    )
    release: float = parameter(1.5, "when the servo lets go", unit="s", low=0, high=LONGEST)

    def check(self) -> None:
        if not self.grip < self.arrive <= self.release:
            raise ParameterError(
                f"the servo's grip ({self.grip} s), arrive ({self.arrive} s) and release "
                f"({self.release} s) must come in that order"
            )


@dataclass(frozen=True, kw_only=True)
class Wall(Parameters):
    """An obstacle that stops the joint of a `JointReach`, until it is pushed hard enough."""

    position: float = parameter(0.5, "position of the wall, from 0 to 1", low=0, high=1)
    yield_force: float = parameter(
        0.5, "steady force at which the wall gives way for good", low=0, high=1e6
    )


@dataclass(frozen=True, kw_only=True)
class JointReach(Task):
    """A movement of one joint from rest to a target, for `CorticoSpinalCircuit`.

    It can include a load, a pause in the GO signal, a servo or an obstacle. Positions are fractions
    of the joint's range, from 0 to 1, and forces are in the units of Bullock, Cisek & Grossberg
    1998. Until the target appears, the target is the start.

    Examples
    --------
    >>> JointReach(go_on=1.0).trials()[0].events
    {'target_on': 0.0, 'go': 1.0}
    """

    start: float = parameter(0.3, "the joint's starting position, from 0 to 1", low=0, high=1)
    target: float = parameter(0.7, "the target position, from 0 to 1", symbol="T", low=0, high=1)
    go: float = parameter(
        0.5, "size of the GO signal, which sets the speed", symbol="g0", low=0, high=100
    )
    load: float = parameter(
        0.0, "external force on the joint, towards position 1", symbol="E", low=-10, high=10
    )
    duration: float = parameter(3.0, "length of a trial", unit="s", low=0.001, high=LONGEST)
    target_on: float = parameter(0.0, "when the target appears", unit="s", low=0, high=LONGEST)
    go_on: float = parameter(0.0, "when the GO signal starts", unit="s", low=0, high=LONGEST)
    pause: tuple[float, float] | None = parameter(
        None, "when GO stops, and starts again (None: no pause)", unit="s", low=0, high=LONGEST
    )
    load_on: float = parameter(0.0, "when the load comes on", unit="s", low=0, high=LONGEST)
    load_off: float | None = parameter(
        None, "when the load goes off (None: never)", unit="s", low=0, high=LONGEST
    )
    inertial_load: float = parameter(
        0.0, "moment of inertia added to the joint's own, 200 by default", low=0, high=1e6
    )
    servo: Servo | None = parameter(None, "a servo that moves the joint (None: no servo)")
    wall: Wall | None = parameter(None, "an obstacle in the joint's way (None: no obstacle)")
    repeats: int = parameter(
        1, "number of trials, which differ only in their spikes", low=1, high=10_000
    )
    condition: str = parameter("reach", "name of the condition in the trials table")

    def check(self) -> None:
        for name in ("target_on", "go_on", "load_on"):
            if (time := getattr(self, name)) >= self.duration:
                raise ParameterError(
                    f"{name} ({time} s) must come before the trial ends: "
                    f"lengthen the duration ({self.duration} s)"
                )
        if self.pause and not self.go_on <= self.pause[0] < self.pause[1]:
            raise ParameterError(
                f"the pause {self.pause} s must begin after go_on ({self.go_on} s), and end later"
            )
        if self.load_off is not None and self.load_off <= self.load_on:
            raise ParameterError(
                f"load_off ({self.load_off} s) must come after load_on ({self.load_on} s)"
            )
        if self.wall and self.wall.position == self.start:
            raise ParameterError(f"the wall stands at the start, {self.start}: move it to one side")
        if self.wall and self.servo:
            sides = (self.start - self.wall.position) * (self.servo.position - self.wall.position)
            if sides < 0:
                raise ParameterError("the servo would drive the joint through the wall: move one")

    @property
    def reaches(self) -> tuple["JointReach", ...]:
        """This reach alone in a tuple, so that it can be read as a `JointSeries` is."""
        return (self,)

    def trials(self) -> list[Trial]:
        """Each repeat with its conditions and events, for a model to add its inputs to."""
        conditions = {
            "condition": self.condition,
            "start_position": self.start,
            "target_position": self.target,
            "go_signal": self.go,
            "load": self.load,
            "inertial_load": self.inertial_load,
        }
        events = {"target_on": self.target_on, "go": self.go_on}
        if self.load:
            events["load_on"] = self.load_on
        if self.load and self.load_off is not None:
            events["load_off"] = self.load_off
        if self.pause:
            events["go_off"], events["go_again"] = self.pause
        if self.servo:
            events |= {"servo_grip": self.servo.grip, "servo_release": self.servo.release}
        events = {name: time for name, time in events.items() if time < self.duration}
        return [Trial(self.duration, dict(conditions), dict(events)) for _ in range(self.repeats)]


@dataclass(frozen=True, kw_only=True)
class JointSeries(Task):
    """Several `JointReach` conditions in one recording, which is quicker than one at a time.

    Examples
    --------
    >>> slow, fast = JointReach(go=0.25, condition="slow"), JointReach(go=0.75, condition="fast")
    >>> len(JointSeries(reaches=(slow, fast)).reaches)
    2
    """

    reaches: tuple[JointReach, ...] = parameter((JointReach(),), "the reaches to make, in order")

    def check(self) -> None:
        if not self.reaches:
            raise ParameterError("a JointSeries needs at least one JointReach in reaches")
