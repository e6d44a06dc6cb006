"""Small movements of the six-muscle arm in closed form (Rokni & Sompolinsky 2012, appendix B)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import expm

from brianreach.limbs.arm import Arm

__all__ = ["LinearArm"]


class LinearArm:
    """M x'' + B x' + K x = A (m - m0), for the unloaded hand near a posture (eqs. B.7-B.9).

    Attributes
    ----------
    mass, viscosity, stiffness
        M, B and K, each 2 x 2.
    force_per_activation
        A, 2 x 6. Eqs. B.9 and B.11 print J' where it needs the inverse of J'.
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
        """Z of eq. B.15."""
        return -(omega**2) * self.mass + 1j * omega * self.viscosity + self.stiffness

    def displacement(self, controls: ArrayLike, duration: float, times: ArrayLike) -> np.ndarray:
        """The hand's (x, y) from its posture at `times`, in a segment from rest (eq. B.12).

        `controls` are the complex coefficients of eq. 2.1, a row for each harmonic from 0.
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
