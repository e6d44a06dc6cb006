"""The sections on variability, on the population's state and on its timing.

Figures and tables are of all units and trials. The numbers set beside the monkeys' are from
`monkey_statistics`, at matched size, and their keys in the summary start with ``matched_``.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np
import pandas as pd

from brianreach.analysis.comparison.monkey_ranges import monkey_statistics, sampling
from brianreach.analysis.dynamics import measures as dynamics
from brianreach.analysis.dynamics.figures import dynamics_figure, timing_figure
from brianreach.analysis.dynamics.subspaces import subspace_overlap
from brianreach.analysis.populations import whole
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import rounded
from brianreach.analysis.sections.work import Work
from brianreach.analysis.variability import measures as variability
from brianreach.analysis.variability.cutting import onset_bins
from brianreach.analysis.variability.figures import variability_figure
from brianreach.errors import DataError

Result = TypeVar("Result")

#: How a sentence gives each statistic: its words, and a factor and a unit for its numbers.
_PHRASES = {
    "fano_factor": ("the median Fano factor is", 1, ""),
    "cv2": ("the median irregularity of interspike intervals (CV2) is", 1, ""),
    "noise_correlation": ("the mean noise correlation is", 1, ""),
    "participation_ratio": ("the number of dimensions (participation ratio) is", 1, ""),
    "condition_independent_share": ("the variance common to all directions is", 100, "%"),
    "jpca_r2": ("rotations (jPCA) explain the state's changes with an r² of", 1, ""),
    "tangling_ratio": ("the state's tangling, relative to that of the hand's velocity, is", 1, ""),
    "turn_deg": ("preferred directions turn by a median of", 1, "°"),
    "lag_sd": ("units' lags have an SD of", 1000, " ms"),
    "decoding_r2": ("velocity is decoded with a cross-validated r² of", 1, ""),
    "peak_speed_cv": ("peak speed varies by", 100, "%"),
    "curvature": ("paths bow, as a share of their length, by", 100, "%"),
    "endpoint_scatter": ("endpoints scatter, as a share of the distance, by", 100, "%"),
}


def variability_and_dynamics(work: Work) -> None:
    """The stage of `analyze`."""
    if work.noun == "unit":  # the measures are of firing, and say nothing of other signals
        work.findings.include(population_findings(work.session, work.seed))


def population_findings(session: Prepared, seed: int = 0) -> Findings:
    """The sections that all of the session's units allow, or the error that says why none."""
    bins = onset_bins(session)
    sections = _Sections(session, seed)
    sections.variability(bins.event)
    sections.state()
    sections.timing()
    sections.behaviour()
    findings = sections.findings
    findings.notes.append(
        f"Variability and dynamics are of {len(bins.units):,} units of at least 1 spike/s, in "
        f"{len(bins.onsets)} trials; values beside the monkeys' are medians over smaller samples. "
        f"{sections.matched.attrs['caveat']}".strip()
    )
    return findings


