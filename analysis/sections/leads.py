"""The section that sets every kind of lead of firing over the hand side by side."""

import numpy as np
import pandas as pd

from brianreach.analysis.paper_values import MONKEYS
from brianreach.analysis.sections.work import Work

#: Each kind's name, the lead in Moran & Schwartz's M1 in ms, and how it is found.
KINDS = {
    "population_vector": (
        "population vector",
        145,
        "The vector that the tuned units add up to is matched to the hand's velocity.",
    ),
    "optimal_linear": (
        "optimal linear estimator",
        np.nan,
        "The same, with each unit's weight fitted by least squares.",
    ),
    "ensemble": (
        "ensemble",
        145,
        "The mean activity of all units, with direction averaged out, is matched to speed.",
    ),
    "subsampled_ensemble": (
        "ensemble, in subsamples",
        np.nan,
        "The same, in the subsamples of the monkeys' ranges: 50 ms bins, and steps of 25 ms.",
    ),
    "common": (
        "common lag",
        145,
        "One lag is chosen for all units, at which speed and velocity explain them best.",
    ),
    "unit_velocity": (
        "median unit, over velocity",
        np.nan,
        "Each unit gets the lag at which speed and velocity explain it best.",
    ),
    "unit_speed": (
        "median unit, over speed",
        75,
        "Each unit's activity, with direction averaged out, is matched to speed.",
    ),
}


def add_section(work: Work) -> None:
    """Add the table of the leads that the stages have found, if there are any."""
    if "matched_ensemble_lead" in work.findings.summary:
        work.lead("subsampled_ensemble", work.findings.summary["matched_ensemble_lead"])
    rows = [
        (name, *np.round(1000 * np.array(work.leads[kind])), paper, method)
        for kind, (name, paper, method) in KINDS.items()
        if kind in work.leads
    ]
    table = pd.DataFrame(
        rows, columns=["kind", "lead_ms", "low_ms", "high_ms", "paper_ms", "method"]
    )
    if table["lead_ms"].notna().any():
        work.findings.tables["leads"] = table
        work.findings.add_section(
            "By how much does firing lead the hand?",
            "That depends on what is matched to what, so each method has its own number. A "
            "positive lead means that firing comes first. The columns low and high bound its 95% "
            f"confidence interval, and the column paper is the lead in {MONKEYS}.",
            tables=["leads"],
        )
