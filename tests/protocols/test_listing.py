"""The list of protocols is true, and quick. Run this file to rewrite it and its README."""

import json
import subprocess
import sys
from pathlib import Path

from brianreach.running import catalogue, listing

README = Path(__file__).parents[2] / "protocols" / "README.md"
INDEX = README.with_name(listing.INDEX)
OPENING = """# Protocols

Each script is one experiment: `brianreach run NAME` runs it, and `--help` gives its flags.
`brianreach reproduce PAPER` runs a paper's scripts in this order. Copy any of them as
[the start of your own](../docs/build-a-model.md).
"""


def readme():
    lines = [OPENING, "| Paper | Protocol | What it shows |", "|---|---|---|"]
    for paper, entries in listing.by_paper().items():
        for entry in entries:
            link = f"[{entry.name}]({entry.name.replace('-', '_')}.py)"
            lines.append(f"| {paper * (entry is entries[0])} | {link} | {entry.summary} |")
    return "\n".join(lines) + "\n"


def test_the_readme_lists_every_protocol():
    assert README.read_text("utf-8") == readme(), f"run `python {__file__}`"


def index():
    rows = (json.dumps(listing.describe(name), ensure_ascii=False) for name in catalogue.names())
    return "[\n" + ",\n".join(rows) + "\n]\n"


def test_the_index_says_what_the_classes_say():
    assert INDEX.read_text("utf-8") == index(), f"run `python {__file__}`"


def test_a_protocol_that_the_index_lacks_is_listed_all_the_same(monkeypatch):
    listed = listing.by_paper()
    monkeypatch.setattr(json, "loads", lambda text, read=json.loads: read(text)[1:])
    assert listing.by_paper() == listed


def test_listing_and_help_load_no_large_library():
    code = """
import contextlib, sys
from brianreach import cli, discovery
commands = [name.rstrip("_") for name in discovery.module_names(cli.__name__)]
for arguments in [["list"], ["--help"], *([command, "--help"] for command in commands)]:
    with contextlib.suppress(SystemExit):
        assert cli.main(arguments) == 0
    assert not {"brian2", "matplotlib", "numpy", "pandas"} & set(sys.modules), arguments
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    INDEX.write_text(index(), "utf-8")
    README.write_text(readme(), "utf-8")
