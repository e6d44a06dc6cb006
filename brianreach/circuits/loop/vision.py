"""A cursor on a screen, and what seeing it late does to the sense of position."""

from dataclasses import dataclass

import numpy as np
from brian2 import Group, NeuronGroup

from brianreach.circuits.common.rate_network import OPPOSITE, SAME, RateNetwork
from brianreach.circuits.loop.arm_estimator import ArmEstimator
from brianreach.circuits.loop.filters import INTEGRAL, LOW_PASS, SLOPE, SUM, add_filter, sense
from brianreach.parameters import Parameters, parameter

__all__ = ["Vision"]

_SCREEN = """
activity = cos_turn*moved + sin_turn*across : 1
place = origin + activity : 1
moved : 1
across : 1
origin : 1 (constant)
cos_turn : 1 (shared)
sin_turn : 1 (shared)
"""
_SEEN = """
activity = visible*error : 1
correction = visible*(error - felt) : 1
error : 1
felt : 1
visible : 1 (shared)
"""
_PERCEIVED = "activity = aim + felt + seen : 1\naim : 1\nfelt : 1\nseen : 1"
_SLOPE_TIME = 0.02


def add_screen(network: RateNetwork, body: Group, start: np.ndarray) -> NeuronGroup:
    """Add ``cursor``: the body's movement from `start`, turned. It is the world, not the brain."""
    cursor = add_filter(network, "cursor", _SCREEN)
    cursor.origin, cursor.cos_turn = start, 1
    sense(network, body, cursor, "moved", ("x", "y"), start, "body_to_cursor")
    network.connect("cursor", "cursor", signal="moved", across=OPPOSITE * [-1, 1])
    return cursor


@dataclass(frozen=True, kw_only=True)
class Vision(Parameters):
    """Visual feedback: `SpikingCortex` predicts the cursor, and corrects by the error it sees."""

    visual_delay: float = parameter(
        0.1, "delay from the screen to cortex", unit="s", low=0, high=2, source="ours"
    )
    visual_time: float = parameter(
        0.2,
        "time constant with which vision corrects perceived position",
        unit="s",
        low=0.002,
        high=10,
        source="fitted",
    )

    def add_to(
        self, network: RateNetwork, estimator: ArmEstimator, muscle_lag: float | None
    ) -> None:
        """Add these rate-coded populations.

        - ``remap``: the learnt velocity that is added to the intention.
        - ``aim``: where the cursor should go, which is the efference copy without ``remap``.
        - ``seen``: how far the cursor was from there, ``visual_delay`` ago.
        - ``slip``: how fast that error grows.
        - ``perceived_position``: the aim, corrected by the spindles and by what they do not feel.

        Parameters
        ----------
        network, estimator
            A network with a ``cursor``, and the estimator that has been added to it.
        muscle_lag
            The muscles' time constant in seconds, or None if there is no arm.
        """
        add_filter(network, "remap", "activity : 1")
        add_filter(network, "read_remap", LOW_PASS, estimator.readout_time)
        add_filter(network, "unmapped", SUM)
        add_filter(network, "aim", INTEGRAL)
        network.connect("remap", "read_remap", drive=SAME)
        network.connect("velocity", "unmapped", first=SAME)
        network.connect("read_remap", "unmapped", other=-SAME)
        network.connect("unmapped", "aim", drive=SAME)

        add_filter(network, "mismatch", SUM)
        add_filter(network, "seen", _SEEN)
        add_filter(network, "slip", SLOPE, _SLOPE_TIME)
        add_filter(network, "visual_correction", LOW_PASS, self.visual_time)
        add_filter(network, "perceived_position", _PERCEIVED)
        network.connect("cursor", "mismatch", first=SAME)
        network.connect("mismatch", "seen", delay=self.visual_delay, error=SAME)
        network.connect("seen", "slip", drive=SAME)
        network.connect("seen", "visual_correction", signal="correction", drive=SAME)
        network.connect("aim", "perceived_position", aim=SAME)
        network.connect("visual_correction", "perceived_position", seen=SAME)
        if muscle_lag is None:
            network.connect("aim", "mismatch", other=-SAME)
            return
        # The cursor follows the aim as the hand follows the command.
        add_filter(network, "relayed_aim", LOW_PASS, estimator.readout_time)
        add_filter(network, "expected_cursor", LOW_PASS, muscle_lag)
        network.connect("aim", "relayed_aim", drive=SAME)
        network.connect("relayed_aim", "expected_cursor", drive=SAME)
        network.connect("expected_cursor", "mismatch", delay=estimator.motor_delay, other=-SAME)
        network.connect("spindles", "seen", delay=self.visual_delay, felt=SAME)
        network.connect("correction", "perceived_position", felt=SAME)
