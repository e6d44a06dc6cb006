"""Joining loops into passes changes no value, and the arithmetic in them is right."""

import brian2 as b2
import numpy as np
import pandas as pd
import pytest
from brian2 import ms
from small_models import Repeat, model_of

import brianreach as br
from brianreach.engine.standalone import passes

SLOTS = ("start", "before_groups", "groups", "after_groups", "after_thresholds", "end")


def tangle(seed, noisy):
    """Two groups of one size and three hubs, whose rules read each other all over the schedule."""
    rng, name = np.random.default_rng(seed), f"n{seed}"

    def pick(*options):
        return options[rng.integers(len(options))]

    def timing():
        return {"when": pick(*SLOTS), "order": pick(-2, 0, 2), "dt": pick(None, None, 0.3 * ms)}

    size, objects, hubs, groups = pick(32, 45, 128, 300), [], [], []
    for number in range(3):
        hub = b2.NeuronGroup(pick(1, 2, 6, 11), "a : 1\nback : 1", name=f"{name}_hub{number}")
        hub.run_regularly("a = cos(a + i + t/ms) + 0.01*back", **timing())
        hubs.append(hub)
    draws = ("0.1*rand()", "0.1*randn()", "k*(2*int(rand() < 0.5) - 1)", "0.1*poisson(1)") * noisy
    for number in range(2):
        group = b2.NeuronGroup(
            size,
            """dv/dt = (2 + s0 + s1 + x - v)/ms : 1
            s0 : 1\ns1 : 1\ns2 : 1\nx : 1\ny : 1\nother : 1 (linked)""",
            threshold=pick("v > 1", "v > 1 and x > -0.2", "v + 0.1*s2 > 1", "v + 0.1*other > 1"),
            reset="v = 0.1*y",
            refractory=pick(False, 0.3 * ms),
            method="euler",
            order=pick(-1, 0, 1),
            namespace={"k": 0.1},
            name=f"{name}_group{number}",
        )
        group.v = rng.random(size)
        for code in ("x = 0.5*x + 0.2*", "y = 0.5*y + 0.2*", "v += 0.02*"):
            term = pick("s2", "s0", "other", "sin(y + i)", "exp(-v*v)", *draws)
            group.run_regularly(code + term, **timing())
        groups.append(group)
    for group in groups:
        index = pick(None, None, np.roll(np.arange(size), pick(1, -1, 37)))
        group.other = b2.linked_var(pick(*groups), pick("x", "v", "s1"), index=index)
        for number in range(3):
            term = pick("w*a_pre", "w*a_pre", "w*a_pre*x_post")
            objects.append(
                b2.Synapses(pick(*hubs), group, f"w : 1\ns{number}_post = {term} : 1 (summed)")
            )
    objects.append(b2.Synapses(groups[0], hubs[0], "w : 1\nback_post = w*v_pre : 1 (summed)"))
    objects.append(b2.Synapses(groups[1], hubs[1], "w : 1", on_pre="back_post += w"))
    for synapses in objects:
        pairs = np.indices((len(synapses.source), len(synapses.target)))
        order = pick("C", "C", "F")
        synapses.connect(i=pairs[0].ravel(order), j=pairs[1].ravel(order))
        synapses.w = rng.normal(0, 0.2, len(synapses))
    dense = b2.Synapses(*groups, on_pre="v_post = 0.99*v_post + 0.002", delay=pick(0, 0.2) * ms)
    sources, targets = np.nonzero(rng.random((size, size)) < 0.3)
    dense.connect(i=sources, j=targets)
    return [*hubs, *groups, *objects, dense], groups


def run(seeds, noisy, **options):
    @model_of
    def model(model, trials, rng):
        made = [tangle(seed, noisy) for seed in seeds]
        groups = [group for _, part in made for group in part]
        return br.Experiment(
            [objects for objects, _ in made],
            trials,
            [br.Population(group.name, group) for group in groups],
            signals={group.name: br.Trace(group, "v", cell=None) for group in groups},
        )

    recording = br.simulate(model, Repeat(trials=1, duration=0.004), progress=False, **options)
    assert len(recording.spikes) > len(recording.units)
    return recording


