"""Several protocols at once, each in a process that writes its report."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from concurrent import futures
from functools import partial
from pathlib import Path
from typing import Any

from brianreach.analysis import report
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.page import Image
from brianreach.errors import SimulationError
from brianreach.forking import usable_cores
from brianreach.running import workers
from brianreach.running.protocol import Protocol

#: What a page about several protocols needs of each one's findings, besides the claims.
SHOWN = ("title", "fitted", "warnings", "headline", "notes")
_MOST_BY_DEFAULT = 4  # each process needs up to a gigabyte

Reported = tuple[Findings, dict[str, Image]]


@contextlib.contextmanager
def reporting(
    protocols: Mapping[Path, type[Protocol]],
    processes: int | None,
    figures: str = "png",
    **options: Any,
) -> Iterator[Iterator[tuple[Path, Reported]]]:
    """Run each protocol into its folder, and give the reports as they end.

    The first error is raised, and leaving the block stops the protocols that still run.
    `figures` is as for `write_report`, and `options` are those of `Protocol.run`.
    """
    processes = min(processes or min(usable_cores(), _MOST_BY_DEFAULT), len(protocols))
    folders = list(protocols)
    jobs = [partial(_report, kind, folder, figures, options) for folder, kind in protocols.items()]
    if processes <= 1:
        yield ((folder, job()) for folder, job in zip(folders, jobs, strict=True))
        return
    with workers.pool(processes, None) as run_all:
        outcomes = run_all({n: partial(_with_warnings, job) for n, job in enumerate(jobs)})
        yield ((folders[n], _received(folders[n].name, outcome)) for n, outcome in outcomes)


def _report(kind: type[Protocol], folder: Path, figures: str, options: dict[str, Any]) -> Reported:
    recording, findings = kind().run(**options)
    images = report.write_report(folder, findings, recording, figures=figures)
    shown = {name: getattr(findings, name) for name in SHOWN}
    return Findings(**shown, claims=findings.claims), images


def _with_warnings(job: partial[Reported]) -> tuple[Reported, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        return job(), [str(warning.message) for warning in caught]


def _received(name: str, outcome: tuple[Reported, list[str]] | BaseException) -> Reported:
    """A worker's report. Its warnings and errors are raised as if it had run here."""
    if isinstance(outcome, futures.BrokenExecutor):
        cause = workers.reason(outcome).rstrip(".")
        raise SimulationError(f"{name} did not finish, because {cause}. Try --jobs 1") from outcome
    if isinstance(outcome, BaseException):
        raise outcome
    reported, said = outcome
    for warning in said:
        warnings.warn(warning, stacklevel=1)
    return reported
