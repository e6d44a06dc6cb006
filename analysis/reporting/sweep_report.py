"""A sweep's table as findings: how each number changes over the grid."""

import re
import textwrap
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brianreach.analysis.paper_values import IN_WORDS, KINEMATICS
from brianreach.analysis.plots.style import COLOURS, literal, new_figure
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import SI_UNITS, count, format_value, label_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_REASONS, _MOST_POINTS = 9, 10, 5000
_OF_THE_ANALYSIS = IN_WORDS.keys() - set(KINEMATICS)  # a protocol may have a peak_speed of its own
_INTERVALS = (
    "The columns low and high bound the 95% confidence interval of the mean, by Student's t. "
    "The column seeds counts the runs that gave the measure."
)
#: By whether there are several seeds.
_CAPTIONS = {
    False: "Each dot is a run. The table has every number.",
    True: "Each faint dot is one seed. The bars show the mean and its 95% confidence interval.",
}


def sweep_findings(title: str, table: pd.DataFrame, labels: Mapping[str, str] = {}) -> Findings:
    """The report of what `sweep` returns, whose columns before ``seed`` are the grid's.

    `labels` has words for some of the grid's names.
    """
    names = list(table.columns)
    grid, ended = names[: names.index("seed")], table[table["status"] == "ok"]
    failed = len(table) - len(ended)
    findings = Findings(title, summary={"runs": len(table), "failed": failed})
    findings.tables["sweep"] = table
    reasons = table["reason"].drop(ended.index).value_counts(sort=False)[:_MOST_REASONS]
    findings.warnings += [f"{count(n, 'run')} failed: {reason}" for reason, n in reasons.items()]
    over = [f"{count(table[name].astype(str).nunique(), 'value')} of {name}" for name in grid]
    over.append(count(table["seed"].nunique(), "seed"))
    findings.headline.append(
        f"{len(ended):,} of {count(len(table), 'run')} finished, over {' and '.join(over)}."
    )
    results = ended[names[names.index("reason") + 1 :]].select_dtypes("number")
    varied = list(
        results.columns[results.min().map(format_value) != results.max().map(format_value)]
    )[:_MOST_PANELS]
    findings.tables["means"] = means = over_seeds(ended, grid, list(results.columns))
    repeated = ended["seed"].nunique() > 1
    changing = [name for name in grid if ended[name].astype(str).nunique() > 1]
    for name in varied[:3]:
        own = means[means["measure"] == name]
        findings.headline.append(f"The measure `{name}` {_course(own, repeated, bool(changing))}.")
    if varied:
        findings.headline.append(SI_UNITS)
        figure = partial(_figure, ended, means, changing, varied, labels)
        findings.add_figure("sweep", figure, f"{_CAPTIONS[repeated]} {SI_UNITS}")
    if repeated:
        findings.add_section("What is the mean over seeds?", _INTERVALS, tables=["means"])
    findings.add_section(
        "What did each run give?", "", tables=["sweep", *["means"] * (not repeated)]
    )
    return findings


def over_seeds(runs: pd.DataFrame, grid: list[str], measures: list[str]) -> pd.DataFrame:
    """For each point of the grid and each measure, the mean over seeds and its 95% interval."""
    from scipy.special import stdtrit

    points = runs[grid].astype(str).groupby(grid, sort=False).ngroup() if grid else 0 * runs["seed"]
    found = runs[measures].replace([np.inf, -np.inf], np.nan).groupby(points, sort=False)
    mean, sd, seeds = (one.to_numpy(float) for one in (found.mean(), found.std(), found.count()))
    half = stdtrit(seeds - 1, 0.975) * sd / np.sqrt(np.maximum(seeds, 1))
    values = {"mean": mean, "low": mean - half, "high": mean + half, "sd": sd}
    table = pd.DataFrame({"measure": np.tile(measures, len(mean))})
    table = table.assign(**{name: own.ravel() for name, own in values.items()})
    table["seeds"] = seeds.ravel().astype(int)
    first = runs.loc[points.drop_duplicates().index.repeat(len(measures)), grid]
    return pd.concat([first.rename(columns=_apart).reset_index(drop=True), table], axis=1)


