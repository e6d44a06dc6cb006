"""The section of a report that sets populations and muscles side by side."""

from functools import partial

import pandas as pd

from brianreach.analysis.paper_values import MONKEYS, SIDE_BY_SIDE, compare_with
from brianreach.analysis.plots import side_by_side as plots
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.sections.side_by_side import SideBySide, groups, side_by_side
from brianreach.analysis.sections.work import Work
from brianreach.errors import DataError

_MOST_POPULATIONS = 8


def stage(work: Work) -> None:
    """The stage of `analyze`, for a recording with a hand's path and something to compare."""
    if work.everything.hand is None or (count := len(groups(work.everything))) < 2:
        return
    if count > _MOST_POPULATIONS:
        raise DataError(f"a report fits {_MOST_POPULATIONS} populations: use analysis.side_by_side")
    found = side_by_side(work.everything, lags=work.lags, align=work.align, window=work.window)
    add_section(work.findings, found)


def add_section(findings: Findings, found: SideBySide) -> None:
    """Add the tables of `side_by_side`, their figures, and the monkeys' values."""
    columns = ["measure", "the paper's M1", "the paper's premotor", "the paper's EMG"]
    paper = pd.DataFrame.from_dict(SIDE_BY_SIDE, orient="index", columns=columns)
    ours = found.measures.pivot_table("value", "measure", "population", dropna=False, sort=False)
    tables = {"side_by_side": pd.concat([paper[columns[:1]], ours, paper[columns[1:]]], axis=1)}
    tables |= {f"side_by_side_{name}": table for name, table in found._asdict().items()}
    findings.tables |= {name: t.reset_index(drop=True) for name, t in tables.items() if len(t)}
    if len(found.profiles):
        caption = f"Each population in the mean reach. {compare_with('Figs. 5, 10, 11, 14 and 15')}"
        findings.add_figure("side_by_side", partial(plots.ensembles_figure, found), caption)
        caption = f"The single units of each population. {compare_with('Figs. 4, 7B, 9 and 13')}"
        findings.add_figure("side_by_side_units", partial(plots.units_figure, found), caption)
    findings.add_section(
        "How do the populations and the muscles differ?",
        f"In {MONKEYS}, premotor cortex led the hand most and the muscles least. Speed raised the "
        "cells' activity in every direction, and a muscle's mainly near its preferred one. The "
        "paper pools M1 with premotor cortex for Figs. 7 and 12, and gives lower bounds for Figs. "
        "10 and 13. The table side_by_side_measures has the reason for each missing value.",
        figures=["side_by_side", "side_by_side_units"],
        tables=tables,
    )
