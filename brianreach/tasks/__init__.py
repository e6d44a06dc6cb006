"""What happens in a trial: targets, cues, loads and obstacles."""

from typing import Any

from brianreach import discovery


def __getattr__(name: str) -> Any:
    return discovery.exported(__name__, name)


def __dir__() -> list[str]:
    return sorted(discovery.exports(__name__))
