"""What area 5 and GO ask for, as a velocity that rate-coded pathways can carry."""

import numpy as np

from brianreach.circuits.arrays.sinusoidal_array import SinusoidalArray
from brianreach.circuits.common.rate_network import SAME, RateNetwork
from brianreach.circuits.loop.filters import LEAKY, add_filter
from brianreach.circuits.loop.relay_array import spike_weights, vector_weights

_READOUT_TIME = 0.01
GATED_AIM = """
activity = go_gain*(difference + aim_error) : 1
go_gain : 1
difference : 1
aim_error : 1
"""


def add_intention(
    network: RateNetwork, area5: SinusoidalArray, position_range: float, go_gain: float
) -> None:
    """Add ``difference``, decoded from area 5's spikes in metres, and ``intention``, in m/s."""
    difference = add_filter(network, "difference", LEAKY, _READOUT_TIME)
    weights = vector_weights(area5.axes["target"], area5.baselines, np.ones(len(area5.group)))
    network.objects.append(
        spike_weights(area5.group, difference, weights * position_range / _READOUT_TIME)
    )
    add_filter(network, "intention", GATED_AIM)
    network.connect("difference", "intention", difference=SAME)
    network.connect("GO", "intention", go_gain=go_gain)
