"""The compiled lifelike loop alone, on one core, with its usual cells and with ten times as many.

With ``--against COMMIT`` that commit's build runs too, turn and turn about with this one.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from commands import install, measure

#: Simulated seconds in the one trial.
DURATION = 1.6
BUILD = """
import sys
import brianreach as br
model = br.models.SpikingCortex(preset="lifelike", step=1e-4).replace(cells=int(sys.argv[1]))
task = br.tasks.CenterOut(directions=1, repeats=1, duration=float(sys.argv[2]))
br.build(model, task, sys.argv[3], seed=0)
"""


def timed(command: str, folder: Path) -> float:
    """The seconds that a command takes."""
    started = time.perf_counter()
    subprocess.run(command.split(), cwd=folder, check=True)
    return time.perf_counter() - started


def race(cells: int, sites: dict[str, Path], repeats: int) -> pd.DataFrame:
    """A row for each version, with the fastest of its runs."""
    rows, projects = {}, {name: site.with_suffix(f".{cells}") for name, site in sites.items()}
    for name, project in projects.items():
        print(f"{cells} cells: {name}", file=sys.stderr)
        built = measure(["-c", BUILD, str(cells), str(DURATION), str(project)], sites[name])
        rows[name] = {"building s": built["wall s"], "peak GB": built["peak GB"]}
        rows[name]["compiling s"] = timed("make --silent main", project)
    trial = "./main network.bin trials/00000.bin result.bin"
    runs = pd.DataFrame(
        {name: timed(trial, project) for name, project in projects.items()} for _ in range(repeats)
    )
    table = pd.DataFrame(rows).T.assign(**{"s per s": runs.min() / DURATION})
    return table.assign(**{"x last": table["s per s"] / table["s per s"].iloc[-1]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", nargs="+", type=int, default=[1500, 15_000], help="an array")
    parser.add_argument("--against", metavar="COMMIT", help="a commit to set beside this tree")
    parser.add_argument("--repeats", type=int, default=10, help="runs; the fastest is shown")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    with tempfile.TemporaryDirectory() as folder:
        sites = {"this tree": Path(folder, "now")}
        install(None, sites["this tree"])
        if options.against:
            install(options.against, sites.setdefault(options.against, Path(folder, "then")))
        tables = {cells: race(cells, sites, options.repeats) for cells in options.cells}
    print(pd.concat(tables, names=["cells", "version"]).to_string(float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
