"""The two-joint arm with six muscles, and the postures that it can hold."""

from dataclasses import dataclass

import numpy as np
from brian2 import Group, Synapses
from numpy.typing import ArrayLike

from brianreach.engine.experiment import Trace
from brianreach.errors import ParameterError
from brianreach.limbs.coupling import Limb
from brianreach.limbs.loads import Load
from brianreach.limbs.muscles import MUSCLE_NAMES, Muscles
from brianreach.limbs.skeleton import Skeleton, describe_point
from brianreach.parameters import Parameters, parameter

__all__ = ["Arm", "drive_muscles", "muscle_traces"]

ACTIVATIONS = tuple(f"m{n}" for n in range(1, 7))
#: Eq. C.2: the shoulder's, the shared and the elbow's stiffness, in N m/rad.
_HUMAN_STIFFNESS = np.array([10.0, 1.0, 10.0])
#: The lowest and the highest (shoulder, elbow) of `Arm.sample_postures`.
_USUAL_JOINTS = np.radians([[-20, 30], [95, 135]])
_FREE = Load()


@dataclass(frozen=True, kw_only=True)
class Arm(Parameters):
    """A planar arm with two joints and six muscles (Rokni & Sompolinsky 2012, appendices A and C).

    It is the body that `SpikingCortex` and the oscillator models move. Hand positions are (x, y) in
    metres from the shoulder, joint angles are (shoulder, elbow) in radians, and forces are in
    newtons. `Muscles` gives the order of the six muscles.

    Examples
    --------
    >>> Arm().posture_forces(np.radians([45, 90])).round(2).tolist()
    [87.89, 87.89, 87.89, 87.89, 39.06, 39.06]
    """

    skeleton: Skeleton = parameter(Skeleton(), "settings of the two links")
    muscles: Muscles = parameter(Muscles(), "settings of the six muscles")
    stiffness_scale: float = parameter(
        1.0, "joint stiffness in a posture, as a multiple of 10 N m/rad", low=0.1, high=10
    )

    def limb(
        self, hand: ArrayLike, load: Load = _FREE, *, step: float | None = 1e-3, name: str = "arm"
    ) -> Limb:
        """The arm as a `Limb` for a Brian2 network, at rest.

        Its inputs are the activations ``m1`` to ``m6``, and the load's variables such as
        ``force_x``.

        Parameters
        ----------
        hand, load
            Where the hand starts, and the load that it holds there.
        step, name
            Its time step in seconds, or None for the network's, and the name of its Brian2 group.
        """
        values = self.rest_state(hand, load)
        muscles = self.muscles
        limb = self.skeleton.limb(
            hand, muscles.equations, muscles.namespace, load=load, step=step, name=name
        )
        for variable in ACTIVATIONS:
            limb.body.variables[variable].set_value(values[variable])
        return limb

    def rest_state(self, hand: ArrayLike, load: Load = _FREE) -> dict[str, float]:
        """The values of the limb's variables at rest, for a trial that starts somewhere else.

        Parameters
        ----------
        hand, load
            Where the hand starts, and the load that it holds there.
        """
        activations = self.posture(hand, load.at_rest(hand, hand), "the start")
        shoulder, elbow = self.skeleton.joints(hand)
        held = dict(zip(ACTIVATIONS, activations, strict=True))
        return {"shoulder": shoulder, "elbow": elbow, **held, **load.values(hand)}

    def posture(
        self, hand: ArrayLike, force: ArrayLike = (0.0, 0.0), what: str = "the hand position"
    ) -> np.ndarray:
        """The six muscle activations that hold the hand still against a force (appendix C).

        The default arm refuses a hand beyond 0.66 m; a shoulder under -45 deg; a load torque over
        5.6 N m times ``stiffness_scale``, for which a muscle would have to push; and postures in
        which a stretched muscle would need negative activity: the elbow over 167 deg, or the
        shoulder over 122 at elbow 90 and over 101 at elbow 130.

        Parameters
        ----------
        hand, force
            A hand position or an array of them, and the external force on the hand.
        what
            What an error message calls the position.
        """
        joints = self.skeleton.joints(hand, what)
        forces = self.posture_forces(joints, force)

        def refuse(wrong: np.ndarray, names: tuple[str, ...], reason: str) -> None:
            if wrong.any():
                *row, column = np.argwhere(wrong)[0]
                points = np.broadcast_to(hand, (*wrong.shape[:-1], 2))
                place = describe_point(points[tuple(row)])
                raise ParameterError(f"{what} {place} {reason.format(names[column])}")

        refuse(
            joints < np.radians(self.muscles.extended_deg),
            ("shoulder", "elbow"),
            "is out of reach: the {} would have to pass full extension",
        )
        refuse(
            forces <= 0,
            MUSCLE_NAMES,
            "needs a negative force from the {}, which can only pull: "
            "lighten the load, or raise stiffness_scale",
        )
        activity = self.muscles.activity_for(forces, joints)
        refuse(
            activity <= 0,
            MUSCLE_NAMES,
            "is out of reach: the {} would be stretched so far that it pulls too hard even with "
            "no activity; choose a less flexed posture, or raise stiffness_scale",
        )
        return self.muscles.activation_for(activity)

    def posture_forces(self, joints: ArrayLike, force: ArrayLike = (0.0, 0.0)) -> np.ndarray:
        """The six muscle forces that hold a posture (eqs. C.1-C.3). They may be negative.

        Parameters
        ----------
        joints, force
            The joint angles, and the external force on the hand.
        """
        each = self.muscles.joint_stiffness(np.eye(6))
        rows = [*self.muscles.moment_arms.T, each[:, 0, 0], each[:, 0, 1], each[:, 1, 1]]
        torques = np.einsum("...ij,...i->...j", self.skeleton.jacobian(joints), np.asarray(force))
        wanted = np.zeros((*torques.shape[:-1], 6))
        wanted[..., :2], wanted[..., 2:5] = torques, self.stiffness_scale * _HUMAN_STIFFNESS
        return wanted @ np.linalg.inv(np.array([*rows, [0, 0, 0, 0, 1, -1]])).T

    def equilibrium(self, activations: ArrayLike) -> np.ndarray:
        """The equilibrium point: where the unloaded hand comes to rest (eq. B.2).

        Parameters
        ----------
        activations
            Six muscle activations, or rows of them.
        """
        joints = np.zeros((*np.shape(activations)[:-1], 2))
        # Newton's method on a convex potential, in steps short enough not to overshoot.
        longest = 1 / (self.muscles.steepness * self.muscles.moment_arm)
        for _ in range(200):
            forces = self.muscles.forces(activations, joints)
            torques = (forces @ self.muscles.moment_arms)[..., np.newaxis]
            move = np.linalg.solve(self.muscles.joint_stiffness(forces), torques)[..., 0]
            joints -= np.clip(move, -longest, longest)
            if np.abs(move).max() < 1e-12:
                break
        return self.skeleton.hand(joints)

    def hand_stiffness(self, hand: ArrayLike, force: ArrayLike = (0.0, 0.0)) -> np.ndarray:
        """The 2 x 2 stiffness of the hand in a posture, in N/m (eq. B.8).

        Parameters
        ----------
        hand
            The hand's position.
        force
            A constant force on the hand. It adds stiffness, since its lever arms change with
            posture.
        """
        self.posture(hand, force)
        joints = self.skeleton.joints(hand)
        jacobian = self.skeleton.jacobian(joints)
        fx, fy = np.asarray(force, dtype=float)
        along = jacobian[1] * fx - jacobian[0] * fy  # the force along the arm, and the forearm
        stiffness = self.muscles.joint_stiffness(self.posture_forces(joints, force))
        inverse = np.linalg.inv(jacobian)
        return inverse.T @ (stiffness + along[[[0, 1], [1, 1]]]) @ inverse

    def sample_postures(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Activations of random unloaded postures: shoulder -20 to 95, elbow 30 to 135 degrees.

        Parameters
        ----------
        count, rng
            How many to draw, and the random generator. Those that cannot be held are left out.
        """
        lowest, highest = _USUAL_JOINTS
        # Denser toward the edges, where a fit to them would otherwise be worst.
        joints = lowest + (highest - lowest) * rng.beta(0.5, 0.5, size=(count, 2))
        activity = self.muscles.activity_for(self.posture_forces(joints), joints)
        if not (held := (activity > 0).all(axis=1)).any():
            raise ParameterError("these muscles can hold no usual posture: raise stiffness_scale")
        return self.muscles.activation_for(activity[held])


def drive_muscles(source: Group, limb: Limb, variable: str = "m") -> Synapses:
    """Connect six cells to the arm, so that each sets the activation of one muscle.

    Parameters
    ----------
    source, variable
        The group of six cells, and its variable that holds the activation.
    limb
        What `Arm.limb` made.

    Returns
    -------
    Synapses
        Add them to your network.
    """
    sums = [
        f"{name}_post = int(i == {cell})*{variable}_pre : 1 (summed)"
        for cell, name in enumerate(ACTIVATIONS)
    ]
    body = limb.body
    nerves = Synapses(
        source, body, "\n".join(sums), namespace={}, clock=body.clock, name=f"{body.name}_nerves"
    )
    nerves.connect(i=np.arange(6), j=0)
    return nerves


def muscle_traces(limb: Limb) -> dict[str, Trace]:
    """Record the six muscles' activities, which are the model's electromyogram (EMG).

    Parameters
    ----------
    limb
        What `Arm.limb` made.

    Returns
    -------
    dict
        The traces ``a1`` to ``a6``, for `Experiment.signals`. `Muscles` says which is which.
    """
    return {f"a{n}": Trace(limb.body, f"a{n}") for n in range(1, 7)}
