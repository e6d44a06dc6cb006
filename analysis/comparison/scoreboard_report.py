"""The scoreboard as findings."""

from functools import partial

import numpy as np
import pandas as pd

from brianreach.analysis.paper_values import IN_WORDS, MEASURES, PAPER, SIZES
from brianreach.analysis.plots.scoreboard import scoreboard_figure
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import count, rounded, showing

_MOST_DESCRIBED = 4
#: The measures of the headline: their words, and the factor to their unit.
_HEADLINE = {
    "well_tuned_share": ("{} of units are well tuned", 100, "%"),
    "population_vector_lag": ("the population vector leads by {}", 1000, "ms"),
    "peak_speed": ("the hand peaks at {}", 100, "cm/s"),
}


def comparison_report(comparison: pd.DataFrame) -> Findings:
    """Report a comparison of recordings as a scoreboard.

    Parameters
    ----------
    comparison
        The table that `compare` returns.

    Returns
    -------
    Findings
        A table to read, that table itself, and a figure.
    """
    findings = Findings(f"Scoreboard, beside {PAPER}", PAPER, lead="scoreboard")
    labels = {key: row[0] for key, row in {**SIZES, **MEASURES}.items()}
    words = labels | IN_WORDS
    sizes = comparison[comparison["measure"].isin(list(SIZES))].groupby("measure")["value"].max()
    units, trials = int(sizes["units"]), int(sizes["trials"])
    findings.summary = {
        "recordings": comparison["recording"].nunique(),
        "units": units,
        "trials": trials,
        "bin_width": sizes["bin_width"],
    }
    first = comparison.drop_duplicates("measure")
    columns = [pd.Series(first["measure"].map(labels).to_numpy(), name="measure")]
    for name, part in comparison.groupby("recording", sort=False):
        cells = [_cell(*row) for row in part[["value", "low", "high"]].to_numpy()]
        columns.append(pd.Series(cells, name=name))
        if part["value"].isna().all():
            findings.warnings.append(f"{name} cannot be compared: {part['note'].iloc[0]}.")
            continue
        for why, own in part[part["note"] != ""].groupby("note", sort=False)["measure"]:
            findings.unmeasured |= {f"{words[key]} in {name}": why for key in own}
        if len(findings.headline) < _MOST_DESCRIBED:
            sample = f"{count(units, 'unit')} and {count(trials, 'trial')} of {name}"
            findings.headline.append(_described(sample, part.set_index("measure")["value"]))
    findings.headline.append(_described(PAPER, first.set_index("measure")["paper"]))
    columns.append(pd.Series([_cell(value) for value in first["paper"]], name=PAPER))
    columns.append(pd.Series([words[key] for key in first["measure"]], name="what"))
    table = pd.concat(columns, axis="columns")
    table = showing(table, "what", *table.columns[1:-1]) if table.columns.is_unique else table
    findings.tables = {"scoreboard": table, "comparison": comparison}
    caption = f"Values with 95% intervals. The dashed line is the figure of {PAPER}."
    findings.add_figure("scoreboard", partial(scoreboard_figure, comparison), caption)
    findings.add_section(
        "How do the recordings encode the reach?",
        f"Each was cut to {count(units, 'unit')} and {count(trials, 'trial')} before it was "
        "measured; brackets hold 95% intervals. The paper had 897 cells and 40 trials, and every "
        "r² grows with trials. The notes say why a value is missing.",
        figures=["scoreboard"],
        tables=["scoreboard", "comparison"],
    )
    return findings


def _described(name: str, values: pd.Series) -> str:
    parts = [
        words.format(rounded(factor * values[key], unit))
        for key, (words, factor, unit) in _HEADLINE.items()
        if np.isfinite(values.get(key, np.nan))
    ]
    return f"In {name}, {', '.join(parts) or 'tuning could not be measured'}."


def _cell(value: float, low: float = np.nan, high: float = np.nan) -> str:
    value, low, high = np.round([value, low, high], 12)
    text = "n/a" if np.isnan(value) else f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
    return text if np.isnan(low) else f"{text} [{low:.3g}, {high:.3g}]"