class _Sections:
    def __init__(self, session: Prepared, seed: int) -> None:
        self.session, self.seed = session, seed
        self.population = whole(session)
        self.matched = table = monkey_statistics(session, population=self.population, seed=seed)
        self.findings = Findings("The population", tables={"monkey_statistics": table})
        for row in table.itertuples():
            self.record(f"matched_{row.statistic}", row.value, row.reason)

    def record(self, key: str, value: float, reason: str) -> None:
        self.findings.summary[key] = value
        if np.isnan(value):
            self.findings.unmeasured[key] = reason

    def attempt(self, measure: Callable[..., Result], **options: int) -> Result | None:
        """The measure, or None; `monkey_statistics` has then given the reason."""
        try:
            return measure(self.session, population=self.population, **options)
        except DataError:
            return None

    def add(self, question: str, keys: str, more: str = "", **tables: pd.DataFrame | None) -> None:
        """A section on these statistics. Its figure, if any, has the name of its first table."""
        rows = self.matched.set_index("statistic").loc[keys.split()].dropna(subset="value")
        given = {name: table for name, table in tables.items() if table is not None}
        self.findings.tables |= given
        figures, sentences = [name for name in given if name in self.findings.figures], []
        for key, value, low, high, verdict in rows[
            ["value", "low", "high", "verdict"]
        ].itertuples():
            words, factor, unit = _PHRASES[key]
            # A value just outside the range must not be rounded onto its edge.
            value = round(factor * value, 6)
            shown = rounded(value) if verdict == "inside" else f"{value:.3g}"
            monkeys = f"({verdict} the monkeys' {factor * low:g} to {factor * high:g}{unit})"
            sentences.append(f"{words[0].upper()}{words[1:]} {shown}{unit} {monkeys}.")
        if sentences:
            sentences.append(sampling(self.matched))
            if figures:
                sentences.append(
                    "The figure is of all units and trials, so its numbers may differ."
                )
            if self.matched.attrs["caveat"]:
                sentences.append("The ranges were set on other samples, as the notes explain.")
        text = " ".join([*sentences, more]).strip()
        self.findings.add_section(question, text, figures=figures, tables=given)

    def variability(self, event: str) -> None:
        units = variability.unit_variability(self.session, population=self.population)
        if units[["fano_factor", "cv2", "noise_correlation"]].isna().all(axis=None):
            return
        course = self.attempt(variability.fano_in_time)
        caption = (
            "All units and trials. Dotted lines mark what independent Poisson units would give. "
            "Perfectly regular firing has a Fano factor and a CV2 near 0."
        )
        figure = partial(variability_figure, units, course, event)
        self.findings.add_figure("variability", figure, caption)
        self.add(
            "How much does firing vary from trial to trial?",
            "fano_factor cv2 noise_correlation",
            variability=units,
            fano_in_time=course,
            monkey_statistics=self.matched,
        )

    def state(self) -> None:
        dimensions = self.attempt(dynamics.dimensionality)
        paths = self.attempt(dynamics.principal_trajectories)
        if dimensions is None or paths is None:
            return
        rotations = self.attempt(dynamics.jpca, surrogates=99, seed=self.seed)
        tangled, more = self.attempt(dynamics.tangling), []
        if rotations is not None:
            for name in ("r2", "null_r2", "p"):
                self.findings.summary[f"jpca_{name}"] = getattr(rotations, name)
            more.append(
                f"With all units and trials rotations have an r² of {rotations.r2:.2f}, against "
                f"{rotations.null_r2:.2f} in random activity with the same covariances "
                f"(p ≤ {rotations.p:.2g}); units with different lags can give this too."
            )
        overlap = subspace_overlap(self.session, population=self.population, seed=self.seed)
        self.record("subspace_overlap", overlap.overlap, overlap.reason)
        if not overlap.reason:
            self.findings.summary["subspace_overlap_chance"] = overlap.chance
            more.append(
                f"The subspaces of preparation and movement overlap by {overlap.overlap:.2f}, "
                f"where 1 is the same and chance is {overlap.chance:.2f}. With noise, even "
                f"orthogonal subspaces give up to about {overlap.floor:.2f}."
            )
        figure = partial(dynamics_figure, paths, dimensions.spectrum, rotations, tangled)
        caption = "All units: their mean state in reaches to each target, from a dot at its start."
        self.findings.add_figure("population_state", figure, caption)
        self.add(
            "How does the population's state move?",
            "participation_ratio condition_independent_share jpca_r2 tangling_ratio",
            " ".join(more),
            population_state=paths,
            dimensions=dimensions.spectrum,
            jpca_plane=None if rotations is None else rotations.plane,
            tangling=tangled,
        )

    def timing(self) -> None:
        table = self.attempt(dynamics.unit_timing)
        measured = self.matched.set_index("statistic")["value"][["turn_deg", "lag_sd"]]
        if table is None or measured.isna().all() or table[["turn_deg", "r2"]].count().sum() == 0:
            return
        caption = (
            "All units. A turn is from before the movement's onset to after it. Lags, where they "
            "can be measured, are of the better fitted half of the units. They are reliable if two "
            "halves of the trials agree, and a larger dot is more units."
        )
        self.findings.add_figure("unit_timing", partial(timing_figure, table), caption)
        self.add(
            "Do all units keep the same time?", "turn_deg lag_sd decoding_r2", unit_timing=table
        )

    def behaviour(self) -> None:
        try:
            table = variability.reach_variability(self.session)
        except DataError:
            return
        keys = "peak_speed_cv curvature endpoint_scatter"
        self.add("How much do reaches to one target differ?", keys, reach_variability=table)
