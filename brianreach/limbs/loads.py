"""What the world does to the hand."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from brianreach.parameters import Parameters, parameter

__all__ = ["Load"]


@dataclass(frozen=True, kw_only=True)
class Load(Parameters):
    """A load on the hand: any mix of a mass, drag, a spring, a constant force and a curl field.

    Each setting becomes a stored variable of the body, so that a trial can change it at any
    time: ``trial.set(limb.body, "force_x", 2.0, at=0.5)``.

    - ``mass`` (the body's ``load_mass``): a force of -mass x acceleration.
    - ``viscosity`` (``load_viscosity``): -viscosity x velocity.
    - ``stiffness`` (``load_stiffness``, ``anchor_x``, ``anchor_y``): -stiffness x (hand - anchor).
    - ``force`` (``force_x``, ``force_y``): constant.
    - ``curl`` (``load_curl``): curl x (-vy, vx), to the left of the motion.
    - ``brace`` (``shoulder_free``): the shoulder does not accelerate.

    Examples
    --------
    >>> Load(stiffness=100, force=(1, 0)).at_rest(hand=(0.02, 0.4), start=(0, 0.4)).tolist()
    [-1.0, 0.0]
    """

    mass: float = parameter(
        0.0, "a mass held in the hand", symbol="m_ext", unit="kg", low=0, high=100
    )
    viscosity: float = parameter(
        0.0, "viscous drag on the hand", symbol="b_ext", unit="N s/m", low=0, high=300
    )
    stiffness: float = parameter(
        0.0, "stiffness of a spring on the hand", symbol="k_ext", unit="N/m", low=0, high=1e4
    )
    anchor: tuple[float, float] | None = parameter(
        None, "where the spring is slack (None: the hand's start)", unit="m", low=-2, high=2
    )
    force: tuple[float, float] = parameter(
        (0.0, 0.0), "a constant force (x, y) on the hand", unit="N", low=-1000, high=1000
    )
    curl: float = parameter(
        0.0, "curl force field, pushing left of the motion", unit="N s/m", low=-300, high=300
    )
    brace: bool = parameter(False, "whether a brace holds the shoulder still")

    #: Eq. A.13 of Rokni & Sompolinsky 2012, with the sign that makes a load resist. The skeleton
    #: adds `load_mass` to its own inertia.
    equations: ClassVar[str] = """
        load_x = force_x - load_viscosity*vx - load_curl*vy - load_stiffness*(x - anchor_x) : 1
        load_y = force_y - load_viscosity*vy + load_curl*vx - load_stiffness*(y - anchor_y) : 1
        force_x : 1
        force_y : 1
        anchor_x : 1
        anchor_y : 1
        load_mass : 1
        load_viscosity : 1
        load_stiffness : 1
        load_curl : 1
        shoulder_free : 1
    """

    def values(self, start: ArrayLike) -> dict[str, float]:
        """The values that this load gives to a limb's variables, by name.

        Parameters
        ----------
        start
            The hand's start (x, y), in metres.
        """
        anchor = np.asarray(start if self.anchor is None else self.anchor, dtype=float)
        return {
            "force_x": self.force[0],
            "force_y": self.force[1],
            "anchor_x": anchor[0],
            "anchor_y": anchor[1],
            "load_mass": self.mass,
            "load_viscosity": self.viscosity,
            "load_stiffness": self.stiffness,
            "load_curl": self.curl,
            "shoulder_free": float(not self.brace),
        }

    def at_rest(self, hand: ArrayLike, start: ArrayLike) -> np.ndarray:
        """The force (x, y) on a hand that is at rest, in newtons.

        Parameters
        ----------
        hand, start
            Where the hand is, and where it started, in metres.
        """
        stretch = np.subtract(hand, start if self.anchor is None else self.anchor)
        return np.asarray(self.force) - self.stiffness * stretch
