"""Bodies for a network to move, and the coupling that steps them."""

from typing import Any

from brianreach import discovery


def __getattr__(name: str) -> Any:
    return discovery.exported(__name__, name)


def __dir__() -> list[str]:
    return sorted(discovery.exports(__name__))
