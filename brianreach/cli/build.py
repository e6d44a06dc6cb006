"""Write a protocol's network as a C++ project that needs only make and a compiler."""

import shlex
from collections.abc import Sequence

import brianreach
from brianreach.running import catalogue, probe_flags, terminal


def main(arguments: Sequence[str]) -> None:
    kind = catalogue.named_first("build", __doc__, arguments)
    parser = kind.parser(f"brianreach build {arguments[0]}")
    parser.add_out(f"{kind.command_name()}-build")
    parser.add_seed()
    probe_flags.add_to(parser)
    parsed = parser.parse(arguments[1:])
    protocol, settings = kind(**terminal.from_flags(kind, parsed)), terminal.assignments(parsed.set)
    run = protocol.prepare(settings, seed=terminal.seed_of(parsed), **probe_flags.given(parsed))
    brianreach.build(run.model, run.task, parsed.out, seed=run.seed, **run.probes)
    folder = shlex.quote(str(parsed.out))
    print(f"Wrote {parsed.out}. Next:\n  make -C {folder}\n  brianreach collect {folder}")
