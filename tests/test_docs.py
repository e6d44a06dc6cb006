"""The manual's examples run, its commands exist, its links lead somewhere, and it is whole."""

import json
import multiprocessing
import re
import runpy
import shlex
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import brianreach as br
from brianreach.cli import main
from brianreach.running import catalogue, probe_flags, terminal

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
#: The commands on other pages are slow, or name files that only the reader has.
WITH_COMMANDS = {"README.md", "look-inside.md", "recipes.md", "running.md", "sweeps.md", "twin.md"}
#: .ci/run runs the examples of these after the quick tests.
SLOW = WITH_COMMANDS | {"brian2.md", "extend-the-loop.md", "sessions.md", "test-a-decoder.md"}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def run_python(code):
    """In a process of its own, forked from one that has imported the slow libraries alone."""
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context = multiprocessing.get_context(method)
    context.set_forkserver_preload(["brian2", "pandas", "scipy.stats", "matplotlib.figure"])
    with ProcessPoolExecutor(1, context) as process:
        process.submit(exec, code, {"__name__": "__main__"}).result()


def run_commands(block):
    for line in block.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "brianreach":
            assert main(arguments) == 0, line
        elif arguments not in (["demo"], ["test"], ["docs"]):  # .ci/run runs those
            subprocess.run([program, *arguments], check=True)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page.name in SLOW))
        for page in PAGES
        if blocks(page, "python") or page.name in WITH_COMMANDS
    ],
    ids=name_of,
)
def test_a_pages_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(blocks(page, "python"))
    run_python(code.replace('if __name__ == "__main__":', "if False:"))
    if page.name in WITH_COMMANDS:
        run_commands("".join(blocks(page, "sh")))
    for text in blocks(page, "toml"):
        Path("example.toml").write_text(text, "utf-8")
        assert main(["run", "example.toml", "--out", "from a file"]) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["analyse-a-recording.md", "reproduce-a-paper.md"])
def test_a_way_in_can_be_followed_and_writes_the_files_that_it_names(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python("\n".join(blocks(DOCS / name, "python")))
    run_commands("".join(blocks(DOCS / name, "sh")))
    named = re.findall(r"`(\w+/\w+\.\w+)`", (DOCS / name).read_text("utf-8"))
    assert named and [path for path in named if not Path(path).exists()] == []


def test_the_notebook_runs_and_stores_no_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((DOCS / "model-and-data.ipynb").read_text("utf-8"))["cells"]
    assert not any(cell.get("outputs") for cell in cells)
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    run_python("\n".join(["import matplotlib; matplotlib.use('agg')", *code]))
    table = pd.read_csv(tmp_path / "comparison" / "monkey_statistics.csv")
    tuned = table.query("statistic == 'cosine_r2' and value > 0.7")
    assert tuned["recording"].tolist() == ["model", "mine"]


def test_every_command_that_runs_a_protocol_has_real_flags_and_settings():
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    commands = re.findall(r"brianreach run ([a-z0-9-]+)(?=[ `\n])([^`\n]*)", text)
    assert len(commands) > 10
    for name, flags in commands:
        if re.search(r" [A-Z]+\b|\.py\b|--twin", flags.partition("#")[0]):
            continue  # it has a NAME to fill in, or a file of the reader's
        kind = catalogue.find(name)
        parser = kind.parser()
        parser.add_out(name), parser.add_seed(), parser.add_backend()
        parser.add_figures(), parser.add_jobs()
        probe_flags.add_to(parser)
        parsed = parser.parse([w for w in shlex.split(flags, comments=True) if w != "--help"])
        kind(**terminal.from_flags(kind, parsed)).prepare(terminal.assignments(parsed.set))


def test_the_tables_of_settings_are_current():
    script = runpy.run_path(str(DOCS / "building" / "write_settings.py"))
    current = script["PAGE"].read_text("utf-8") == script["page"]()
    assert current, "run python docs/building/write_settings.py"


def test_each_figure_is_drawn_by_the_script_and_is_small_and_stands_once():
    script = runpy.run_path(str(DOCS / "draw_figures.py"))
    files = sorted(DOCS.glob("figures/*"))
    assert sorted(row[0] for row in script["FIGURES"]) == sorted(file.stem for file in files)
    texts = [page.read_text("utf-8") for page in DOCS.glob("*.md")]
    protocols = {name: protocol for name, protocol, *_ in script["FIGURES"]}
    for file in files:
        assert file.suffix == ".gif" or file.stat().st_size <= script["MOST_BYTES"], file.name
        showing = [text for text in texts if f"(figures/{file.name})" in text]
        command = "describe" if file.stem == "wiring" else "run"
        assert len(showing) == 1 and f"{command} {protocols[file.stem]}" in showing[0], file.name


def test_every_page_is_in_the_navigation():
    listed = re.findall(r"[\w/-]+\.md$", (ROOT / "mkdocs.yml").read_text("utf-8"), re.M)
    assert sorted(DOCS / path for path in listed) == PAGES[1:]


def test_the_readme_quotes_the_manuals_values_for_the_monkey():
    def column(page, place):
        rows = [line.split("|") for line in page.read_text("utf-8").splitlines()]
        cells = [row[place].strip() for row in rows if len(row) > 4]
        return {cell for cell in cells if re.fullmatch(r"[\d.]+", cell)}

    quoted = column(ROOT / "README.md", 3)
    assert quoted and quoted <= column(DOCS / "population.md", 3)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {br.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor
