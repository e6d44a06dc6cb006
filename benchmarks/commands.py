"""Wall time and peak memory of whole commands, each in a fresh process, with warm builds.

With ``--against COMMIT`` that commit's package runs too, turn and turn about with this one.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from measuring import watching_memory

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("brianreach", "analysis", "protocols")
COMMANDS = ("run", "analyze", "list", "help", "protocol-help")
#: It has the same C++ as the default run, so it fills the cache of builds.
WARM_UP = """
import brianreach as br
br.simulate(br.models.SpikingCortex(), br.tasks.CenterOut(directions=1, repeats=1), progress=False)
"""


def install(commit: str | None, site: Path) -> None:
    """Lay a commit, or the working tree, out as pip would, with its bytecode."""
    site.mkdir()
    if commit:
        archive = subprocess.run(
            ["git", "archive", commit, "--", *FOLDERS], cwd=ROOT, capture_output=True
        )
        if archive.returncode:
            sys.exit(f"git cannot extract {commit}: {archive.stderr.decode().strip()}")
        subprocess.run(["tar", "-x", "-f", "-"], input=archive.stdout, cwd=site, check=True)
    else:
        for name in FOLDERS:
            shutil.copytree(ROOT / name, site / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FOLDERS[1:]:
        (site / name).rename(site / FOLDERS[0] / name)
    compileall.compile_dir(site, quiet=1)


def arguments_of(command: str) -> list[str] | None:
    """What follows ``brianreach``, or None if the command's recording is not here."""
    if command == "analyze":
        data = os.environ.get("BRIANREACH_DATA", "")
        path = Path(data, "stevenson2011", "m1_stevenson_2011.mat").resolve()
        if data and path.is_file():
            return ["analyze", str(path), "--out", "out"]
        reason = f"there is no {path}" if data else "BRIANREACH_DATA is not set"
        print(f"Skipped analyze: {reason}.", file=sys.stderr)
        return None
    others = {"run": "run center-out --out out", "protocol-help": "run center-out --help"}
    return (others | {"list": "list", "help": "--help"})[command].split()


def measure(arguments: list[str], site: Path) -> dict[str, float]:
    """Run Python in an empty folder, with the package that is in `site`."""
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(site)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        with process, watching_memory(process.pid) as memory:
            printed = process.stderr.read()
            _, status, usage = os.wait4(process.pid, 0)
            elapsed = time.perf_counter() - started
    if status:
        sys.exit(f"{' '.join(arguments)} failed:\n{printed.decode()}")
    return {"wall s": elapsed, "CPU s": usage.ru_utime + usage.ru_stime, "peak GB": max(memory)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=list(COMMANDS))
    parser.add_argument("--against", metavar="COMMIT", help="a commit to set beside this tree")
    parser.add_argument("--repeats", type=int, default=2, help="runs of each; the fastest is shown")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    chosen = {name: given for name in options.commands if (given := arguments_of(name))}
    with tempfile.TemporaryDirectory() as folder:
        sites = {"this tree": Path(folder, "now")}
        if options.against:
            install(options.against, sites.setdefault(options.against, Path(folder, "then")))
        install(None, sites["this tree"])
        for site in sites.values():
            measure(["-c", WARM_UP] if "run" in chosen else ["-m", "brianreach", "list"], site)
            if "protocol-help" in chosen:
                measure(["-m", "brianreach", *chosen["protocol-help"]], site)
        rows = []
        for command, arguments in chosen.items():
            for version in list(sites) * options.repeats:
                print(f"{command}: {version}", file=sys.stderr)
                measured = measure(["-m", "brianreach", *arguments], sites[version])
                rows.append({"command": command, "version": version, **measured})
    if rows:
        runs = pd.DataFrame(rows).groupby(["command", "version"], sort=False)
        table = runs.agg({"wall s": "min", "CPU s": "min", "peak GB": "max"})
        table.insert(1, "slowest s", runs["wall s"].max())
        if options.against:
            before = table["wall s"].xs(options.against, level="version")
            table["wall ratio"] = table["wall s"].div(before, level="command")
        print(table.to_string(float_format="{:.3g}".format))
    return 0


if __name__ == "__main__":
    sys.exit(main())
