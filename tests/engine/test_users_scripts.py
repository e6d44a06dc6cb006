"""What a Brian2 user's script does around a network: clocks, schedules, scopes, threads, names."""

import re
import subprocess
import sys
from importlib import resources

import brian2 as b2
import numpy as np
import pandas as pd
import pytest
from brian2 import ms
from small_models import Repeat, model_of

import brianreach as br
from brianreach.errors import ParameterError, SimulationError, TooLargeError


@pytest.fixture(autouse=True)
def numpy_target():
    before, b2.prefs.codegen.target = b2.prefs.codegen.target, "numpy"
    yield
    b2.prefs.codegen.target = before


def spikes(build, backend="standalone"):
    """The spikes of one trial of 20 ms, for ``build() -> recorded group, objects``."""

    @model_of
    def model(model, trials, rng):
        cells, objects = build()
        return br.Experiment(objects, trials, [br.Population("cells", cells)])

    return br.simulate(model, Repeat(trials=1, duration=0.02), backend=backend).spikes


def early(**options):
    """A cell that fires at each of the first hundred steps."""
    return b2.NeuronGroup(1, "v : 1", threshold="t < 9.95*ms", reset="", **options)


@pytest.mark.parametrize("whose", ["the default clock", "the user's clock"])
def test_a_trial_starts_at_zero_wherever_its_clock_was_left(whose, backend):
    own = {} if whose == "the default clock" else {"clock": b2.Clock(0.1 * ms)}

    def build():
        b2.Network(b2.NeuronGroup(1, "v : 1", **own)).run(50 * ms)
        return (cell := early(**own)), [cell]

    for _ in range(2):
        np.testing.assert_allclose(spikes(build, backend)["time"], np.arange(100) * 1e-4)


def relay(schedule):
    source = b2.SpikeGeneratorGroup(1, [0] * 100, np.arange(100) * 0.1 * ms)
    cell = b2.NeuronGroup(1, "v : 1", threshold="v > 1", reset="v = 0")
    synapse = b2.Synapses(source, cell, on_pre="v += 1.1")
    synapse.connect()
    network = b2.Network(source, cell, synapse)
    network.schedule = schedule
    return cell, [network]


def test_a_networks_schedule_is_followed_as_brian2_follows_it(backend):
    counts = set()
    for schedule in (None, ["start", "groups", "synapses", "thresholds", "resets", "end"]):
        cell, (network,) = relay(schedule)
        network.add(stock := b2.SpikeMonitor(cell))
        network.run(20 * ms)
        found = spikes(lambda: relay(schedule), backend)  # noqa: B023
        np.testing.assert_allclose(found["time"], stock.t_[:], atol=1e-12)
        counts.add(len(found))
    assert len(counts) == 2


def test_schedules_that_cannot_be_followed_are_refused():
    def two():
        (cell, first), (_, second) = relay(None), relay(b2.Network().schedule[::-1])
        return cell, first + second

    with pytest.raises(SimulationError, match="different schedules"):
        spikes(two)
    with pytest.raises(SimulationError, match="slot 'resets'"):
        spikes(lambda: relay(["start", "groups", "thresholds", "synapses", "end"]))


