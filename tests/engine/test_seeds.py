"""One seed gives one answer, whatever the threads, the BLAS kernel and the vector instructions."""

import json
import os
import platform
import subprocess
import sys

import brian2 as b2
import numpy as np
import pytest
from small_models import Repeat, model_of
from threadpoolctl import threadpool_limits

import brianreach as br
from brianreach.circuits.common.fitting import ridge_regression, rounded

on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="it names x86's instructions")

RUN = """
import hashlib, json, sys
import numpy as np
import brianreach as br

def digest(values):
    return hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()

reaches = br.tasks.CenterOut(directions=2, repeats=int(sys.argv[1]))
field = br.tasks.Session(blocks=(br.tasks.Block(trials=2 * reaches.repeats, curl=15),))
cases = {
    "regular": (br.models.SpikingCortex(), reaches),
    "lifelike": (br.models.SpikingCortex(preset="lifelike"), reaches),
    "learning": (br.models.SpikingCortex(learning=("force",)), field),
    "oscillator": (br.models.OscillatorCortex(preset="fitted"), reaches),
    "coarse gain": (br.models.CoarseGainCortex(), reaches),
}
rng = np.random.default_rng(0)
states = br.limbs.Arm().sample_postures(1500, rng)
found = {"decoders": digest(br.circuits.LineAttractor(states[0], rng, states=states).decoders)}
for name in sys.argv[2:]:
    spikes = br.simulate(*cases[name], seed=7, jobs=1, progress=False).spikes
    found[name] = len(spikes), digest(spikes)
print(json.dumps(found))
"""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
#: What differs on a colleague's machine.
OTHERWISE = {
    "threads": dict.fromkeys(ONE_THREAD, "2"),
    # Where a kernel is already chosen, the others may not work.
    "BLAS kernel": {"OPENBLAS_CORETYPE": os.environ.get("OPENBLAS_CORETYPE", "Nehalem")},
    "no FMA": {"CXX": "g++ -mno-fma"},
    "no AVX": {
        "CXX": "g++ -mno-avx",
        "NPY_DISABLE_CPU_FEATURES": "AVX2 FMA3 AVX512F AVX512_SKX X86_V3 X86_V4",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX,-AVX2,-FMA",
    },
}


def outcome(changes, repeats, *cases):
    command = [sys.executable, "-c", RUN, str(repeats), *cases]
    environment = os.environ | ONE_THREAD | changes
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "falls back" not in done.stderr, done.stderr
    found = json.loads(done.stdout)
    assert all(found[name][0] > 1000 for name in cases)
    return found


@pytest.mark.slow
@on_x86
def test_the_loops_spikes_are_the_same_on_a_machine_that_differs_in_every_way():
    everything = {name: value for one in OTHERWISE.values() for name, value in one.items()}
    arguments = (1, "regular", "lifelike")
    assert outcome(everything, *arguments) == outcome({}, *arguments)


@on_x86
@pytest.mark.slow
def test_long_runs_of_each_model_are_the_same_under_each_difference_alone():
    arguments = (10, "regular", "lifelike", "learning", "oscillator", "coarse gain")
    expected = outcome({}, *arguments)
    for name, changes in OTHERWISE.items():
        assert outcome(changes, *arguments) == expected, name


def test_a_users_own_fit_does_not_depend_on_the_threads():
    @model_of
    def fitted(model, trials, rng):
        group, data = b2.NeuronGroup(400, "w : 1"), rng.normal(size=(400, 400))
        group.w = np.linalg.solve(data @ data.T, np.ones(400))
        return br.Experiment([group], trials, signals={"w": br.Trace(group, "w", None)})

    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            found.append(br.simulate(fitted, Repeat(trials=1, duration=1e-3), backend="runtime"))
    assert found[0].signals.equals(found[1].signals)


@pytest.mark.parametrize("shape", [(60, 25), (25, 60), (2500, 10), (10, 2500)])
@pytest.mark.parametrize("seed", [0, 1])
def test_ridge_regression_is_least_squares_and_ignores_the_last_bits(shape, seed):
    rng = np.random.default_rng(seed)
    inputs, wanted = 30 * rng.random(shape), rng.normal(size=(shape[0], 3))
    found = ridge_regression(inputs, wanted, 0.5)
    # The pseudo-inverse by singular values, as an independent reference.
    left, sizes, right = np.linalg.svd(rounded(inputs), full_matrices=False)
    expected = right.T * (sizes / (sizes**2 + 0.5)) @ left.T @ rounded(wanted)
    np.testing.assert_allclose(found, expected, atol=1e-11)
    np.testing.assert_allclose(rounded(inputs), inputs, rtol=0, atol=2**-17)
    nudged = ridge_regression(np.nextafter(inputs, 99), np.nextafter(wanted, -99), 0.5)
    assert np.array_equal(nudged, found)
