"""A protocol over a grid of settings and seeds, into one DataFrame."""

import contextlib
import hashlib
import inspect
import itertools
import json
import math
import os
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

import brianreach
from brianreach import output_folders
from brianreach.analysis import Findings, report
from brianreach.analysis.reporting.formats import FIGURES
from brianreach.analysis.reporting.sweep_report import sweep_findings
from brianreach.analysis.storage import plain, write_json
from brianreach.engine.options import BACKEND, JOBS, SEED
from brianreach.engine.probing.interventions import (
    KINDS,
    Intervention,
    as_interventions,
    as_text,
    check_fields,
    varied_interventions,
)
from brianreach.errors import BrianreachError, DivergenceError, ParameterError
from brianreach.parameters import Spec, convert, fields_of, refuse_labelled
from brianreach.running import catalogue, workers
from brianreach.running.parcels import OwnCode
from brianreach.running.protocol import Protocol
from brianreach.running.settings_files import writing

KIND = "sweep"
MOST_POINTS = 1_000_000
_LONG_SWEEP = 100  # runs
_SEEDS = Spec("how many seeds", low=1, high=MOST_POINTS)


class _Several(tuple[Intervention, ...]):
    """The interventions of one run, as a value of the grid."""


@dataclass(frozen=True)
class Point:
    """One run of a sweep. Calling it gives its outcome as plain data, and never raises."""

    protocol: Protocol
    settings: dict[str, Any]
    values: dict[str, Any]
    seed: int
    backend: str
    interventions: tuple[Intervention, ...] = ()

    def varied(self) -> Protocol:
        """The protocol, with the values that are its own flags."""
        flags = {k: v for k, v in self.values.items() if _is_flag(self.protocol, k)}
        return self.protocol.replace(**flags)

    def options(self) -> dict[str, Any]:
        """The interventions, with the values that are theirs, if there are any."""
        own = {k: v for k, v in self.values.items() if _is_of_interventions(self.protocol, k)}
        varied = varied_interventions(own.pop("interventions", self.interventions), own)
        return {"interventions": varied} if varied else {}

    def __call__(self) -> dict[str, Any]:
        others = {k: v for k, v in self.values.items() if _is_setting(self.protocol, k)}
        run = {"seed": self.seed, "backend": self.backend, "jobs": 1, "progress": False}
        try:
            _, findings = self.varied().run(self.settings | others, **run, **self.options())
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, BrianreachError) else f"{type(error).__name__}: "
            return _failure(f"{kind}{error}", isinstance(error, ParameterError | DivergenceError))
        found = {"summary": plain(findings.summary), "fitted": findings.fitted}
        return {"status": "ok", "reason": "", "final": True, **found}


@dataclass(frozen=True)
class _Points(Mapping[int, Point]):
    """The runs that have these `numbers`, each made only when it is wanted."""

    first: Point
    axes: dict[str, Sequence[Any]]
    seeds: Sequence[int]
    numbers: Sequence[int]

    def __getitem__(self, number: int) -> Point:
        number, seed = divmod(number, len(self.seeds))
        values = dict.fromkeys(self.axes)
        for name, axis in reversed(self.axes.items()):
            number, index = divmod(number, len(axis))
            values[name] = axis[index]
        return replace(self.first, values=values, seed=self.seeds[seed])

    def __iter__(self) -> Iterator[int]:
        return iter(self.numbers)

    def __len__(self) -> int:
        return len(self.numbers)