def test_division_rounds_as_numpys_does():
    widths = (49.0, 3.0, 103.0, 107.0, -49.0)
    expressions = {
        "floor_division": "i // width",
        "remainder": "i % width",
        "truncated": "int(i / width)",
        "floored": "floor(i / width)",
        "by_a_literal": "i // 49.0",
    }

    def values(width, backend):
        @model_of
        def model(model, trials, rng):
            declared = "\n".join(f"{name} : 1" for name in expressions)
            cells = b2.NeuronGroup(215, declared, namespace={"width": width})
            cells.run_regularly("\n".join(f"{n} = {code}" for n, code in expressions.items()))
            signals = {name: br.Trace(cells, name, None) for name in expressions}
            return br.Experiment([cells], trials, signals=signals)

        return br.simulate(model, Repeat(trials=1, duration=0.002), backend=backend).signals.iloc[
            -1
        ]

    for width in widths:
        compiled = values(width, "standalone")
        assert compiled.filter(like="floor_division").tolist() == list(np.arange(215) // width)
        pd.testing.assert_series_equal(compiled, values(width, "runtime"), check_exact=True)


def test_a_variable_may_have_any_name_that_our_templates_use():
    templates = resources.files("brianreach.engine.standalone") / "templates"
    text = " ".join(file.read_text() for file in templates.iterdir())
    found = {name.strip("_") for name in re.findall(r"\b_[a-z]\w*", text)} | {"a_plus", "range"}
    names = []
    found |= {"DelayQueue", "Passed", "Span", "cell_rule", "copy_inputs", "run"}
    for name in sorted(found | {"pathway", "key0", "row0", "rule0", "constants"}):
        try:  # Brian2 itself keeps some names
            b2.Equations(f"{name} : 1")
        except (SyntaxError, ValueError):
            continue
        if not hasattr(b2.NeuronGroup, name) and not name.endswith(("_pre", "_post")):
            names.append(name)
    assert {"rule", "scratch", "device", "speedups"} <= set(names)

    @model_of
    def model(model, trials, rng):
        equations = "\n".join(f"d{name}/dt = 1/second : 1" for name in names)
        total = " + ".join(names)
        cell = b2.NeuronGroup(1, equations, threshold=f"{total} > -1", reset="", method="euler")
        other = b2.NeuronGroup(1, equations + "\ndz/dt = xi/sqrt(second) : 1", method="euler")
        synapse = b2.Synapses(cell, other, on_pre="\n".join(f"{name} += 1" for name in names))
        synapse.connect()
        signals = {f"of_{name}": br.Trace(other, name) for name in names}
        return br.Experiment([cell, other, synapse], trials, signals=signals)

    last = br.simulate(model, Repeat(trials=1, duration=0.002)).signals.iloc[-1]
    np.testing.assert_allclose(last.filter(like="of_"), 10.001)


def test_a_build_leaves_the_users_own_run_alone(backend):
    b2.start_scope()
    mine = early()
    monitor = b2.SpikeMonitor(mine)
    b2.run(5 * ms)

    def build():
        b2.start_scope()
        side = b2.NeuronGroup(1, "v : 1")  # noqa: F841
        b2.run(1 * ms)
        return (cell := early()), [cell]

    assert len(spikes(build, backend)) == 100
    b2.run(15 * ms)
    np.testing.assert_allclose(monitor.t_[:], np.arange(100) * 1e-4)


def test_the_first_use_may_be_in_several_threads_at_once():
    code = """
from concurrent.futures import ThreadPoolExecutor
import brianreach as br
def job(seed):
    task = br.tasks.CenterOut(directions=1, repeats=1)
    return len(br.simulate(br.models.EncodingModel(cells=20), task, seed=seed).spikes)
print(list(ThreadPoolExecutor().map(job, [0, 1, 2])) == [job(seed) for seed in (0, 1, 2)])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=250)
    assert done.stdout.strip() == "True", done.stderr


@pytest.mark.parametrize("needs_it", ["an input", "a reset", "a pathway", "a subgroup's code"])
def test_the_advice_on_a_namespace_can_be_followed(needs_it, backend):
    def build(**namespaces):
        cell = b2.NeuronGroup(
            2,
            "v : 1",
            threshold="t < 9.95*ms",
            reset="v = jump" if needs_it == "a reset" else "",
            name="cell",
            namespace=namespaces.get("cell"),
        )
        code = "v += jump" if needs_it == "a pathway" else "v += 1"
        link = b2.Synapses(cell, cell, on_pre=code, name="link", namespace=namespaces.get("link"))
        link.connect()
        others = [b2.PoissonInput(cell, "v", 10, 10 * b2.Hz, "jump")] * (needs_it == "an input")
        if needs_it == "a subgroup's code":
            others = [part := cell[:1]]
            part.run_regularly("v += jump")
        return cell, [cell, link, *others]

    with pytest.raises(SimulationError, match="pass namespace=") as caught:
        spikes(build, backend)
    owner = re.search(r"} to (\w+)", str(caught.value))[1]
    assert len(spikes(lambda: build(**{owner: {"jump": 1}}), backend)) == 200


def test_the_advice_on_what_a_trial_cannot_set_names_only_what_it_can():
    trial, cells = br.Trial(0.01), b2.NeuronGroup(2, "rate : 1\ntwice = 2*rate : 1", name="cells")
    links = b2.Synapses(cells, cells, "w : 1")
    links.connect()
    for group, name, advice in (
        (b2.SpikeGeneratorGroup(1, [0], [1] * ms), "spike_time", "use a NeuronGroup"),
        (cells, "twice", "worked out from other variables"),
        (links, "rate_post", "belongs to cells"),
        (cells, "rte", "did you mean 'rate'"),
        (cells, "N", "choose from rate$"),
    ):
        with pytest.raises(ParameterError, match=advice):
            trial.set(group, name, 1)


def test_an_object_made_outside_build_runs_once_and_is_then_refused(backend):
    cell = early(name="outside")
    assert len(spikes(lambda: (cell, [cell]), backend)) == 100
    with pytest.raises(SimulationError, match=r"outside has been in a .* inside `build`"):
        spikes(lambda: (cell, [cell]), backend)


@pytest.mark.parametrize("delay", [-1e-3, np.nan, np.inf, 1e6])
def test_an_impossible_delay_is_refused_by_name(delay, backend):
    def build():
        link = b2.Synapses(cell := early(), cell, on_pre="v += 1", name="link")
        link.connect()
        link.delay = delay * b2.second
        return cell, [cell, link]

    with pytest.raises(SimulationError, match="link has a delay of"):
        spikes(build, backend)


def test_a_trace_of_a_summed_variable_is_one_step_ahead_of_a_state_monitor(backend):
    def network():
        cell = b2.NeuronGroup(1, "dv/dt = 1/second : 1\ntotal : 1", method="euler")
        link = b2.Synapses(cell, cell, "total_post = v_pre : 1 (summed)")
        link.connect()
        return cell, link

    @model_of
    def model(model, trials, rng):
        cell, link = network()
        signals = {"total": br.Trace(cell, "total")}
        return br.Experiment([cell, link], trials, signals=signals, sample_interval=1e-4)

    ours = br.simulate(model, Repeat(trials=1, duration=1e-3), backend=backend).signals["total"]
    cell, link = network()
    b2.Network(cell, link, stock := b2.StateMonitor(cell, "total", 0)).run(1.1 * ms)
    np.testing.assert_allclose(ours, stock.total[0][1:])


@pytest.mark.parametrize(
    "make",
    [
        lambda: br.models.SpikingCortex(lesions={"motor": (0.7, 0.8)}),
        lambda: br.models.SpikingCortex(learning={"force": False}),
        lambda: br.models.SpikingCortex(recorded=pd.DataFrame({"motor": [1]})),
        lambda: br.tasks.CenterOut(load={0: 1.0, 1: 2.0}),
        lambda: br.tasks.Block(targets={0: 10, 90: 5}),
        lambda: br.sweep("vector-sum", {"kappa": {0.5: "low", 1: "high"}}),
        lambda: br.sweep("vector-sum", seeds={0: 1}),
    ],
)
def test_a_dict_is_refused_where_its_values_would_be_dropped(make):
    with pytest.raises(ParameterError, match="only the keys could be used"):
        make()


def test_a_task_too_long_for_memory_is_refused_before_its_trials_are_made(monkeypatch):
    made, trial = [], br.tasks.CenterOut.trial
    monkeypatch.setattr(br.tasks.CenterOut, "trial", lambda *given: made.append(1) or trial(*given))
    monkeypatch.setattr("brianreach.engine.memory.available_memory", lambda: 8e9)
    with pytest.raises(TooLargeError, match="128,000 s"):
        br.simulate(br.models.EncodingModel(), br.tasks.CenterOut(repeats=10_000))
    assert len(made) == 8
