"""From two planar commands, a velocity and a force, to the six muscles of the arm."""

import numpy as np
from brian2 import NeuronGroup

from brianreach.circuits.coarse_gain.coarse_distribution import CoarseDistribution
from brianreach.circuits.coarse_gain.direction_network import Afferent, DirectionRule
from brianreach.circuits.common.circuit import Circuit
from brianreach.circuits.common.delay_line import DelayLine
from brianreach.circuits.common.low_rank import summed_weights
from brianreach.circuits.common.rate_network import SAME, RateNetwork
from brianreach.circuits.oscillator.line_attractor import TRAINING_STATES, LineAttractor
from brianreach.limbs.arm import Arm, drive_muscles
from brianreach.limbs.coupling import Limb

__all__ = ["DescendingPath"]

_NUDGE = 1e-3  # metres, for numerical derivatives
_GAIN_FIELD = """
activity = straight + at_x*turn_x + at_y*turn_y : 1
straight : 1
turn_x : 1
turn_y : 1
at_x : 1
at_y : 1
"""
# `wanted` is the posture that the gain field integrates to, at the commanded position (x, y).
_ANCHOR = """
anchored = command + (wanted - held)/tau : 1
wanted = rest + k_x*x + k_y*y + k_xx*x*x + k_xy*x*y + k_yy*y*y : 1
command : 1
held : 1
x : 1
y : 1
""" + "\n".join(f"{name} : 1 (constant)" for name in ("rest", "k_x", "k_y", "k_xx", "k_xy", "k_yy"))


class DescendingPath(Circuit):
    """The path from `SpikingCortex`'s velocity and force commands to the six muscles.

    A line attractor integrates the velocity into a posture, and the force is added to that. Each
    command reaches the muscles through a `CoarseDistribution` whose weights are right at `start`.
    Away from there a gain field turns the velocity, to first order in the commanded position, as
    the arm's geometry turns.

    Parameters
    ----------
    network
        Has the populations ``relayed``, ``relayed_outflow`` and ``force`` of `ArmEstimator`.
    arm, limb, start
        The arm's settings, the limb made from them, and the hand's start (x, y) in metres.
    rng, integrator_cells
        The random generator, and the number of cells in the line attractor.
    delay
        Seconds from the motoneurons' inputs to the muscles.
    anchor_time
        The line attractor drifts from the efference copy by about 1 mm a minute. If this is given,
        it is pulled back with this time constant, in seconds.
    """

    def __init__(
        self,
        network: RateNetwork,
        arm: Arm,
        limb: Limb,
        start: np.ndarray,
        rng: np.random.Generator,
        *,
        integrator_cells: int,
        delay: float,
        anchor_time: float | None = None,
    ) -> None:
        posture, per_metre = arm.posture(start), _slope(arm, start)
        per_newton = per_metre @ np.linalg.inv(arm.hand_stiffness(start))
        bends = [_slope(arm, start + to) - _slope(arm, start - to) for to in _NUDGE * np.eye(2)]
        turn_x, turn_y = np.linalg.pinv(per_metre) @ np.array(bends) / (2 * _NUDGE)
        steered = network.add("steered", _GAIN_FIELD)
        network.connect("relayed", "steered", straight=SAME, turn_x=turn_x.T, turn_y=turn_y.T)
        network.connect("relayed_outflow", "steered", at_x=[[1], [0]], at_y=[[0], [1]])

        ring = DirectionRule().from_vectors(np.eye(2))
        force = network.populations["force"]
        moving = CoarseDistribution(Afferent(steered, ring), per_metre, sectors=(0,), name="moving")
        pushing = CoarseDistribution(
            Afferent(force, ring), per_newton, sectors=(0,), name="pushing"
        )
        self.integrator = integrator = LineAttractor(
            posture,
            rng,
            states=arm.sample_postures(TRAINING_STATES, rng),
            cells=integrator_cells,
            step=limb.body.clock.dt_,
        )
        self.motoneurons = motoneurons = NeuronGroup(
            len(posture),
            "held : 1\npushed : 1\ncommand = held + pushed : 1",
            namespace={},
            clock=integrator.hub.clock,
            name="motoneurons",
        )
        hub, links = integrator.hub, []
        routes = [(moving.output, "command", hub, "u")]
        if anchor_time:
            anchor = network.add("anchor", _ANCHOR, {"tau": anchor_time}, size=6, order=-2)
            (xx, xy), (_, yy) = (per_metre @ np.array([turn_x, turn_y])).transpose(0, 2, 1)
            anchor.rest, anchor.k_x, anchor.k_y = posture, *per_metre.T
            anchor.k_xx, anchor.k_xy, anchor.k_yy = xx / 2, xy, yy / 2
            network.connect("relayed_outflow", "anchor", x=[[1], [0]], y=[[0], [1]])
            routes = [
                (moving.output, "command", anchor, "command"),
                (hub, "m", anchor, "held"),
                (anchor, "anchored", hub, "u"),
            ]
        routes += [
            (hub, "m", motoneurons, "held"),
            (pushing.output, "command", motoneurons, "pushed"),
        ]
        for source, value, target, variable in routes:
            name = f"into_{variable}" + "_anchor" * (target.name == "anchor")
            links.append(summed_weights(source, f"{value}_pre", target, variable, np.eye(6), name))
            links[-1].namespace.update(source.namespace or {})  # for a subexpression's constants
        nerve = DelayLine(motoneurons, "command", delay, initial=posture, name="nerve")
        muscles = drive_muscles(nerve.output, limb, "value")
        super().__init__(moving, pushing, integrator, motoneurons, *links, nerve, muscles)


def _slope(arm: Arm, hand: np.ndarray) -> np.ndarray:
    """Each muscle's change of activation per metre along x and along y."""
    steps = _NUDGE * np.eye(2)
    return (arm.posture(hand + steps) - arm.posture(hand - steps)).T / (2 * _NUDGE)
