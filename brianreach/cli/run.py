"""Run a protocol, or what a settings file (.toml) describes, and write a report."""

from collections.abc import Sequence

from brianreach.running import catalogue


def main(arguments: Sequence[str]) -> None:
    protocol = catalogue.named_first("run", __doc__, arguments)
    protocol.command(arguments[1:], f"brianreach run {arguments[0]}")
