"""Both networks in Nengo. The spiking cell has no noise or moving threshold."""

import time
from pathlib import Path
from typing import Any

import nengo
import numpy as np
from scipy import sparse

from contenders import PATHWAYS, STEP, Network, Result, pin_to_one_core


class PerfectIntegrator(nengo.SpikingRectifiedLinear):
    """Nengo's own cell drops negative input, and the arrays' bias is negative."""

    def step(self, dt: float, J: np.ndarray, output: np.ndarray, voltage: np.ndarray) -> None:
        np.maximum(voltage + J * dt, -1, out=voltage)
        fired = voltage > 1
        output[:], voltage[fired] = fired / dt, 0


def run(workload: str, network: Network, duration: float, folder: Path) -> Result:
    pin_to_one_core()
    started = time.perf_counter()
    with nengo.Network(seed=0) as model:
        probes = (_arrays if workload == "arrays" else _integrator)(network)
    with nengo.Simulator(model, dt=STEP, progress_bar=False) as simulator:
        built = time.perf_counter()
        simulator.run(duration)
        elapsed = time.perf_counter() - built
    if workload == "arrays":
        output = np.concatenate([STEP * simulator.data[probe].sum(axis=0) for probe in probes])
    else:
        first = network["decoders"] @ network["s"]
        output = np.vstack([first, simulator.data[probes[0]][:-1]])
    return Result(built - started, elapsed, output)


def _arrays(network: Network) -> list[Any]:
    size, groups = network["v"].shape[1], []
    for v, theta, drive in zip(network["v"], network["theta"], network["drive"], strict=True):
        cell = PerfectIntegrator(initial_state={"voltage": v / theta})
        groups.append(nengo.Ensemble(size, 1, gain=np.ones(size), bias=drive, neuron_type=cell))
    for (source, target), contacts, weights in zip(
        PATHWAYS, network["contacts"], network["weights"], strict=True
    ):
        matrix = (contacts * weights / network["theta"][target]).T
        if contacts.mean() < 0.25:
            matrix = nengo.Sparse(matrix.shape, init=sparse.csr_matrix(matrix))
        nengo.Connection(groups[source].neurons, groups[target].neurons, None, transform=matrix)
    return [nengo.Probe(group.neurons) for group in groups]


def _integrator(network: Network) -> list[Any]:
    size = len(network["s"])
    cells = nengo.Ensemble(
        size, 1, gain=np.full(size, 4.0), bias=4 * network["bias"], neuron_type=nengo.Sigmoid(1.0)
    )
    hub = nengo.Node(size_in=6)
    euler = nengo.LinearFilter([0.01], [1, -0.99], analog=False)
    nengo.Connection(cells.neurons, hub, euler, transform=network["decoders"])
    start = network["decoders"] @ network["s"]  # the filter starts empty; this is its initial state
    nengo.Connection(nengo.Node(lambda t: start * 0.99 ** (round(t / STEP) - 1)), hub, None)
    nengo.Connection(hub, cells.neurons, None, transform=network["encoders"].T)
    return [nengo.Probe(hub, sample_every=0.01)]
