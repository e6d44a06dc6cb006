"""The flag ``--twin``, for protocols that can run a twin in the place of a preset."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from brianreach.analysis import Findings
from brianreach.errors import ParameterError
from brianreach.parameters import parameter
from brianreach.running.protocol import Protocol
from brianreach.running.twin.twin import FILES, Twin


@dataclass(frozen=True, kw_only=True)
class TwinProtocol(Protocol):
    """A protocol with the flag ``--model``, for which ``--twin`` may stand."""

    twin: str | None = parameter(
        None, "folder that `brianreach fit` wrote, to run in place of --model"
    )

    @cached_property
    def fitted(self) -> Twin | None:
        """The twin, if one is asked for."""
        if self.twin is not None and "model" in self.changed():
            raise ParameterError("a twin is a model of its own: give --twin or --model, not both")
        return None if self.twin is None else Twin.load(self.twin)

    def files(self) -> list[Path]:
        return [] if self.twin is None else [Path(self.twin, name) for name in FILES]

    def note_twin(self, findings: Findings) -> None:
        """Say that the model was fitted, and pass on any doubts of it."""
        if self.fitted:
            findings.warnings += self.fitted.warnings
            findings.fitted = (
                f"This model is a twin, fitted to {len(self.fitted.units):,} recorded units. What "
                "it does in another task than theirs is the model's guess."
            )
