"""The examples in the README, the manual and the docstrings run, and their links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import brianreach as br
from brianreach.cli import main
from brianreach.engine.isolation import private_brian

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
#: The commands on other pages name files that only the reader has.
WITH_COMMANDS = {"README.md", "tutorial.md", "running.md", "sweeps.md"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    code = code.replace('if __name__ == "__main__":', "if False:")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line in "".join(blocks(page, "sh") if page.name in WITH_COMMANDS else []).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "brianreach":
            assert main(arguments) == 0, line
        elif arguments not in (["demo"], ["test"]):  # .ci/run runs those
            subprocess.run([program, *arguments], check=True)


def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    packages = ["analysis", "circuits", "engine", "limbs", "models", "tasks"]
    attempted = 0
    for package in map(importlib.import_module, (f"brianreach.{name}" for name in packages)):
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            with private_brian(1e-4, 0):
                result = doctest.testmod(importlib.import_module(found.name))
            assert result.failed == 0, found.name
            attempted += result.attempted
    assert attempted > 20


@pytest.mark.parametrize(
    ("page", "model"),
    [
        ("redish1994", "VectorArithmetic"),
        ("bullock1998", "CorticoSpinalCircuit"),
        ("moran1999", "EncodingModel"),
        ("ayaso2002", "CoarseGainCortex"),
        ("rokni2012", "OscillatorCortex"),
        ("spiking-cortex", "SpikingCortex"),
    ],
)
def test_a_models_page_shows_its_current_parameters(page, model):
    assert getattr(br.models, model)().table() in (ROOT / "docs" / f"{page}.md").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
