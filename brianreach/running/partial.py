"""Saving what had finished when a command ends early, apart from any complete result."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator
from pathlib import Path

from brianreach import output_folders
from brianreach.analysis import report
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.storage import write_json
from brianreach.errors import BrianreachError

#: The folder, inside a command's own, that holds the work of a run which ended early.
FOLDER = "partial"
KIND = "partial results"
#: An exception's attributes, and the folders in which they are saved.
_RECORDINGS = {"recording": "the main run", "other_recording": "a further run"}


@contextlib.contextmanager
def saving_finished(out: Path, title: str) -> Iterator[None]:
    """Save in ``OUT/partial`` the work that an exception carries; clear it if the block finishes.

    Parameters
    ----------
    out
        The folder that the block writes if it finishes.
    title
        That of the report, if the exception has no ``findings``.
    """
    try:
        yield
    except BaseException as error:
        carried = vars(error)
        recordings = {
            name: carried[name] for name in _RECORDINGS if isinstance(carried.get(name), Recording)
        }
        if recordings or "findings" in carried:
            findings = _marked(carried.get("findings", Findings(title)), recordings, error)
            try:
                _save(out, findings, recordings)
            except BrianreachError as failure:
                warnings.warn(f"what had finished could not be saved: {failure}", stacklevel=1)
            else:
                carried["saved"] = f"What had finished is saved as partial in {out / FOLDER}"
                error.add_note(carried["saved"])
        raise
    output_folders.discard(out / FOLDER, KIND)


@contextlib.contextmanager
def writing(out: Path, *names: str) -> Iterator[Path]:
    """`output_folders.replacing` for ``OUT/partial``, or for a folder inside it."""
    output_folders.claim(out, report.RESULTS)
    output_folders.claim(out / FOLDER, KIND)
    with output_folders.replacing(out.joinpath(FOLDER, *names), KIND) as scratch:
        yield scratch


def _save(out: Path, findings: Findings, recordings: dict[str, Recording]) -> None:
    with writing(out) as folder:
        for name, recording in recordings.items():
            recording.save(folder / name)
        report.write_report(folder, findings)
        write_json({"partial": True, **findings.summary}, folder / "summary.json")


def _marked(findings: Findings, recordings: dict[str, Recording], error: BaseException) -> Findings:
    """Without figures, which take long and may be the very thing that failed."""
    if isinstance(error, KeyboardInterrupt):
        cause = "it was interrupted"
    elif isinstance(error, BrianreachError):
        cause = f"of this error: {error}"
    else:
        cause = f"of {error!r}"
    said = [f"This result is partial. The run ended early because {cause.rstrip('.')}."]
    for name, recording in recordings.items():
        finished = len(recording.trials)
        planned = recording.metadata.get("partial", {}).get("planned", finished)
        said.append(
            f"The folder {name} holds {_RECORDINGS[name]}: {finished} of its {planned} trials."
        )
    return dataclasses.replace(
        findings,
        title=f"Partial: {findings.title}",
        warnings=[*said, *findings.warnings],
        figures={},
        sections=[],
        lead="",
        unit_view=None,
    )
