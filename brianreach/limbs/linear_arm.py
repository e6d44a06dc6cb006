"""Small movements of the six-muscle arm in closed form (Rokni & Sompolinsky 2012, appendix B)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from brianreach.limbs.arm import Arm

__all__ = ["LinearArm"]


class LinearArm:
    """The six-muscle arm linearised about a posture, for small movements in closed form.

    The unloaded hand obeys M x'' + B x' + K x = A (m - m0), where m is the muscle activations
    (Rokni & Sompolinsky 2012, eqs. B.7-B.9).

    Parameters
    ----------
    arm, hand
        The arm, and the posture's hand position (x, y) in metres from the shoulder.

    Attributes
    ----------
    mass, viscosity, stiffness
        M, B and K, each 2 x 2, in kg, N s/m and N/m.
    force_per_activation
        A, 2 x 6, in newtons. Eqs. B.9 and B.11 print J' where it needs the inverse of J'.
    """

    def __init__(self, arm: Arm, hand: ArrayLike) -> None:
        muscles, joints = arm.muscles, arm.skeleton.joints(hand)
        inverse = np.linalg.inv(arm.skeleton.jacobian(joints))
        self.mass = inverse.T @ arm.skeleton.inertia(joints) @ inverse
        self.stiffness = arm.hand_stiffness(hand)
        self.viscosity = muscles.damping * self.stiffness
        forces = arm.posture_forces(joints)
        activity = muscles.activity_for(forces, joints)
        slopes = -muscles.muscle_gain * muscles.muscle_slope * np.expm1(-activity)  # g G'
        torques = -muscles.steepness * muscles.shortening * muscles.moment_arms.T * forces * slopes
        self.force_per_activation = inverse.T @ torques  # B.5

    def impedance(self, omega: float) -> np.ndarray:
        """The hand's complex 2 x 2 impedance, as force per displacement in N/m (eq. B.15).

        Parameters
        ----------
        omega
            The angular frequency, in rad/s.
        """
        return -(omega**2) * self.mass + 1j * omega * self.viscosity + self.stiffness

    def displacement(self, controls: ArrayLike, duration: float, times: ArrayLike) -> np.ndarray:
        """The hand's displacement (x, y) in metres, during a `Segment` from rest (eq. B.12).

        Parameters
        ----------
        controls, duration
            Those of the segment.
        times
            Seconds from its start.
        """
        t = np.asarray(times, dtype=float)
        forces = np.asarray(controls, dtype=complex) @ self.force_per_activation.T
        omegas = 2 * np.pi / duration * np.arange(1, len(forces))
        swings = forces[1:] / (1j * omegas[:, np.newaxis])  # B.11
        drift = np.linalg.solve(self.stiffness, forces[0].real)  # B.13
        offset = -np.linalg.solve(self.stiffness, swings.real.sum(axis=0) + self.viscosity @ drift)
        waves = [np.linalg.solve(self.impedance(w), f) for w, f in zip(omegas, swings, strict=True)]
        amplitudes = np.reshape(waves, (-1, 2))  # B.14
        steady = offset + np.outer(t, drift) + (np.exp(1j * np.outer(t, omegas)) @ amplitudes).real

        # The transient cancels the steady terms' position and velocity at time 0 (B.16-B.19).
        initial = [offset + amplitudes.real.sum(axis=0), drift - omegas @ amplitudes.imag]
        restoring = np.linalg.solve(self.mass, np.hstack([self.stiffness, self.viscosity]))
        system = np.vstack([np.eye(2, 4, 2), -restoring])
        return steady - (expm(np.multiply.outer(t, system)) @ np.concatenate(initial))[:, :2]
