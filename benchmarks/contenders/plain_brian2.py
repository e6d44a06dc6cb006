"""The same networks as one would write them for Brian2's own standalone device."""

import time
from pathlib import Path
from typing import Any

import brian2 as b2
import numpy as np

from contenders import PATHWAYS, Network, Result, pin_to_one_core


def run(workload: str, network: Network, duration: float, folder: Path) -> Result:
    started = time.perf_counter()
    b2.set_device("cpp_standalone", build_on_run=False)
    objects = (_arrays if workload == "arrays" else _integrator)(network)
    b2.Network(objects).run(duration * b2.second, namespace={})
    b2.device.build(directory=str(folder), run=False)
    build = time.perf_counter() - started
    pin_to_one_core()
    times = []
    for _ in range(2):
        b2.device.run(with_output=False)
        times.append(b2.device._last_run_time)  # its loop alone, without reading and writing
    monitor = objects[-1]
    return Result(build, min(times), monitor.count[:] if workload == "arrays" else monitor.m[:].T)


def _arrays(network: Network) -> list[Any]:
    size = network["v"].shape[1]
    cells = b2.NeuronGroup(
        4 * size,
        """dv/dt = theta*(drive + noise) : 1
           noise = 0.5*Hz*(2*int(rand() < 0.5) - 1) : Hz (constant over dt)
           dextra/dt = -extra/ms : 1
           theta : 1 (constant)
           drive : Hz (constant)""",
        threshold="v > theta + extra",
        reset="v = 0; extra = 1",
        refractory=10 * b2.ms,
        method="euler",
    )
    cells.run_regularly("v = clip(v, -1, inf)", when="after_groups")
    cells.theta, cells.v = network["theta"].ravel(), network["v"].ravel()
    cells.drive = network["drive"].ravel() * b2.Hz
    pathways = []
    for ends, contacts, weights in zip(
        PATHWAYS, network["contacts"], network["weights"], strict=True
    ):
        source, target = (cells[end * size : (end + 1) * size] for end in ends)
        pathways.append(b2.Synapses(source, target, "w : 1", on_pre="v_post += w"))
        sources, targets = np.nonzero(contacts)
        pathways[-1].connect(i=sources, j=targets)
        pathways[-1].w = weights[targets]
    return [cells, *pathways, b2.SpikeMonitor(cells)]


def _integrator(network: Network) -> list[Any]:
    cells = b2.NeuronGroup(
        len(network["s"]),
        """ds/dt = (1/(1 + exp(clip(-4*(recurrent + bias), -40, 40))) - s)/(10*ms) : 1
           recurrent : 1
           bias : 1 (constant)""",
        method="euler",
    )
    cells.s, cells.bias = network["s"], network["bias"]
    hub = b2.NeuronGroup(6, "m : 1", order=-1)
    gather = b2.Synapses(cells, hub, "w : 1\nm_post = w*s_pre : 1 (summed)")
    spread = b2.Synapses(hub, cells, "w : 1\nrecurrent_post = w*m_pre : 1 (summed)")
    for synapses, weights in ((gather, network["decoders"].T), (spread, network["encoders"])):
        synapses.connect()
        synapses.w = weights.ravel()
    return [cells, hub, gather, spread, b2.StateMonitor(hub, "m", True, dt=10 * b2.ms, when="end")]
