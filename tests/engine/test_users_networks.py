"""What a stranger's Brian2 network may hold: the right value, or a refusal by name."""

import subprocess

import brian2 as b2
import numpy as np
import pytest
from brian2 import ms
from scipy import stats
from small_models import Repeat, model_of

import brianreach as br
from brianreach.engine.standalone import compiler
from brianreach.errors import DivergenceError, ParameterError, SimulationError

MODULE_LEVEL_TAU = 5 * ms


def last(build, duration=0.002, **options):
    """The last sample of each trace, for ``build(trial) -> objects, traces``."""

    @model_of
    def model(model, trials, rng):
        objects, signals = build(trials[0])
        return br.Experiment(objects, trials, signals=signals, sample_interval=1e-4)

    recording = br.simulate(model, Repeat(trials=1, duration=duration), **options)
    return recording.signals.drop(columns=["time", "trial"]).iloc[-1]


def computing(expression, **namespace):
    def build(trial):
        group = b2.NeuronGroup(1, "y : 1", namespace=namespace, name="cell")
        group.run_regularly(f"y = {expression}")
        return [group], {"y": br.Trace(group, "y")}

    return build


def cpp(code, **options):
    return b2.implementation("cpp", code, **options)(b2.check_units(x=1, result=1)(lambda x: x))


def test_event_driven_traces_decay_on_their_own_clock(backend):
    def build(trial):
        cells = b2.SpikeGeneratorGroup(2, [0, 1], [1, 11] * ms)
        rule = "w : 1\nda/dt = -a/(5*ms) : 1 (event-driven)"
        synapse = b2.Synapses(cells, cells, rule, on_pre="a += 1", on_post="w += a", dt=0.1 * ms)
        synapse.connect(i=0, j=1)
        return [cells, synapse], {"w": br.Trace(synapse, "w")}

    assert last(build, 0.012, backend=backend)["w"] == pytest.approx(np.exp(-2))


@pytest.mark.parametrize("tuned", [True, False])
def test_random_functions_have_their_distributions(tuned):
    expected = {
        "poisson(30)": stats.poisson(30),
        "poisson(2.5)": stats.poisson(2.5),
        "few()": stats.binom(20, 0.1),
        "many()": stats.binom(1000, 0.7),
        "randn()": stats.norm(),
    }

    def build(trial):
        namespace = {"few": b2.BinomialFunction(20, 0.1), "many": b2.BinomialFunction(1000, 0.7)}
        names = [f"y{n}" for n in range(len(expected))]
        text = "".join(f"{name} : 1\n" for name in [*names, "hit"]) + "dz/dt = xi/sqrt(ms) : 1"
        group = b2.NeuronGroup(4000, text, namespace=namespace, method="euler")
        group.run_regularly("\n".join(map("{} = {}".format, names, expected)))
        hits = b2.PoissonInput(group, "hit", 10, 500 * b2.Hz, 1)
        return [group, hits], {n: br.Trace(group, n, cell=None) for n in [*names, "hit", "z"]}

    drawn = last(build, 0.0011, tuned=tuned).to_numpy().reshape(-1, 4000)
    for sample, law in zip(
        drawn, [*expected.values(), stats.binom(100, 0.05), stats.norm()], strict=True
    ):
        mean, variance, kurtosis = law.stats("mvk")
        assert sample.mean() == pytest.approx(mean, abs=4.5 * np.sqrt(variance / 4000))
        assert sample.var() == pytest.approx(variance, rel=4.5 * np.sqrt((kurtosis + 2) / 4000))


def test_a_function_keeps_its_options_and_is_never_stale(tmp_path):
    folder = tmp_path / "it's $HERE"
    folder.mkdir()
    (folder / "outer.h").write_text('#include "inner.h"\ndouble elsewhere();')
    function = cpp(
        "double f(double x) { return INNER + GIVEN + elsewhere(); }",
        name="f",
        headers=['"outer.h"'],
        include_dirs=[str(folder)],
        sources=[str(folder / "other.cpp")],
        define_macros=[("GIVEN", "0.5")],
        libraries=["m"],
    )
    for inner, other in ((1, 10), (2, 10), (2, 20)):
        (folder / "inner.h").write_text(f"#define INNER {inner}")
        (folder / "other.cpp").write_text(f"double elsewhere() {{ return {other}; }}")
        assert last(computing("f(0)", f=function))["y"] == inner + other + 0.5

    @model_of
    def exported(model, trials, rng):
        objects, signals = computing("f(0)", f=function)(None)
        return br.Experiment(objects, trials, signals=signals)

    project = br.build(exported, Repeat(trials=1, duration=0.002), tmp_path / "project")
    subprocess.run(["make", "--silent"], cwd=project, check=True)
    assert br.collect(project).signals["y"].tolist() == [22.5, 22.5]


def test_a_function_may_depend_on_a_timed_array_and_print():
    table = b2.TimedArray([3.0, 7.0], dt=1 * ms)
    code = '#include <iomanip>\ndouble f(double x) { cout << "text" << endl; return 2*table(x); }'
    function = cpp(code, name="f", dependencies={"table": table})
    assert last(computing("f(t/second)", f=function))["y"] == 14


def test_an_edited_equation_or_type_is_never_answered_from_a_cache():
    def build(expression, kind):
        def made(trial):
            group = b2.NeuronGroup(1, f"y : 1\nn : {kind}\nhalf = {expression} : 1")
            group.run_regularly("n = 7/2; y = half")
            return [group], {"y": br.Trace(group, "y")}

        return made

    cases = [("n/2", "1"), ("n/2", "integer"), ("n/4", "integer")]
    assert [last(build(*case))["y"] for case in cases] == [1.75, 1.5, 0.75]


