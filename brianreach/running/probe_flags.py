"""The flags that silence, stimulate and record cells in any protocol."""

import argparse
import contextlib
from typing import Any

from brianreach.errors import ParameterError

_TIMES = ("POPULATION START STOP", "NAME=VALUE")
_INTERVENTIONS = {
    "--silence": "stop a population's spikes between two times of each trial, in seconds. "
    "It also takes cells and trials, as in: motor 0.7 0.8 cells=0-99 trials=1,3",
    "--stimulate": "make its cells fire at each pulse of a train, as in: "
    "motor 0.1 0.3 rate=200 cells=4,9",
}


def add_to(parser: argparse.ArgumentParser, recording: bool = True) -> None:
    """Add the flags, which `given` reads. A protocol's own flag of the same name is left to it."""

    def add(flag: str, **options: Any) -> None:
        with contextlib.suppress(argparse.ArgumentError):
            parser.add_argument(flag, dest=flag, default=None, **options)

    for flag, text in _INTERVENTIONS.items():
        add(flag, action="append", nargs="+", metavar=_TIMES, help=f"{text}; may be repeated")
    if recording:
        text = "also record a variable, such as motor.v=0,1; `describe` lists them"
        add("--record", action="extend", nargs="+", metavar="NAME=CELLS", help=text)
        text = "seconds between the samples of the hand and the signals (default: the model's)"
        add("--sample-interval", metavar="S", help=text)


def given(parsed: argparse.Namespace) -> dict[str, Any]:
    """Those that were given, as checked keywords for `simulate`."""
    from brianreach.engine.probing.probes import Probes

    flags = vars(parsed)
    texts = [
        " ".join([flag.removeprefix("--"), *words])
        for flag in _INTERVENTIONS
        for words in flags.get(flag) or ()
    ]
    pairs = [text.partition("=") for text in flags.get("--record") or ()]
    record = {name: cells if equals else None for name, equals, cells in pairs}
    if len(record) < len(pairs):
        raise ParameterError("--record names a variable twice: give it once, with all its cells")
    probes = Probes.of(record, texts, flags.get("--sample-interval"))
    return {name: value for name, value in vars(probes).items() if value}