def sweep(
    protocol: Protocol | str,
    grid: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | Iterable[int] = 1,
    settings: Mapping[str, Any] | None = None,
    backend: str = "standalone",
    jobs: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    interventions: Any = None,
    figures: str = "png",
) -> pd.DataFrame:
    """Run a protocol at every combination of `grid`'s values and every seed.

    Parameters
    ----------
    protocol
        A protocol, or its name.
    grid
        Values for some of the protocol's flags, or its model's settings. It also takes
        ``interventions``, and their fields, such as ``stimulate.rate`` and ``silence.stop``.
    seeds
        How many, counted from 0, or the seeds themselves.
    settings
        Model settings that all runs share.
    backend
        As for `simulate`.
    jobs
        Local processes; one per core if left out.
    scheduler
        A Dask scheduler's address, or a ``distributed.Client``, to use in their place.
    out
        A folder for ``sweep.csv``. Each run is saved there as it ends, so calling this again
        resumes a sweep that was stopped, or extends it.
    progress
        Whether to show a progress bar.
    interventions
        Those that all runs share, as for `simulate`.
    figures
        "svg" or "pdf" also writes the report's figure as a vector file.

    Returns
    -------
    DataFrame
        A row per run, in the grid's order: its values, ``seed``, ``status`` (ok or failed),
        ``reason``, and the protocol's summary.
    """
    if isinstance(protocol, str):
        protocol = catalogue.find(protocol)()
    jobs = convert(jobs, int | None, JOBS, "jobs")
    if jobs is not None and scheduler is not None:
        raise ParameterError("give jobs or a scheduler, not both: a cluster has its own workers")
    backend = convert(backend, str, BACKEND, "backend")
    figures = convert(figures, str, FIGURES, "figures")
    first = Point(protocol, dict(settings or {}), {}, 0, backend, as_interventions(interventions))
    points = _points(first, grid or {}, seeds)
    with workers.pool(jobs, scheduler, OwnCode(type(protocol))) as run_all:
        store = _Store(out, protocol)
        outcomes = store.load(points, progress)
        waiting = replace(points, numbers=[n for n in points if n not in outcomes])
        if progress and outcomes:
            print(f"resuming: {len(outcomes)} of {len(points)} runs are done", file=sys.stderr)
        # A bar that waits appears only when a run ends, which a long sweep should not wait for.
        delay = 1 if len(waiting) < _LONG_SWEEP else 0
        with tqdm(
            total=len(points), initial=len(outcomes), unit="run", disable=not progress, delay=delay
        ) as bar:
            for number, outcome in run_all(waiting):
                if isinstance(outcome, Exception):
                    outcome = _failure(workers.reason(outcome), False)
                store.save(points[number], outcome)
                outcomes[number] = outcome
                bar.update()
    table = pd.DataFrame([_row(point, outcomes[n]) for n, point in points.items()])
    if fitted := {outcome.get("fitted", "") for outcome in outcomes.values()} - {""}:
        table.attrs["fitted"] = " ".join(sorted(fitted))
    if out is not None:
        findings = summarise(protocol, table)
        findings.settings_file = _settings_file(points)
        with output_folders.replacing(out, KIND) as folder:
            report.write_report(folder, findings, figures=figures)
    return table


def summarise(protocol: Protocol, table: pd.DataFrame) -> Findings:
    """A sweep's table as a report, with each distinct reason for failure."""
    specs = {name: spec for name, _, spec in fields_of(type(protocol))}
    with contextlib.suppress(BrianreachError):  # it may need a flag that the grid gives
        for path, _, spec in protocol.setup()[0].settings():
            specs = dict.fromkeys([path, path.rpartition(".")[2], spec.symbol], spec) | specs
    labels = {n: f"{n}: {s.doc}" + f", in {s.unit}" * bool(s.unit) for n, s in specs.items()}
    findings = sweep_findings(f"A sweep of {protocol.command_name()}", table, labels)
    findings.fitted = table.attrs.get("fitted", "")
    return findings


def _settings_file(points: _Points) -> str:
    first = points.first
    given = {"seeds": points.seeds, "backend": first.backend, "interventions": first.interventions}
    return writing.of_protocol(first.protocol, first.settings, "sweep", grid=points.axes, **given)


def _is_flag(protocol: Protocol, name: str) -> bool:
    return any(name.replace("-", "_") == field for field, _, _ in fields_of(type(protocol)))


def _is_of_interventions(protocol: Protocol, name: str) -> bool:
    named = name == "interventions" or ("." in name and name.partition(".")[0] in KINDS)
    return named and not _is_flag(protocol, name)


def _is_setting(protocol: Protocol, name: str) -> bool:
    return not (_is_flag(protocol, name) or _is_of_interventions(protocol, name))


def _failure(reason: str, final: bool) -> dict[str, Any]:
    """A failure that is `final` would happen again, so a resumed sweep does not retry it."""
    return {"status": "failed", "reason": reason, "final": final, "summary": {}}


