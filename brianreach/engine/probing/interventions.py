"""Silencing and stimulating chosen cells, at chosen times in chosen trials."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from brianreach.engine.probing.groups import Choice, as_choice, in_ranges
from brianreach.engine.trial import in_seconds
from brianreach.errors import ParameterError
from brianreach.parameters import Parameters, parameter, refuse_labelled


@dataclass(frozen=True)
class Intervention(Parameters):
    """What `Silence` and `Stimulate` share."""

    population: str = parameter("motor", "name of the spiking population, recorded or not")
    start: float = parameter(0.0, "onset, from the trial's start", unit="s", low=0)
    stop: float | None = parameter(
        None, "end, from the trial's start (None: the trial's end)", unit="s", low=0
    )
    cells: Any = parameter(
        None, "the cells, as values of the units table's column cell, or as a mask (None: all)"
    )
    trials: Any = parameter(None, "the trials, as numbers from 0 or a mask (None: all)")

    def __post_init__(self) -> None:
        for name in ("cells", "trials"):
            object.__setattr__(self, name, as_choice(getattr(self, name), name))
        for name in ("start", "stop"):
            if hasattr(time := getattr(self, name), "dim"):
                object.__setattr__(self, name, in_seconds(time, name))
        super().__post_init__()

    def check(self) -> None:
        if self.stop is not None and self.stop <= self.start:
            raise ParameterError(
                f"{self.label} stops before it starts: stop is a time in the trial, not a length"
            )

    @property
    def label(self) -> str:
        """What it does, in words for the trials table."""
        verb = "stimulate" if isinstance(self, Stimulate) else "silence"
        end = "on" if self.stop is None else f"to {self.stop:g} s"
        return f"{verb} {_counted(self.cells)}{self.population} from {self.start:g} s {end}"


def _counted(cells: Choice) -> str:
    if cells is None:
        return ""
    count = sum(cells) if isinstance(cells[0], bool) else len(cells)
    return f"{count} cell{'s' * (count > 1)} of "


@dataclass(frozen=True)
class Silence(Intervention):
    """Stop some cells' spikes for a while, as optogenetic inactivation does.

    Their spikes reach no other cell and are not recorded. Their membrane potentials run on as
    before, so there is no rebound unless the network makes one. Give it to `simulate` in the list
    ``interventions``.

    Examples
    --------
    >>> Silence("motor", start=0.7, stop=0.8, cells=range(50), trials=[1, 3]).label
    'silence 50 cells of motor from 0.7 s to 0.8 s'
    """


@dataclass(frozen=True)
class Stimulate(Intervention):
    """Make some cells fire at each pulse of a regular train, as microstimulation does.

    The first pulse comes at `start`. These spikes are added to the cells' own, are recorded, and
    reach the cells' targets. A cell that is silenced at the same time stays silent. Give it to
    `simulate` in the list ``interventions``.

    Examples
    --------
    >>> Stimulate("motor", start=0.7, stop=0.8, cells=range(50), rate=300).label
    'stimulate 50 cells of motor from 0.7 s to 0.8 s at 300 Hz'
    """

    rate: float = parameter(200.0, "frequency of the pulses", unit="Hz", low=0, high=10_000)

    @property
    def label(self) -> str:
        """What it does, in words for the trials table."""
        return f"{super().label} at {self.rate:g} Hz"


#: By the word with which a command line or a sweep names it.
KINDS: dict[str, type[Intervention]] = {"silence": Silence, "stimulate": Stimulate}
EXAMPLE = "silence motor 0.7 0.8 cells=0-99 trials=1,3"


def as_interventions(given: Any) -> tuple[Intervention, ...]:
    """One or several, as objects or as text like `EXAMPLE`, with ``;`` between."""
    refuse_labelled(given, "interventions")
    if isinstance(given, str):
        return tuple(_from_text(text) for text in given.split(";") if text.strip() != "none")
    found: list[Intervention] = []
    for one in given if hasattr(given, "__iter__") else () if given is None else [given]:
        if not isinstance(one, Silence | Stimulate | str):
            raise ParameterError(f"an intervention is br.Silence or br.Stimulate, not {one!r}")
        found += as_interventions(one) if isinstance(one, str) else [one]
    return tuple(found)


def _from_text(text: str) -> Intervention:
    head, *pairs = re.split(r"\b(\w+)\s*=", text)
    kind, *bare = head.split() or [""]
    named: list[Any] = [*zip(("population", "start", "stop"), bare, strict=False)]
    named += zip(pairs[::2], map(str.strip, pairs[1::2]), strict=True)
    if kind not in KINDS or not 1 <= len(bare) <= 3 or len(dict(named)) < len(named):
        raise ParameterError(
            f"{text.strip()!r} is no intervention: give the population, the start, the stop, and "
            f"then any of cells, trials and rate once, as in {EXAMPLE!r}"
        )
    return KINDS[kind](**dict(named))


def as_text(one: Intervention) -> str:
    """Its label, and its cells and trials in full."""
    chosen = {"cells": one.cells, "trials": one.trials}
    return " ".join([one.label, *(f"{k}={in_ranges(v)}" for k, v in chosen.items() if v)])


def check_fields(interventions: Sequence[Intervention], names: Iterable[str]) -> None:
    """Refuse a name like ``stimulate.rate`` that would change none of these."""
    for kind, _, name in (name.partition(".") for name in names):
        KINDS[kind]().resolve(name)
        if not any(isinstance(one, KINDS[kind]) for one in interventions):
            raise ParameterError(
                f"{kind}.{name} has nothing to change: also give an intervention of that kind"
            )


def varied_interventions(given: Any, values: Mapping[str, Any]) -> tuple[Intervention, ...]:
    """Interventions with values changed, each of which is named like ``stimulate.rate``."""
    split = [(*name.partition("."), value) for name, value in values.items()]
    return tuple(
        one.replace(**{name: v for kind, _, name, v in split if isinstance(one, KINDS[kind])})
        for one in as_interventions(given)
    )