def batches(quick, slow):
    later = range(quick, quick + 4 * slow, 4)
    return [range(quick), *(pytest.param(range(n, n + 4), marks=pytest.mark.slow) for n in later)]


@pytest.mark.parametrize("seeds", batches(quick=1, slow=15))
def test_joined_passes_give_the_very_numbers_of_separate_loops(seeds, monkeypatch):
    join, longest = passes.joined, []

    def counting(*arguments):
        stages, copies = join(*arguments)
        longest.append(max(len(stage.rules) for stage in stages))
        return stages, copies

    monkeypatch.setattr(passes, "joined", counting)
    together = run(seeds, noisy=True)
    monkeypatch.setattr(passes, "joined", lambda stages, sizes: (stages, []))
    apart = run(seeds, noisy=True)
    assert longest[0] > 1
    pd.testing.assert_frame_equal(together.signals, apart.signals, check_exact=True)
    assert together.spikes.equals(apart.spikes)


@pytest.mark.parametrize("seeds", batches(quick=1, slow=8))
def test_joined_passes_give_the_answer_of_plain_loops(seeds):
    # Not of NumPy's: where a rule reads a neighbour that it also writes, Brian2's targets differ.
    tuned, plain = (run(seeds, False, tuned=tuned) for tuned in (True, False))
    pd.testing.assert_frame_equal(tuned.signals, plain.signals, rtol=1e-9, atol=1e-9)
    assert tuned.spikes.equals(plain.spikes)


@pytest.mark.parametrize("backend", ["standalone", "runtime"])
def test_a_sum_that_runs_away_is_caught_though_only_its_own_pass_reads_it(backend):
    @model_of
    def model(model, trials, rng):
        hub = b2.NeuronGroup(2, "a : 1")
        group = b2.NeuronGroup(200, "dv/dt = clip(s, 0, 1)/second : 1\ns : 1", name="cells")
        synapses = b2.Synapses(hub, group, "s_post = a_pre*int(j == 100)*1e13 : 1 (summed)")
        synapses.connect()
        hub.a = 1
        return br.Experiment([hub, group, synapses], trials)

    with pytest.raises(br.errors.SimulationError, match=r"cells\.s"):
        br.simulate(model, Repeat(trials=1, duration=0.11), backend=backend)


def test_sines_and_powers_are_as_exact_as_numpys():
    rng = np.random.default_rng(0)
    sizes = 10 ** rng.uniform(-12, 7, 2000) * rng.choice([-1, 1], 2000)
    huge = 10 ** rng.uniform(7, 11, 100)
    x = np.r_[0, np.arange(-40, 41) * np.pi / 4, sizes, huge]
    expected = {
        "sin(x)": np.sin(x),
        "cos(x)": np.cos(x),
        "abs(x)**0.5": np.sqrt(np.abs(x)),
        "(x/1e9)**3": (x / 1e9) ** 3,
        "(x/1e9)**4": (x / 1e9) ** 4,
    }

    @model_of
    def model(model, trials, rng):
        names = [f"y{n}" for n in range(len(expected))]
        group = b2.NeuronGroup(len(x), "\n".join(f"{name} : 1" for name in ("x", *names)))
        group.x = x
        group.run_regularly("\n".join(map(" = ".join, zip(names, expected, strict=True))))
        return br.Experiment([group], trials, signals={n: br.Trace(group, n, None) for n in names})

    signals = br.simulate(model, Repeat(trials=1, duration=0.002)).signals
    found = signals.drop(columns=["time", "trial"]).iloc[-1].to_numpy().reshape(len(expected), -1)
    for (name, right), values in zip(expected.items(), found, strict=True):
        if "**" in name:
            np.testing.assert_allclose(values, right, rtol=2e-15)
        else:
            assert (np.abs(values - right) <= np.where(x > 1e7, np.spacing(x), 3e-16)).all(), name
    small = np.abs(x) < 0.5
    np.testing.assert_allclose(found[0, small], np.sin(x[small]), rtol=3e-16)
