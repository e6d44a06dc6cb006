"""What is kept on disk between processes is right, and is never stale."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import brian2 as b2
import jinja2
import numpy as np
import pytest
from brian2 import ms
from brian2.parsing.sympytools import _str_to_sympy as str_to_sympy_cached
from brian2.parsing.sympytools import sympy_to_str
from small_models import Repeat, model_of

import brianreach as br
from brianreach import cache
from brianreach.engine import translation
from brianreach.engine.launch import planned
from brianreach.engine.standalone import compiler
from brianreach.engine.standalone.program import generate
from brianreach.running import catalogue


@pytest.fixture
def fresh_process(tmp_path, monkeypatch):
    """An empty cache, and a function that forgets all that is not on disk."""
    monkeypatch.setenv("BRIANREACH_CACHE", str(tmp_path))
    monkeypatch.setattr(translation, "_known", {})
    return translation._known.clear


def never(*arguments):
    raise AssertionError("this was worked out again")


def test_a_result_is_kept_under_its_key_unless_its_file_is_damaged(fresh_process, tmp_path):
    value = {("a", True): [1.5, None, "µ\n\udc80"]}
    assert cache.remembered("key", lambda: value) == cache.remembered("key", never) == value
    (file,) = tmp_path.iterdir()
    whole = file.read_bytes()
    for damaged in (whole.replace(b"1.5", b"2.5"), whole[:-4], b"", b"\xff\x00"):
        file.write_bytes(damaged)
        assert cache.remembered("key", lambda: 7) == 7
    assert cache.remembered("another", lambda: 8) == 8


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BRIANREACH_CACHE", str(tmp_path / "file" / "cache"))
    assert [cache.remembered("key", lambda n=n: n) for n in (1, 2)] == [1, 2]


def test_an_edited_template_or_option_is_compiled_again(fresh_process):
    def rendered(source, **options):
        environment = jinja2.Environment(loader=jinja2.DictLoader({"page": source}), **options)
        cache.keep_compiled(environment)
        return environment.get_template("page").render(x="<")

    assert [rendered("{{x}}"), rendered("{{x}}"), rendered("{{x}}!")] == ["<", "<", "<!"]
    assert rendered("{{x}}", autoescape=True) == "&lt;"


@pytest.mark.parametrize(
    ("model", "task"),
    [
        (
            br.models.SpikingCortex(preset="lifelike").replace(cells=64, integrator_cells=200),
            br.tasks.CenterOut(repeats=1),
        ),
        *(
            pytest.param(*catalogue.find(name)().setup(), marks=pytest.mark.slow)
            for name in ("vector-sum", "cell-profiles", "oscillator-reach", "coarse-gain-loop")
        ),
    ],
)
def test_the_program_is_the_same_from_the_cache_as_from_brian2(
    model, task, fresh_process, monkeypatch
):
    def program():
        plan, brian = planned(model, task, 0, "standalone", None)
        with brian.entered():
            return generate(plan, True).sources

    first = program()
    fresh_process()
    with monkeypatch.context() as patch:
        for name in ("_parse", "_integrate", "_analyse"):
            patch.setattr(translation, name, never)
        assert program() == first
    monkeypatch.setenv("BRIANREACH_STOCK_TRANSLATION", "1")
    monkeypatch.setattr(translation, "_once", never)
    assert program() == first


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["coarse-gain-loop", "center-out", "oscillator-reach"])
def test_a_second_process_finds_all_that_the_first_has_built(protocol, tmp_path):
    """Python orders sets differently in each process, and that must not reach the code."""

    def kept_after(hash_seed):
        changed = {"BRIANREACH_CACHE": str(tmp_path / "cache"), "PYTHONHASHSEED": hash_seed}
        code = f"from brianreach.running import catalogue; catalogue.find({protocol!r})().run()"
        subprocess.run([sys.executable, "-c", code], env=os.environ | changed, check=True)
        return sorted(os.listdir(tmp_path / "cache"))

    assert kept_after("1") == kept_after("2") == kept_after("3")


def final_x(equations, method="euler", **namespace):
    @model_of
    def model(model, trials, rng):
        cell = b2.NeuronGroup(1, equations, method=method, namespace=namespace, name="cell")
        cell.x = 1
        return br.Experiment([cell], trials, signals={"x": br.Trace(cell, "x")})

    task = Repeat(trials=1, duration=0.002)
    return br.simulate(model, task, backend="runtime").signals["x"].iloc[1]


def test_an_edited_equation_method_or_value_is_translated_afresh(fresh_process):
    decay = "dx/dt = -k*y/ms : 1\ny = {} : 1"
    for arguments, k, expected in [
        ((decay.format("x"),), 1, 0.9**10),
        ((decay.format("x"),), 2, 0.8**10),
        ((decay.format("3*x"),), 1, 0.7**10),
        ((decay.format("x"), "rk2"), 1, 0.905**10),
        ((decay.format("x"), b2.ExplicitStateUpdater("x_new = x + 2*dt*f(x, t)")), 1, 0.8**10),
        ((decay.format("x"), b2.ExplicitStateUpdater("x_new = x + 4*dt*f(x, t)")), 1, 0.6**10),
    ]:
        for _ in range(2):
            assert final_x(*arguments, k=k) == pytest.approx(expected)
            fresh_process()


def test_a_redefined_function_of_brian2_is_translated_afresh(fresh_process, monkeypatch):
    def final():
        for cached in (str_to_sympy_cached, sympy_to_str):  # which a fresh process lacks
            cached._cache.clear()
        fresh_process()
        return final_x("dx/dt = -y/ms : 1\ny = cosh(0*x + k)*x : 1", k=0.5)

    assert final() == pytest.approx((1 - 0.1 * np.cosh(0.5)) ** 10)
    with monkeypatch.context() as patch:
        patch.setitem(b2.DEFAULT_FUNCTIONS, "cosh", b2.DEFAULT_FUNCTIONS["sinh"])
        keys = set(translation._known)
        assert final() == pytest.approx((1 - 0.1 * np.sinh(0.5)) ** 10)
        assert not keys & set(translation._known)
    assert final() == pytest.approx((1 - 0.1 * np.cosh(0.5)) ** 10)


def test_pruning_takes_our_longest_unused_entries_and_nothing_else(tmp_path, monkeypatch):
    def made(name, days):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(bytes(400_000))
        os.utime(entry := tmp_path / name.split("/")[0], (time.time() - days * 86400,) * 2)
        return entry

    monkeypatch.setenv("BRIANREACH_CACHE", str(tmp_path))
    users = [made("notes.txt", 9), made("a" * 32 + "/data", 9)]
    used, text, build, newer, running = (
        made(str(n) * 32 + end, days)
        for n, (end, days) in enumerate(
            [("/main.sha256", 8), (".txt", 7), ("/main.sha256", 6), (".txt", 5), (".txt", 0.5)]
        )
    )
    cache.mark_used(used)
    for limit, left in [
        ("", [used, text, build, newer, running]),
        ("2", [used, text, build, newer, running]),
        ("1", [used, running]),
        ("0", [used, running]),
    ]:
        monkeypatch.setenv("BRIANREACH_CACHE_MB", limit)
        cache.prune()
        assert set(tmp_path.iterdir()) == {*users, *left}
    monkeypatch.setenv("BRIANREACH_CACHE_MB", "1 GB")
    with pytest.raises(br.errors.ParameterError, match="whole number of megabytes"):
        cache.prune()


def test_a_new_build_prunes_the_cache(fresh_process, tmp_path, monkeypatch):
    monkeypatch.setenv("BRIANREACH_CACHE_MB", "0")
    (old := tmp_path / f"{'0' * 32}.txt").write_text("old")
    os.utime(old, (0, 0))
    program = compiler.compiled({"main.cpp": "int main() {}"}, compiler.find_compiler())
    assert program.is_file() and not old.exists()


def test_a_function_that_gains_a_state_is_refused_as_by_brian2(fresh_process):
    def function(stateless):
        return b2.Function(lambda x: x, arg_units=[1], return_unit=1, stateless=stateless)

    for equations in ("dx/dt = -(f(x) + f(x))/ms : 1", "dx/dt = -y/ms : 1\ny = 2*f(x) : 1"):
        assert final_x(equations, f=function(True)) == pytest.approx(0.8**10)
        fresh_process()
        with pytest.raises(br.errors.SimulationError, match="stateful|more than once"):
            final_x(equations, f=function(False))


@pytest.mark.parametrize("cells", [slice(None), slice(2, 5)])
def test_a_sum_that_is_not_cleared_first_is_still_that_of_one_step(cells):
    @model_of
    def model(model, trials, rng):
        hub, group = b2.NeuronGroup(2, "a : 1"), b2.NeuronGroup(6, "total : 1")
        hub.a, group.total = [1, 10], -1
        synapses = b2.Synapses(hub, group[cells], "total_post = a_pre*(j + 1) : 1 (summed)")
        synapses.connect()
        return br.Experiment(
            [hub, group, synapses], trials, signals={"n": br.Trace(group, "total", None)}
        )

    expected = np.full(6, -1)
    expected[cells] = 11 * (1 + np.arange(len(expected[cells])))
    signals = br.simulate(model, Repeat(trials=1, duration=float(3 * ms))).signals
    np.testing.assert_array_equal(signals.iloc[-1, 2:], expected)


def test_a_protocols_help_needs_no_brian2_until_the_source_is_edited(tmp_path):
    root, copy = Path(__file__).parents[2], tmp_path / "brianreach"
    shutil.copytree(root / "brianreach", copy)
    for part in ("analysis", "protocols"):
        shutil.copytree(root / part, copy / part)
    code = """
import atexit, sys
from brianreach import cli
atexit.register(lambda: print(bool({"brian2", "matplotlib", "numpy"} & set(sys.modules))))
cli.main(["run", "center-out", "--help"])
"""

    def shown():
        environment = os.environ | {"BRIANREACH_CACHE": str(tmp_path / "cache")}
        printed = subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
        )
        return printed.rsplit(maxsplit=1)

    text, loaded = shown()
    assert "go_gain = 12 " in text and loaded == "True"
    assert shown() == [text, "False"]
    source = copy / "models" / "spiking_cortex.py"
    source.write_text(source.read_text("utf-8").replace("12.0,", "13.00,"), "utf-8")
    assert shown()[0] == text.replace("go_gain = 12 ", "go_gain = 13 ")
