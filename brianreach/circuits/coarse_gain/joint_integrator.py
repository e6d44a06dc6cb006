"""The integrator and the forward kinematics of Ayaso, Massaquoi & Dahleh 2002 (Fig. 3)."""

import numpy as np
from brian2 import NeuronGroup, Synapses

from brianreach.circuits.coarse_gain.direction_network import DirectionRule, weighted
from brianreach.circuits.common.circuit import Circuit

__all__ = ["ForwardKinematics", "JointIntegrator"]

_INTEGRATOR = """
dangle/dt = loop_gain*drive/second : 1
drive : 1
loop_gain : 1 (constant)
"""
# Eq. 9. Input 0 is along x and 1 along y; output 0 is the shoulder and 1 the elbow.
_EXACT_INVERSE = """
fore = fore_length*cos(shoulder_post + elbow_post - i*pi/2) : 1
hand = upper_length*cos(shoulder_post - i*pi/2) + fore : 1
determinant = upper_length*fore_length*sin(elbow_post) : 1
drive_post = ((1 - j)*fore - j*hand)/determinant*command_pre : 1 (summed)
"""
_SENSORY = """
activity : 1
rate = rate_scale*activity : 1
direction : 1 (constant)
"""
_ALONG_DIRECTION = """
activity_post = length_pre*(cos(angle_pre - direction_post)
                            - cos(initial_pre - direction_post)) : 1 (summed)
"""


class JointIntegrator(Circuit):
    """Two cells that integrate their input into the commanded ``angle`` of shoulder and elbow.

    Parameters
    ----------
    joints
        The two angles at the start, in radians.
    loop_gain
        The gain on the input, in 1/s.
    lengths
        The two links' lengths in metres. If they are given, the input is taken as a hand velocity,
        and goes through the exact inverse Jacobian.
    name
        The name of its Brian2 group.
    """

    def __init__(
        self,
        joints: np.ndarray,
        loop_gain: float,
        lengths: tuple[float, float] | None = None,
        *,
        name: str = "integrator",
    ) -> None:
        self._lengths = lengths
        posture = "" if lengths is None else "shoulder : 1\nelbow : 1"
        self.group = NeuronGroup(2, _INTEGRATOR + posture, method="euler", namespace={}, name=name)
        self.group.angle, self.group.loop_gain = joints, loop_gain
        super().__init__(self.group)

    def listen_to(self, output: NeuronGroup) -> None:
        """Connect the integrator's input, which closes the loop.

        Parameters
        ----------
        output
            Two units with a variable ``command``, such as the output of a `CoarseDistribution`.
        """
        group = self.group
        if self._lengths is None:
            self.objects.append(weighted(output, "command", group, "drive", np.eye(2)))
            return
        namespace = dict(zip(("upper_length", "fore_length"), self._lengths, strict=True))
        inverse = Synapses(
            output, group, _EXACT_INVERSE, namespace=namespace, name=f"{group.name}_eq9"
        )
        inverse.connect(i=[0, 1, 0, 1], j=[0, 0, 1, 1])
        self.objects.append(inverse)
        for cell, joint in enumerate(("shoulder", "elbow")):
            sharing = weighted(group, "angle", group, joint, np.eye(2)[:, [cell, cell]])
            sharing.summed_updaters[f"{joint}_post"].order = -2  # before the drive is summed
            self.objects.append(sharing)


class ForwardKinematics(Circuit):
    """A forward model: units that code where the commanded joint angles would put the hand.

    `links` holds the direction of the upper arm and of the forearm. Each unit of `sensory` has
    as its ``activity`` the hand's displacement from its start, along the unit's own direction.

    Parameters
    ----------
    integrator, lengths
        The source of the angles, and the two links' lengths in metres.
    rule, rate_scale, order, name
        As for `DirectionNetwork`.
    """

    def __init__(
        self,
        integrator: JointIntegrator,
        lengths: tuple[float, float],
        rule: DirectionRule,
        *,
        rate_scale: float = 1.0,
        order: int = -2,
        name: str = "sensory",
    ) -> None:
        self.links = NeuronGroup(
            2,
            "angle : 1\ninitial : 1 (constant)\nlength : 1 (constant)",
            namespace={},
            order=order - 2,
            name=f"{name}_links",
        )
        self.links.length, self.links.initial = lengths, np.cumsum(integrator.group.angle[:])
        cumulative = weighted(integrator.group, "angle", self.links, "angle", [[1, 1], [0, 1]])
        self.sensory = NeuronGroup(
            rule.channels,
            _SENSORY,
            namespace={"rate_scale": float(rate_scale)},
            order=order,
            name=name,
        )
        self.sensory.direction = rule.directions
        along = Synapses(
            self.links, self.sensory, _ALONG_DIRECTION, namespace={}, name=f"{name}_input"
        )
        link, unit = np.indices((2, rule.channels)).reshape(2, -1)
        along.connect(i=link, j=unit)
        super().__init__(self.links, cumulative, self.sensory, along)