def test_automatic_names_depend_on_nothing_outside_the_model(tmp_path, monkeypatch):
    kept = []

    def build(trial):
        wave = b2.TimedArray([1.0, 2.0], dt=1 * ms)
        first = b2.NeuronGroup(
            1, "dx/dt = wave(t)/ms : 1", namespace={"wave": wave}, method="euler"
        )
        other = b2.NeuronGroup(1, "dy/dt = x/ms : 1\nx : 1 (linked)\nn : 1", method="euler")
        other.x = b2.linked_var(first, "x")
        objects = [first, other, b2.PoissonInput(other, "n", 5, 9 * b2.Hz, 1)]
        kept.append([objects, *(b2.NeuronGroup(1, "") for _ in range(7))])
        return objects, {"y": br.Trace(other, "y")}

    monkeypatch.setenv("BRIANREACH_CACHE", str(tmp_path))
    # As in a fresh process, neurongroup_1_stateupdater sorts first and sees x before each step.
    expected = 0.1 * np.cumsum([0.1] * 10 + [0.2] * 8).sum()
    assert [last(build)["y"] for _ in range(4)] == pytest.approx([expected] * 4)
    assert len([entry for entry in tmp_path.iterdir() if entry.is_dir()]) == 1


def test_slow_decay_in_single_precision_rounds_as_brian2_does():
    def build(trial):
        group = b2.NeuronGroup(16, "dv/dt = -v/(700*second) : 1", method="exact", dtype=np.float32)
        group.v = 0.7
        return [group], {"v": br.Trace(group, "v")}

    expected = np.float32(0.7)
    for _ in range(4999):
        expected = np.float32(float(expected) * np.exp(-1e-4 / 700))
    assert last(build, 0.5)["v"] == expected


def test_values_that_the_model_makes_infinite_are_no_divergence(backend):
    def build(trial):
        group = b2.NeuronGroup(
            1, "best : 1\nnext : 1\nhuge : 1", threshold="True", reset="next = inf"
        )
        group.best, group.huge = -np.inf, 1e20
        group.run_regularly("best = clip(t/ms, best, inf)", when="end", dt=1 * ms)
        return [group], {name: br.Trace(group, name) for name in ("best", "next", "huge")}

    assert last(build, backend=backend).tolist() == [1, np.inf, 1e20]


def test_synapses_that_diverge_are_named(backend):
    def build(trial):
        group = b2.NeuronGroup(2, "x : 1")
        rule = "dw/dt = w/(0.1*ms) : 1 (clock-driven)"
        synapses = b2.Synapses(group, group, rule, method="euler", name="plastic")
        synapses.connect()
        synapses.w = 1
        return [group, synapses], {"x": br.Trace(group, "x")}

    with pytest.raises(DivergenceError, match=r"plastic\.w diverged"):
        last(build, 0.01, backend=backend)


def test_times_and_values_may_have_units():
    @model_of
    def model(model, trials, rng):
        group, trial = b2.NeuronGroup(1, "v : volt"), br.Trial(10 * ms, events={"go": 4 * ms})
        trial.set(group, "v", 5 * b2.mV, at=4 * ms)
        with pytest.raises(ParameterError, match="check the unit"):
            trial.set(group, "v", 5 * ms)
        return br.Experiment(
            [group], [trial], signals={"v": br.Trace(group, "v")}, sample_interval=2 * ms
        )

    recording = br.simulate(model, Repeat(), backend="runtime")
    assert recording.trials[["go", "stop"]].iloc[0].tolist() == [0.004, 0.01]
    assert recording.signals["v"].tolist() == [0, 0, 0.005, 0.005, 0.005]
    assert recording.metadata["signal_units"] == {"v": "volt"}


def delayed(trial):
    group = b2.NeuronGroup(1, "v : 1", threshold="True")
    synapses = b2.Synapses(group, group, on_pre="v += 1")
    synapses.connect()
    trial.set(synapses.pre, "delay", 0.002)


def leaky(**options):
    return lambda trial: ([b2.NeuronGroup(1, "dv/dt = -v/MODULE_LEVEL_TAU : 1", **options)], {})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (delayed, "delay of synapses_pre is fixed"),
        (leaky(method="gsl"), "integrated by GSL"),
        (leaky(method="euler"), "pass namespace={'MODULE_LEVEL_TAU': MODULE_LEVEL_TAU}"),
        (
            lambda trial: ([], {"v": br.Trace(b2.NeuronGroup(1, "v : 1"), "v")}),
            "add it to the objects",
        ),
        (
            lambda trial: ([g := b2.NeuronGroup(2, "v : 1")], {"v": br.Trace(g, "v", 2)}),
            "from 0 to 1",
        ),
        (
            lambda trial: ([g := b2.NeuronGroup(2, ""), b2.Synapses(g, g, "w : 1")], {}),
            "call its connect",
        ),
    ],
)
def test_what_cannot_be_run_is_refused_by_name(build, message, backend):
    with pytest.raises((ParameterError, SimulationError), match=message):
        last(build, backend=backend)


def test_a_function_in_python_alone_is_refused_by_a_build():
    function = b2.check_units(x=1, result=1)(lambda x: x + 1)
    with pytest.raises(SimulationError, match="function 'f' in C.*runtime back end"):
        last(computing("f(1)", f=function))
    assert last(computing("f(1)", f=function), backend="runtime")["y"] == 2


def test_a_c_compiler_may_be_named(monkeypatch):
    monkeypatch.setenv("CXX", "gcc")
    sources = {"main.cpp": "#include <string>\nint main() { return std::string(7, 0).size(); }"}
    assert subprocess.run([compiler.compiled(sources, compiler.find_compiler())]).returncode == 7
