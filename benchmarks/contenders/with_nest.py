"""The arrays in NEST, from its nearest built-in cell: no leak, noise or moving threshold."""

import time
from pathlib import Path

import nest
import numpy as np

from contenders import PATHWAYS, STEP, Network, Result, pin_to_one_core


def run(workload: str, network: Network, duration: float, folder: Path) -> Result:
    pin_to_one_core()
    started = time.perf_counter()
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.resolution = milliseconds = 1000 * STEP
    shared = {"tau_m": 1e9, "C_m": 1.0, "E_L": 0.0, "V_reset": 0.0, "V_min": -1.0, "t_ref": 0.0}
    theta = network["theta"].ravel().astype(float)
    own = {
        "V_th": theta,
        "V_m": network["v"].ravel(),
        "I_e": theta * network["drive"].ravel() / 1e3,
    }
    cells = nest.Create("iaf_psc_delta", len(theta), shared | {"V_th": 1.0})
    cells.set({name: values.tolist() for name, values in own.items()})
    size = network["v"].shape[1]
    for (source, target), contacts, weights in zip(
        PATHWAYS, network["contacts"], network["weights"], strict=True
    ):
        i, j = np.nonzero(contacts)
        values = {"weight": weights[j].astype(float), "delay": np.full(len(i), milliseconds)}
        nest.Connect(1 + source * size + i, 1 + target * size + j, "one_to_one", values)
    recorder = nest.Create("spike_recorder")
    nest.Connect(cells, recorder)
    with nest.RunManager():
        built = time.perf_counter()
        nest.Run(1000 * duration)
        elapsed = time.perf_counter() - built
    counts = np.bincount(np.asarray(recorder.events["senders"]) - 1, minlength=len(theta))
    return Result(built - started, elapsed, counts)
