"""How accurate the arrays are as printed, and what that depends on."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, BLUE, VERMILION, new_figure
from brianreach.analysis.reporting.claims import PAPER, PAPERS_LIMIT, US
from brianreach.models.redish1994 import VectorArithmetic
from brianreach.parameters import parameter
from brianreach.protocols._shared import redish1994 as measure
from brianreach.protocols._shared.redish1994_claims import SPIKES
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.vectors import LoadedReach

#: Numbers of cells, beside the model's own; and multiples of its B, and of its weight W_M5.
_CELLS, _BASELINES, _WEIGHTS = (100, 300, 500), (0.25, 1, 4), (0.25, 0.5, 1, 2)
_KINDS = {"alike": "all cells alike", "varied": "baselines and gains vary"}


@dataclass(frozen=True, kw_only=True)
class ArrayAccuracy(Protocol):
    """The accuracy of addition, against the number of cells, the baseline and the weights."""

    paper, place = measure.PAPER, 6

    networks: int = parameter(3, "random networks to average at each point", low=1, high=100)

    def setup(self) -> tuple[VectorArithmetic, LoadedReach]:
        model = VectorArithmetic(preset="printed", subtract_load=False)
        return model, measure.BRIEF.replace(directions=8)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("The accuracy of the arrays (Redish & Touretzky 1994)", self.paper)
        rates = measure.steady_rates(recording)
        sums = measure.units_of(measure.arithmetic(recording, rates, rates.iloc[-1]), "motor")
        sums = sums[recording.trials["load_direction_deg"].notna().to_numpy()]
        lengths = [np.hypot(sums[f"{k}_x"], sums[f"{k}_y"]) for k in ("decoded", "expected")]
        sums = sums.assign(length_error=np.abs(lengths[0] / lengths[1] - 1))

        # The sweeps are of Fig. 2's network, which subtracts. Each setting gets the same seeds.
        model, array = run.model.replace(subtract_load=True), run.model.array
        seeds = np.random.default_rng(run.seed).integers(2**32, size=self.networks).tolist()
        kinds = {"varied": model, "alike": model.replace(baseline_sd=0, gain_sd=0)}
        points = [(k, n, array.baseline) for k in kinds for n in _CELLS]
        points += [("varied", array.cells, times * array.baseline) for times in _BASELINES]
        errors = pd.DataFrame(
            {"kind": kind, "cells": cells, "baseline": baseline, "seed": seed}
            | measure.variant(run, kinds[kind].replace(cells=cells, baseline=baseline), seed)
            for kind, cells, baseline in dict.fromkeys(points)
            for seed in seeds
        )[["kind", "cells", "baseline", "seed", "error"]]
        weights = pd.DataFrame(
            {"motor_to_area5": weight} | measure.variant(run, model.replace(motor_to_area5=weight))
            for weight in model.motor_to_area5 * np.array(_WEIGHTS)
        ).filter(like="area5")
        findings.tables = {"sums": sums, "errors": errors, "weights": weights}
        by_size = errors[errors["baseline"] == array.baseline]
        by_baseline = errors[(errors["kind"] == "varied") & (errors["cells"] == array.cells)]

        _judge_bound(findings, sums)
        _judge_size(findings, by_size.groupby(["kind", "cells"])["error"].mean())
        _judge_baseline(findings, by_baseline.groupby("baseline")["error"].mean())
        _judge_weights(findings, weights["area5_goal_to_load"])
        figure = partial(_figure, sums, by_size, by_baseline, weights)
        caption = (
            "The histogram is of additions, and the other panels are of the network that "
            "subtracts. Dots are single networks, and lines their means. The dashed line is the "
            "paper's 7.5%."
        )
        findings.add_figure("accuracy", figure, caption)
        findings.summary = {"mean_error": sums["error"].mean(), "worst_error": sums["error"].max()}
        lead(
            findings,
            "With the paper's parameters, a sum errs by {} on average, and by {} at worst.",
            ("mean error of a sum", 100 * findings.summary["mean_error"], "%"),
            ("worst error of a sum", 100 * findings.summary["worst_error"], "%"),
        )
        ask(
            findings,
            "What limits the accuracy?",
            "Preferred directions are drawn at random, so a few cells cover the circle unevenly. "
            "A cell whose gain exceeds its baseline falls silent for some directions, which "
            "flattens the sinusoid. In area 5 the weights decide how well the load cancels.",
        )
        return findings


def _judge_bound(findings: Findings, sums: pd.DataFrame) -> None:
    readings = (("error", "vector", PAPER), ("length_error", "length alone", US))
    for column, what, by in readings:
        worst, over = sums[column].max(), (sums[column] >= measure.ACCURACY).sum()
        findings.add_claim(
            "section 6.3",
            f"addition is accurate to within 7.5% (worst error of the {what})",
            reported="better than 7.5%, for vectors that are not given",
            measured=f"{worst:.1%}; {over} of {len(sums)} miss; mean {sums[column].mean():.1%}",
            accepted="under 7.5% for every sum",
            holds=worst < measure.ACCURACY,
            corrected=SPIKES,
            limit=PAPERS_LIMIT,
            by_chance=bool(worst < 3 * measure.ACCURACY),  # networks differ by this much
            claimed_by=by,
        )


def _judge_size(findings: Findings, means: pd.Series) -> None:
    claim = partial(findings.add_claim, "footnote 4", corrected=SPIKES)
    # "A few hundred" is refuted only if the upper end of that range is too few.
    for cells, by in ((500, PAPER), (300, US)):
        error = means["alike", cells]
        claim(
            f"if all cells are alike, {cells} are enough (mean error of subtraction)",
            reported="accurate with a few hundred",
            measured=error,
            measured_text=f"{error:.1%}",
            accepted="under section 6.3's 7.5%",
            holds=error < measure.ACCURACY,
            by_chance=bool(error < 2 * measure.ACCURACY),
            claimed_by=by,
        )
    ends = means.groupby("kind").agg(["first", "last"])
    claim(
        "many cells are more accurate than few (mean errors with the fewest and the most)",
        reported="high accuracy needs many cells",
        measured="; ".join(f"{k} {few:.1%} and {many:.1%}" for k, few, many in ends.itertuples()),
        accepted="the error falls, whether or not the cells are alike",
        holds=(ends["last"] < ends["first"]).all(),
    )


def _judge_baseline(findings: Findings, means: pd.Series) -> None:
    measured = "; ".join(f"{error:.1%} at {baseline:g}" for baseline, error in means.items())
    claim = partial(findings.add_claim, "section 6.3", measured=measured, corrected=SPIKES)
    low, usual, high = means.to_numpy()[[0, len(means) // 2, -1]]
    claim(
        "errors are least when the baseline B is far above the gain K (mean at each B, in "
        "spikes/s)",
        reported="most accurate when B >> K > 0",
        accepted="least at the highest B",
        holds=high < min(low, usual),
        limit=PAPERS_LIMIT,
        by_chance=bool(abs(high - usual) < 0.4 * usual),
    )
    claim(
        "errors are larger when the baseline B is below the gain K than when it is far above",
        reported="good results if k/b is not too large",
        accepted="greater at the lowest B than at the highest",
        holds=low > high,
        claimed_by=US,
    )


def _judge_weights(findings: Findings, ratios: pd.Series) -> None:
    findings.add_claim(
        "section 6.2",
        "area 5 responds more to the goal than to the load over a range of weights (ratio)",
        reported="for a broad range",
        measured="; ".join(f"{r:.2f} at {w:g} W" for r, w in zip(ratios, _WEIGHTS, strict=True)),
        accepted="over 1 from half to twice Table 1's weight W from motor, by eqs. 8-9",
        holds=(ratios[np.array(_WEIGHTS) >= 0.5] > 1).all(),
    )


def _figure(
    sums: pd.DataFrame, by_size: pd.DataFrame, by_baseline: pd.DataFrame, weights: pd.DataFrame
) -> Figure:
    figure, ((bound, size, baseline), (area5, ratio, key)) = new_figure(2, 3, panel=(3.8, 3))
    bound.hist(100 * sums["error"].dropna(), bins=12, color=BLUE)
    bound.axvline(100 * measure.ACCURACY, color=BLACK, ls="--")
    bound.set(xlabel="error of a sum (%)", ylabel="pairs of vectors")
    bound.locator_params(axis="y", integer=True)
    for (kind, label), colour, marker in zip(_KINDS.items(), (VERMILION, BLUE), "so", strict=True):
        rows = by_size[by_size["kind"] == kind]
        _sweep(size, rows["cells"], 100 * rows["error"], color=colour, marker=marker, label=label)
    _sweep(baseline, by_baseline["baseline"], 100 * by_baseline["error"])
    _sweep(area5, weights["motor_to_area5"], 100 * weights["area5_error"])
    _sweep(ratio, weights["motor_to_area5"], weights["area5_goal_to_load"])
    for axis, xlabel, array in (
        (size, "cells in each array", "subtraction"),
        (baseline, "mean baseline B (spikes/s)", "subtraction"),
        (area5, "weight from motor to area 5", "area 5"),
    ):
        axis.axhline(100 * measure.ACCURACY, color=BLACK, ls="--")
        axis.set(xlabel=xlabel, ylabel=f"mean error of {array} (%)", ylim=(0, None))
    ratio.axhline(1, color=BLACK, ls=":")
    ratio.set(xlabel=area5.get_xlabel(), ylabel="area 5: goal / load response", ylim=(0, None))
    key.legend(*size.get_legend_handles_labels(), loc="center", frameon=False)
    key.axis("off")
    return figure


def _sweep(axis: Axes, setting: pd.Series, value: pd.Series, **style: Any) -> None:
    style = {"color": BLUE, "marker": "o"} | style
    means = value.groupby(setting).mean()
    axis.semilogx(means, color=style["color"])
    axis.plot(setting, value, ls="", ms=4, **style)
    axis.set_xticks(means.index, [f"{tick:g}" for tick in means.index])
    axis.minorticks_off()


if __name__ == "__main__":
    ArrayAccuracy.main()
