"""What the stages of `analyze` share."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.cosine import cosine_tuning
from brianreach.analysis.firing.event_windows import Window
from brianreach.analysis.movement.reaches import has_times
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.reporting.findings import Findings

_USUAL_RESAMPLES = 200


@dataclass
class Work:
    """The chosen population, all units, and the caller's choices."""

    findings: Findings
    session: Prepared
    everything: Prepared
    align: str | None
    window: Window | None
    direction: str
    lags: Window
    asked_resamples: int | None
    seed: int
    #: Values of `paper_values.MEASURES`.
    measured: dict[str, float] = field(default_factory=dict)
    #: For each key of `leads.KINDS` that was tried: the lead in seconds, and its 95% interval.
    leads: dict[str, tuple[float, float, float]] = field(default_factory=dict)

    @property
    def bootstrap(self) -> dict[str, Any]:
        """The arguments that make an analysis give intervals."""
        asked = self.asked_resamples
        return {"resamples": _USUAL_RESAMPLES if asked is None else asked, "seed": self.seed}

    @cached_property
    def tuning(self) -> pd.DataFrame:
        """The chosen population's tuning to the direction of movement."""
        return cosine_tuning(self.session, self.align, self.window)

    @property
    def scattered(self) -> bool:
        """Whether the reaches have directions, but are too unlike to be repeats of each other."""
        return has_times(self.session.trials, "direction_deg") and bool(
            self.session.conditions.reason
        )

    @property
    def noun(self) -> str:
        """What is analysed: "unit", or "signal"."""
        return "signal" if self.session.recording.populations == ["signals"] else "unit"

    def lead(self, kind: str, lag: float, low: float = np.nan, high: float = np.nan) -> None:
        """Note a lead of firing over the hand, for the table of all of them."""
        self.leads[kind] = lag, low, high

    def headline(self, **values: float) -> None:
        """Put measures in the summary as well as beside the paper's."""
        self.measured |= values
        self.findings.summary |= values

    def explain(self, reason: str, *keys: str) -> None:
        """Give the reason for those of these measures and summary values that are NaN."""
        values = self.measured | self.findings.summary
        self.findings.unmeasured |= {key: reason for key in keys if np.isnan(values[key]).all()}
