"""A fitted twin, and its folder of plain tables."""

import contextlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from brianreach import output_folders
from brianreach.analysis.recording import Recording
from brianreach.analysis.report import write_csv
from brianreach.analysis.storage import write_json
from brianreach.circuits.loop.motor_weights import MotorWeights, read_as_text
from brianreach.errors import DataError, ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import from_dict
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.listed_targets import Reaches

if TYPE_CHECKING:
    from brianreach.analysis.reporting.findings import Findings

#: The kind of folder that a twin is saved in, and the files that make it up.
KIND, FILES = "twin", ("twin.json", "cells.csv", "units.csv")
_FORMAT = 1
_LABELS = ["unit", "population"]


@dataclass(frozen=True, eq=False, repr=False)
class Twin:
    """A digital twin: a spiking cortex that `fit` has fitted to a recording.

    Each recorded unit has a model cell, its twin. ``br.simulate(twin.model, twin.task)`` gives new
    trials of those cells.

    Parameters
    ----------
    model
        The fitted model. The first cells of its population ``motor`` are the twins, and they alone
        are recorded. The column ``twin_of`` of a simulation's units table names the unit that each
        stands for.
    task
        Center-out reaches in the animal's directions, over its distance.
    units
        A row for each recorded unit, with ``twin_unit``, its twin's number in a simulation, its
        mean ``rate`` in spikes/s, and cross-validated scores. ``psth_r2`` is the fraction of the
        variance of held-out PSTHs that the twin's rates explain, and ``noise_ceiling`` is the
        fraction that the true rates would explain. ``direction_r2`` scores only the part that
        depends on direction. ``pseudo_r2`` is the Poisson pseudo-r² of single trials. Columns that
        begin with ``smoothed_`` or ``glm_`` score two baselines: the smoothed PSTH, and a
        generalised linear model (GLM) of velocity.
    summary
        The median of each score over units that fire at least 1 spike/s, whether the twin
        ``explains_direction``, and how the fit was made.
    warnings
        Reasons to doubt the fit, as sentences.
    """

    model: SpikingCortex
    task: CenterOut | Reaches
    units: pd.DataFrame
    summary: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        score = self.summary.get("median_psth_r2") or 0
        idle = (
            "" if self.summary.get("explains_direction") else ", explains nothing about direction"
        )
        return (
            f"<Twin of {len(self.units)} units: median cross-validated PSTH r² {score:.2f}{idle}>"
        )

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Save the twin as two CSV tables and a JSON file, and return their folder.

        Parameters
        ----------
        folder
            Where to write. It gets all three files or none.
        """
        with output_folders.replacing(folder, KIND) as scratch:
            write_twin(self, scratch)
        return Path(folder)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        """Read a twin that was saved.

        Parameters
        ----------
        folder
            A folder that `save` or ``brianreach fit`` wrote.
        """
        about, cells, scores = (Path(folder, name) for name in FILES)
        with _reading(about):
            saved = json.loads(about.read_bytes())
            if saved["format"] != _FORMAT:
                raise ValueError("it was written by a later brianreach, so upgrade")
            model, task = from_dict(saved["model"]), from_dict(saved["task"])
            if not (isinstance(model, SpikingCortex) and isinstance(task, CenterOut | Reaches)):
                raise ValueError("its model or its task is of another kind")
            labels, doubts = pd.DataFrame(saved["units"])[_LABELS], tuple(saved["warnings"])
            summary = {key: np.nan if v is None else v for key, v in saved["summary"].items()}
            numbers, columns = list(range(saved["cells"])), set(saved["columns"])
        with _reading(cells):
            weights = pd.DataFrame(dict(MotorWeights.from_setting(cells).columns))
            if set(weights) != columns or sorted(weights["cell"]) != numbers:
                raise ValueError("it has lost or gained rows or columns")
            weights["twin_of"] = weights["cell"].map(labels["unit"].map(str)).fillna("")
            model = model.replace(motor_weights=weights)
        with _reading(scores):
            text = read_as_text(scores).rename_axis(columns=None)
            units = text.drop(columns=[*_LABELS, "reason"]).astype(float)
            units = units.astype({"twin_unit": int}).assign(reason=text["reason"].fillna(""))
            units = units.sort_values("twin_unit", ignore_index=True)
            if units["twin_unit"].tolist() != labels.index.tolist():
                raise ValueError("it has lost or gained rows")
        return cls(model, task, labels.join(units), summary, doubts)

    def findings(self, recording: Recording, seed: int = 0, progress: bool = True) -> "Findings":
        """Simulate the twin and compare it with the animal, in `Findings` for ``analysis.report``.

        Parameters
        ----------
        recording
            The recording that was fitted, or other trials of the same units.
        seed, progress
            As for `simulate`.
        """
        from brianreach.running.twin.report import twin_findings

        return twin_findings(self, recording, seed, progress)


@contextlib.contextmanager
def _reading(file: Path) -> Iterator[None]:
    """Turn whatever is wrong with one of a twin's files into one message."""
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DataError(
            f"{file.parent} is not a whole twin, because of {file.name} "
            f"({getattr(error, 'strerror', cause)}): give a folder that `brianreach fit` wrote"
        ) from None


def write_twin(twin: Twin, folder: Path) -> None:
    """Put a twin's files in a folder."""
    if twin.model.motor_weights is None or not twin.model.motor_weights.twins:
        raise ParameterError("this model has lost its fitted motor_weights, so it is no twin")
    about, cells, scores = (folder / name for name in FILES)
    weights = pd.DataFrame(dict(twin.model.motor_weights.columns)).drop(columns="twin_of")
    write_csv(weights.astype({"cell": int}), cells)
    write_csv(twin.units, scores)
    description = {
        "format": _FORMAT,
        "model": twin.model.replace(motor_weights=None).to_dict(),
        "task": twin.task.to_dict(),
        "units": twin.units[_LABELS].to_dict("list"),  # a CSV file would not keep their types
        "cells": len(weights),
        "columns": list(weights),
        "summary": twin.summary,
        "warnings": twin.warnings,
    }
    write_json(description, about)