def _points(first: Point, grid: Mapping[str, Iterable[Any]], seeds: int | Iterable[int]) -> _Points:
    protocol, settings = first.protocol, first.settings
    axes = {name: _listed(values, name) for name, values in grid.items()}
    several = isinstance(seeds, Iterable) and not isinstance(seeds, str)
    numbers = _listed(seeds, "seeds") if several else range(convert(seeds, int, _SEEDS, "seeds"))
    count = math.prod(map(len, axes.values())) * len(numbers)
    if not 1 <= count <= MOST_POINTS:
        raise ParameterError(f"a sweep takes 1 to {MOST_POINTS:,} runs, and this is {count:,}")
    if several:
        numbers = [convert(seed, int, SEED, "seeds") for seed in numbers]
    # Where the grid chooses the model, only each run can know which settings there are.
    if "model" not in axes:
        model = protocol.prepare(settings).model
        fixed = {model.resolve(name) for name in settings}
        for name in (name for name in axes if _is_setting(protocol, name)):
            if model.resolve(name) in fixed:
                raise ParameterError(f"{name} is given twice: keep it once, in the grid")
            fixed.add(model.resolve(name))
    if "interventions" in axes and not _is_flag(protocol, "interventions"):
        if first.interventions:
            raise ParameterError("interventions are given twice: keep them once, in the grid")
        axes["interventions"] = [_Several(as_interventions(one)) for one in axes["interventions"]]
    for some in axes.get("interventions", [first.interventions]):
        own = [name for name in axes if "." in name and _is_of_interventions(protocol, name)]
        check_fields(some, own)
    return _Points(first, axes, numbers, range(count))


def _listed(values: Any, name: str) -> Sequence[Any]:
    """One axis of the grid. No more of it is read than a sweep could run."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    refuse_labelled(values, name)
    listed = list(itertools.islice(values, MOST_POINTS + 1))
    if len(listed) > MOST_POINTS:
        raise ParameterError(f"a sweep takes 1 to {MOST_POINTS:,} runs, and {name} alone has more")
    return listed


def _shown(value: Any) -> Any:
    """A grid's value in the table, where interventions and tables are put in words."""
    if isinstance(value, _Several):
        return "; ".join(map(as_text, value)) or "none"
    return f"a table of {len(value)} rows" if isinstance(value, pd.DataFrame) else value


def _row(point: Point, outcome: dict[str, Any]) -> dict[str, Any]:
    shown = {name: _shown(value) for name, value in point.values.items()}
    row = shown | {"seed": point.seed, **{k: outcome[k] for k in ("status", "reason")}}
    for key, value in outcome["summary"].items():
        name = f"summary_{key}" if key in row else key
        parts = enumerate(value) if isinstance(value, list) else ()
        row |= {f"{name}_{index}": part for index, part in parts} or {name: value}
    return row


def _contents(value: Any) -> str:
    """What a setting's text would leave out: all of a table, or of the file that it names."""
    if isinstance(value, pd.DataFrame):
        return value.to_csv()
    if hasattr(value, "as_setting"):
        return str(value.as_setting())
    named = isinstance(value, str | os.PathLike) and os.path.isfile(value)
    return output_folders.checksum(Path(value)) if named else ""


class _Store:
    """The outcomes of finished runs, a file each, named by all that decides them."""

    def __init__(self, out: str | os.PathLike[str] | None, protocol: Protocol) -> None:
        self._folder = None if out is None else Path(out, "runs")
        self._code = brianreach.__version__
        with contextlib.suppress(OSError, TypeError):  # a protocol from a notebook has no file
            self._code += inspect.getsource(sys.modules[type(protocol).__module__])
        if out is not None:
            output_folders.claim(out, KIND)

    def load(self, points: _Points, progress: bool) -> dict[int, dict[str, Any]]:
        """The outcomes that are saved, by their runs' numbers."""
        files = {} if self._folder is None else {f.name: f for f in self._folder.glob("*.json")}
        outcomes = {}
        looking = tqdm(
            points, "looking for finished runs", disable=not progress, delay=1, leave=False
        )
        for number in itertools.takewhile(lambda _: files, looking):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                outcome = json.loads(files.pop(self._name(points[number])).read_bytes())
                outcomes[number] = {key: outcome[key] for key in ("status", "reason", "summary")}
                outcomes[number]["fitted"] = outcome.get("fitted", "")
        return outcomes

    def save(self, point: Point, outcome: dict[str, Any]) -> None:
        if self._folder is not None and outcome["final"]:
            self._folder.mkdir(exist_ok=True)
            partial = self._folder / f".{uuid.uuid4().hex}"
            write_json({"values": point.values, "seed": point.seed, **outcome}, partial)
            partial.replace(self._folder / self._name(point))

    def _name(self, point: Point) -> str:
        given = [point.protocol.to_dict(), point.settings, point.values, point.seed, point.backend]
        given += [one.to_dict() for one in point.interventions]
        given += [
            c for value in (point.settings | point.values).values() if (c := _contents(value))
        ]
        with contextlib.suppress(ParameterError):  # such a run fails, whatever its files hold
            given += map(output_folders.checksum, point.varied().files())
        text = json.dumps([self._code, plain(given)], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:24] + ".json"
