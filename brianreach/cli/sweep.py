"""Run a protocol over a grid of settings and seeds, here or on a Dask cluster."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

from brianreach.errors import ParameterError
from brianreach.running import catalogue, probe_flags, terminal


def main(arguments: Sequence[str]) -> int:
    kind = catalogue.named_first("sweep", __doc__, arguments)
    parser = kind.parser(f"brianreach sweep {arguments[0]}")
    parser.add_argument(
        "--grid",
        action="extend",
        nargs="+",
        default=[],
        metavar="NAME=A,B,C",
        help='values of a flag or model setting; may be repeated. Pairs: "load=0 1,1 0"',
    )
    parser.add_argument("--seeds", default="1", metavar="N", help="seeds 0 to N-1 (default: 1)")
    parser.add_argument("--jobs", metavar="N", help="local processes (default: one per core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, in their place")
    parser.add_backend()
    probe_flags.add_to(parser, recording=False)
    parser.add_out(f"{kind.command_name()}-sweep")
    parser.add_figures()
    parsed = parser.parse(arguments[1:])
    from brianreach.running import sweeps

    protocol = kind(**terminal.from_flags(kind, parsed))
    grid = terminal.assignments(parsed.grid, "--grid")
    table = sweeps.sweep(
        protocol,
        {name: [_typed(name, value) for value in text.split(",")] for name, text in grid.items()},
        seeds=parsed.seeds,
        settings=terminal.assignments(parsed.set),
        backend=parsed.backend,
        jobs=parsed.jobs,
        scheduler=parsed.scheduler,
        out=parsed.out,
        figures=terminal.figures_of(parsed),
        **probe_flags.given(parsed),
    )
    terminal.announce(sweeps.summarise(protocol, table), parsed.out / "report.html")
    print(f"Table: {parsed.out / 'sweep.csv'}")
    return 0 if (table["status"] == "ok").any() else 1


def _typed(name: str, text: str) -> Any:
    """A number as a number, so that the table's column is numeric."""
    if not text.strip():
        raise ParameterError(f"--grid {name} has an empty value: remove the extra comma")
    for kind in (int, float):
        with contextlib.suppress(ValueError, OverflowError):
            if math.isfinite(kind(text)):
                return kind(text)
    return text.strip()
