"""Six muscles as springs whose rest length the activation sets (Rokni & Sompolinsky 2012)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from brianreach.parameters import Parameters, parameter

__all__ = ["Muscles"]

#: In the order of eq. A.5. The paper swaps flexor and extensor, but its equations do not.
MUSCLE_NAMES = tuple(
    f"{joint} {action}"
    for joint in ("shoulder", "elbow", "two-joint")
    for action in ("extensor", "flexor")
)
#: Eq. A.5, in units of the moment arm.
_PATHS = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [0.5, 0.5], [-0.5, -0.5]])
_TABLE = "Rokni & Sompolinsky 2012, table 2"


def _setting(value: float, doc: str, symbol: str, unit: str, low: float, high: float) -> float:
    return parameter(value, doc, symbol=symbol, unit=unit, low=low, high=high, source=_TABLE)


@dataclass(frozen=True, kw_only=True)
class Muscles(Parameters):
    """Six muscles, as springs that activation shortens (Rokni & Sompolinsky 2012, eqs. A.1-A.6).

    In order, they are the extensor and flexor of the shoulder, those of the elbow, and those that
    cross both joints. The inputs are the activations ``m1`` to ``m6``, which may be negative.
    ``a1`` to ``a6`` are the resulting activities (EMG), and ``f1`` to ``f6`` the forces in newtons.
    """

    muscle_gain: float = _setting(0.6, "gain on a muscle's activation", "g_mus", "", 0.01, 100)
    muscle_slope: float = parameter(
        4.0,
        "slope of the function from activation to activity",
        low=0.1,
        high=100,
        source="Rokni & Sompolinsky 2012, table 1",
    )
    longest_rest: float = _setting(0.05, "rest length of an inactive muscle", "l0_max", "m", 0, 0.2)
    shortening: float = _setting(
        0.05, "rest length lost per unit of activity", "delta_l0", "m", 1e-3, 1
    )
    steepness: float = _setting(
        50.0, "exponential growth of force with stretch", "beta", "1/m", 1, 500
    )
    damping: float = _setting(0.06, "a muscle's viscosity over its stiffness", "mu", "s", 0, 1)
    strength: float = _setting(10.0, "a muscle's force at its rest length", "f0", "N", 0.01, 1e4)
    moment_arm: float = _setting(0.032, "moment arm of a one-joint muscle", "delta", "m", 1e-3, 0.2)
    extended_deg: tuple[float, float] = parameter(
        (-45.0, 0.0),
        "angles of the shoulder and the elbow at full extension",
        symbol="theta_min",
        unit="deg",
        low=-180,
        high=180,
        source=_TABLE,
    )

    @property
    def equations(self) -> str:
        """Brian2 equations that give a `Skeleton` its torques."""
        lines = [
            "pull1 = shoulder - shoulder_min + damping*shoulder_velocity : 1",
            "pull2 = elbow - elbow_min + damping*elbow_velocity : 1",
            "shoulder_torque = moment_arm*(f2 - f1 + 0.5*(f6 - f5)) : 1  # A.6",
            "elbow_torque = moment_arm*(f4 - f3 + 0.5*(f6 - f5)) : 1",
        ]
        for n, (at_shoulder, at_elbow) in enumerate(_PATHS, start=1):
            stretch = f"moment_arm*({at_shoulder}*pull1 + {at_elbow}*pull2)"  # A.4
            rest = f"(longest_rest - shortening*a{n})"  # A.2
            lines += [
                f"m{n} : 1",
                f"a{n} = log(1 + exp(muscle_drive*m{n})) : 1  # A.1",
                f"f{n} = strength*exp(steepness*({stretch} - {rest})) : 1  # A.3",
            ]
        return "\n".join(lines)

    @property
    def namespace(self) -> dict[str, float]:
        """The constants of `equations`."""
        own = ("longest_rest", "shortening", "steepness", "damping", "strength", "moment_arm")
        return {name: getattr(self, name) for name in own} | {
            "muscle_drive": self.muscle_slope * self.muscle_gain,
            "shoulder_min": float(np.radians(self.extended_deg[0])),
            "elbow_min": float(np.radians(self.extended_deg[1])),
        }

    @property
    def moment_arms(self) -> np.ndarray:
        """The 6 x 2 moment arms: each muscle's stretch at each joint, in m/rad (eq. A.5)."""
        return self.moment_arm * _PATHS

    def forces(self, activations: ArrayLike, joints: ArrayLike) -> np.ndarray:
        """The six forces in an arm that is still, in newtons (eqs. A.1-A.4).

        Parameters
        ----------
        activations, joints
            The six activations, and the angles (shoulder, elbow) in radians.
        """
        activity = np.logaddexp(0, self.muscle_slope * self.muscle_gain * np.asarray(activations))
        stretch = self._lengths(joints) - (self.longest_rest - self.shortening * activity)
        return self.strength * np.exp(self.steepness * stretch)

    def activity_for(self, forces: ArrayLike, joints: ArrayLike) -> np.ndarray:
        """The activities that give these forces in an arm that is still (eqs. A.2-A.4 inverted).

        Parameters
        ----------
        forces, joints
            Six positive forces in newtons, and the angles (shoulder, elbow) in radians.
        """
        rest = self._lengths(joints) - np.log(np.asarray(forces) / self.strength) / self.steepness
        return (self.longest_rest - rest) / self.shortening

    def activation_for(self, activity: ArrayLike) -> np.ndarray:
        """The activations that give these activities (eq. A.1 inverted).

        Parameters
        ----------
        activity
            Positive muscle activities.
        """
        a = np.asarray(activity)
        return (a + np.log(-np.expm1(-a))) / (self.muscle_slope * self.muscle_gain)

    def joint_stiffness(self, forces: ArrayLike) -> np.ndarray:
        """The 2 x 2 stiffness of the joints, in N m/rad (eq. B.5).

        Parameters
        ----------
        forces
            The six muscle forces, in newtons.
        """
        paths = self.moment_arms
        return self.steepness * np.einsum("mi,...m,mj->...ij", paths, np.asarray(forces), paths)

    def _lengths(self, joints: ArrayLike) -> np.ndarray:
        return (np.asarray(joints) - np.radians(self.extended_deg)) @ self.moment_arms.T
