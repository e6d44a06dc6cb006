"""Running a recording's simulation again."""

import os
from typing import Any

from brianreach import _lazy, models, tasks
from brianreach.analysis.readers.dispatch import load
from brianreach.analysis.recording import Recording
from brianreach.engine.planning.carrying import Continuation
from brianreach.engine.simulation import simulate
from brianreach.errors import DataError
from brianreach.parameters import from_dict


def repeat(recording: Recording | str | os.PathLike[str], **options: Any) -> Recording:
    """Run the simulation that made a recording again, with its model, task and seed.

    A model, task or part of your own must have been imported.

    Parameters
    ----------
    recording
        A simulated recording, or the folder in which it was saved.
    **options
        Arguments of `simulate` to change, such as ``seed``.

    Returns
    -------
    Recording
        The new recording.
    """
    if isinstance(recording, str | os.PathLike):
        recording = load(recording)
    if not {"model", "task", "seed", "backend"} <= set(given := recording.metadata):
        raise DataError("this recording was not simulated by brianreach, so it cannot be repeated")
    if given.get("stepped"):
        raise DataError("this run was steered through a Stepper: run your own loop again instead")
    for package in (models, tasks):
        _lazy.load_all(package.__name__.rpartition(".")[2])
    model, task = (from_dict(given[part]) for part in ("model", "task"))
    same = {"seed": given["seed"], "backend": given["backend"], "start": _start(given)}
    same |= {name: given.get(name) for name in ("record", "sample_interval")}
    same["interventions"] = from_dict(given.get("interventions"))
    return simulate(model, task, **same | options)


def _start(given: dict[str, Any]) -> Any:
    if "trials_before" in given:
        return Continuation(given["start"], given["trials_before"])
    return given.get("start")