def _apart(name: str) -> str:
    """A name of the grid, kept apart from the columns that `over_seeds` adds."""
    return f"grid_{name}" if name in ("measure", "mean", "low", "high", "sd", "seeds") else name


def _in_words(measure: str, measures: list[str]) -> str:
    """A key of a summary. A list's values have become the columns ``NAME_0``, ``NAME_1``, ..."""
    part = re.fullmatch(r"(.+)_(\d)", measure)
    if part and {f"{part[1]}_0", f"{part[1]}_1"} <= set(measures):
        return f"{label_of(part[1])}, component {int(part[2]) + 1}"
    return IN_WORDS[measure] if measure in _OF_THE_ANALYSIS else label_of(measure)


def _course(means: pd.DataFrame, repeated: bool, gridded: bool) -> str:
    if gridded:
        low, high = (format_value(value) for value in means["mean"].agg(["min", "max"]))
        return f"ranges from {low} to {high} over the grid" + ", as a mean over seeds" * repeated
    mean, low, high, seeds = (
        format_value(means[n].iloc[0]) for n in ("mean", "low", "high", "seeds")
    )
    return f"has a mean of {mean} over {seeds} seeds (95% confidence interval {low} to {high})"


def _figure(
    runs: pd.DataFrame,
    means: pd.DataFrame,
    changing: list[str],
    measures: list[str],
    labels: Mapping[str, str],
) -> "Figure":
    """A panel for each measure against the first axis, with a colour for each of the others'."""
    numeric = bool(changing) and pd.api.types.is_numeric_dtype(runs[changing[0]])
    means = means.rename(columns={_apart(name): f"_{n}" for n, name in enumerate(changing)})
    runs = runs[measures].assign(**{f"_{n}": runs[name] for n, name in enumerate(changing)})
    for table in (runs, means):
        words = table[[f"_{n}" for n in range(len(changing))]].map(literal)
        table["_x"] = table["_0"] if numeric else words.get("_0", "all seeds")
        table["_line"] = [", ".join(row) for row in words.to_numpy()[:, 1:]]
    lines = means["_line"].unique()
    named = len(lines) <= len(COLOURS)
    columns = min(3, len(measures))
    figure, axes = new_figure(
        -(-len(measures) // columns), columns, panel=(3.6, 2.8), squeeze=False
    )
    for axis, measure in zip(axes.flat, measures, strict=False):
        for line, colour in zip(lines if named else [None], COLOURS, strict=False):
            own, mean = (t if line is None else t[t["_line"] == line] for t in (runs, means))
            own, mean = own[:: -(-len(own) // _MOST_POINTS)], mean[mean["measure"] == measure]
            axis.plot(own["_x"], own[measure], ".", color=colour, alpha=0.35)
            if line is not None:
                mean = mean.sort_values("_x") if numeric else mean
                half, style = mean["high"] - mean["mean"], "o-" if numeric else "o"
                options = {"color": colour, "capsize": 3, "ms": 4, "label": f" {line}"}
                axis.errorbar(mean["_x"], mean["mean"], half, fmt=style, **options)
        if numeric:
            axis.locator_params("x", nbins=3, min_n_ticks=3)
        elif changing:
            axis.tick_params("x", labelrotation=30)
        axis.set_ylabel(textwrap.fill(literal(_in_words(measure, measures), 66), 26))
    if changing:
        across = labels.get(changing[0], label_of(changing[0]))
        figure.supxlabel(textwrap.fill(literal(across, 200), 38 * columns), size="medium")
    for axis in axes.flat[len(measures) :]:
        axis.remove()
    if named and len(lines) > 1:
        title = literal(", ".join(map(label_of, changing[1:])))
        entries = axes[0, 0].get_legend_handles_labels()
        figure.legend(*entries, title=title, loc="outside right upper", frameon=False)
    return figure
