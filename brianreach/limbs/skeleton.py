"""A shoulder and an elbow in the horizontal plane. All numbers are plain SI, angles in radians."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from brianreach.engine.experiment import Trace
from brianreach.errors import ParameterError
from brianreach.limbs.coupling import Limb
from brianreach.limbs.loads import Load
from brianreach.parameters import Parameters, parameter

__all__ = ["Skeleton", "hand_traces"]

_TABLE = "Rokni & Sompolinsky 2012, table 2"
_FREE = Load()


def _length(part: str) -> float:
    return parameter(0.33, f"length of the {part}", unit="m", low=0.01, high=2, source=_TABLE)


def _mass(part: str) -> float:
    return parameter(1.6, f"mass of the {part}", unit="kg", low=0.01, high=100, source=_TABLE)


def _center(joint: str) -> float | None:
    doc = f"distance from the {joint} to its link's centre of mass (None: half the length)"
    return parameter(None, doc, unit="m", low=0, high=2)


def _inertia() -> float | None:
    doc = "the link's moment of inertia about its centre of mass (None: a uniform rod's)"
    return parameter(None, doc, unit="kg m^2", low=1e-6, high=100)


@dataclass(frozen=True, kw_only=True)
class Skeleton(Parameters):
    """A planar arm of two rigid links, driven by torques (Rokni & Sompolinsky 2012, appendix A).

    The shoulder is at the origin and its angle is measured from +x; the elbow's is 0 when the arm
    is straight. Methods take one point or an array of them, whose last axis is (shoulder, elbow) or
    (x, y).

    Examples
    --------
    >>> Skeleton().hand(np.radians([45, 90])).round(3).tolist()
    [0.0, 0.467]
    """

    upper_length: float = _length("upper arm")
    fore_length: float = _length("forearm")
    upper_mass: float = _mass("upper arm")
    fore_mass: float = _mass("forearm")
    upper_center: float | None = _center("shoulder")
    fore_center: float | None = _center("elbow")
    upper_inertia: float | None = _inertia()
    fore_inertia: float | None = _inertia()

    #: They need `shoulder_torque` and `elbow_torque`, and a `Load`'s equations.
    equations: ClassVar[str] = """
        dshoulder/dt = shoulder_velocity/second : 1
        delbow/dt = elbow_velocity/second : 1
        dshoulder_velocity/dt = shoulder_acceleration/second : 1
        delbow_velocity/dt = (q2 - I12*shoulder_acceleration)/I22/second : 1      # A.7
        shoulder_acceleration = shoulder_free*(I22*q1 - I12*q2)/(I11*I22 - I12*I12) : 1

        fore_x = fore_length*cos(shoulder + elbow) : 1
        fore_y = fore_length*sin(shoulder + elbow) : 1
        x = upper_length*cos(shoulder) + fore_x : 1                               # A.12
        y = upper_length*sin(shoulder) + fore_y : 1
        vx = -y*shoulder_velocity - fore_y*elbow_velocity : 1
        vy = x*shoulder_velocity + fore_x*elbow_velocity : 1

        linkage = inertia_linked + load_mass*upper_length*fore_length : 1
        I22 = inertia_fore + load_mass*fore_length*fore_length : 1                # A.8
        I12 = I22 + linkage*cos(elbow) : 1
        I11 = inertia_upper + load_mass*upper_length*upper_length + 2*I12 - I22 : 1

        swing = linkage*sin(elbow) : 1                                            # A.9, A.10
        q1 = shoulder_torque + x*load_y - y*load_x
             + swing*elbow_velocity*(2*shoulder_velocity + elbow_velocity) : 1
        q2 = elbow_torque + fore_x*load_y - fore_y*load_x
             - swing*shoulder_velocity*shoulder_velocity : 1
    """

    @property
    def namespace(self) -> dict[str, float]:
        """The constants of `equations`."""
        _, upper = _link(self.upper_length, self.upper_mass, self.upper_center, self.upper_inertia)
        moment, fore = _link(self.fore_length, self.fore_mass, self.fore_center, self.fore_inertia)
        return {
            "upper_length": self.upper_length,
            "fore_length": self.fore_length,
            "inertia_upper": upper + self.fore_mass * self.upper_length**2,
            "inertia_fore": fore,
            "inertia_linked": moment * self.upper_length,
        }

    def limb(
        self,
        hand: ArrayLike,
        torques: str = "shoulder_torque : 1\nelbow_torque : 1",
        namespace: Mapping[str, float] | None = None,
        *,
        load: Load = _FREE,
        step: float | None = 1e-3,
        name: str = "arm",
    ) -> Limb:
        """The skeleton as a `Limb` for a Brian2 network, at rest.

        Parameters
        ----------
        hand, load
            The hand's start (x, y) in metres, and the load on it.
        torques, namespace
            Equations that define ``shoulder_torque`` and ``elbow_torque`` in N m, and their
            constants. Left out, the two torques are inputs.
        step, name
            Its time step in seconds, or None for the network's, and the name of its Brian2 group.
        """
        limb = Limb(
            "\n".join([self.equations, load.equations, torques]),
            {**self.namespace, **(namespace or {})},
            step=step,
            name=name,
        )
        shoulder, elbow = self.joints(hand)
        for variable, value in {"shoulder": shoulder, "elbow": elbow, **load.values(hand)}.items():
            limb.body.variables[variable].set_value(value)
        return limb

    def hand(self, joints: ArrayLike) -> np.ndarray:
        """Forward kinematics: the hand's position (x, y), in metres (eq. A.12).

        Parameters
        ----------
        joints
            The joint angles, in radians.
        """
        upper, fore = self._links(joints)
        return upper + fore

    def joints(self, hand: ArrayLike, what: str = "the hand position") -> np.ndarray:
        """Inverse kinematics: the joint angles in radians, with the elbow flexed.

        Parameters
        ----------
        hand
            The hand's position, in metres.
        what
            What an error message calls a position that is out of reach.
        """
        points = np.asarray(hand, dtype=float)
        x, y = np.moveaxis(points, -1, 0)
        upper, fore = self.upper_length, self.fore_length
        cosine = (x * x + y * y - upper**2 - fore**2) / (2 * upper * fore)
        if (outside := ~(np.abs(cosine) < 1)).any():
            point = points[outside][0]
            if np.hypot(*point) < 1e-6:
                reason = "it is the shoulder itself"
            elif np.hypot(*point) < max(upper, fore):
                reason = f"the hand stays over {abs(upper - fore):.3g} m from the shoulder"
            else:
                reason = f"the arm spans {upper + fore:.3g} m"
            raise ParameterError(f"{what} {describe_point(point)} is out of reach: {reason}")
        elbow = np.arccos(cosine)
        shoulder = np.arctan2(y, x) - np.arctan2(fore * np.sin(elbow), upper + fore * cosine)
        return np.stack([(shoulder + np.pi) % (2 * np.pi) - np.pi, elbow], axis=-1)

    def jacobian(self, joints: ArrayLike) -> np.ndarray:
        """The 2 x 2 Jacobian from joint velocities to hand velocity, in m/rad (eq. A.11).

        Parameters
        ----------
        joints
            The joint angles, in radians.
        """
        upper, fore = self._links(joints)
        levers = np.stack([upper + fore, fore], axis=-1)
        return np.stack([-levers[..., 1, :], levers[..., 0, :]], axis=-2)

    def inertia(self, joints: ArrayLike) -> np.ndarray:
        """The 2 x 2 inertia matrix of the joints, in kg m² (eq. A.8).

        Parameters
        ----------
        joints
            The joint angles, in radians.
        """
        constants = self.namespace
        upper, fore = constants["inertia_upper"], constants["inertia_fore"]
        linked = constants["inertia_linked"] * np.cos(np.asarray(joints)[..., 1, None, None])
        return np.array([[upper + fore, fore], [fore, fore]]) + linked * np.array([[2, 1], [1, 0]])

    def _links(self, joints: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        angles = np.cumsum(joints, axis=-1)
        directions = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
        return self.upper_length * directions[..., 0, :], self.fore_length * directions[..., 1, :]


def hand_traces(limb: Limb) -> dict[str, Trace]:
    """Record the hand's position in metres and its velocity in m/s.

    Parameters
    ----------
    limb
        A limb with the variables ``x``, ``y``, ``vx`` and ``vy``, such as `Arm.limb` makes.

    Returns
    -------
    dict
        A trace of each, for `Experiment.kinematics`.
    """
    return {name: Trace(limb.body, name) for name in ("x", "y", "vx", "vy")}


def describe_point(point: ArrayLike) -> str:
    """A hand position, for a message."""
    x, y = np.round(np.asarray(point, dtype=float), 4) + 0.0
    return f"({x:.4g}, {y:.4g}) m"


def _link(
    length: float, mass: float, center: float | None, inertia: float | None
) -> tuple[float, float]:
    """A link's first and second moments of mass about its own joint."""
    center = length / 2 if center is None else center
    inertia = mass * length**2 / 12 if inertia is None else inertia
    return mass * center, inertia + mass * center**2
