"""The claims of Redish & Touretzky 1994 about the loaded reaching task.

Every preset scales inputs by the threshold and decodes from resting rates, which the paper does
not, so a claim that depends on spikes holds at best with correction. The paper ran Table 1 and
took its axes from eqs. 8-9. These verdicts are ours until ``array-presets`` picks out the ones that
meet those conditions.
"""

from functools import partial

import numpy as np
import pandas as pd

from brianreach.analysis import Findings, angle_difference
from brianreach.analysis.reporting.claims import PAPERS_LIMIT, US
from brianreach.analysis.stats.circular import resultant
from brianreach.models.redish1994 import VectorArithmetic
from brianreach.protocols._shared import redish1994 as measure

SPIKES = "inputs are scaled by the threshold, and vectors are decoded from resting rates"


def correction(model: VectorArithmetic, spikes: bool = True) -> str:
    """How a model departs from print; without `spikes`, in its connections alone."""
    changes = {
        SPIKES: spikes,
        "eq. 7 divides by 2 sigma^2": model.sigma_is_sd,
        f"kappa is {model.connection_probability:g}": model.connection_probability != 1,
    }
    return "; ".join(change for change, made in changes.items() if made)


def judge_accuracy(findings: Findings, operation: str, error: float, margin: float = 0.2) -> None:
    """Section 6.3's bound on addition, which we also ask of a mean error.

    Within `margin` of the bound, as a share of it, another network may fall on its other side.
    """
    findings.add_claim(
        "section 6.3",
        f"{operation} is accurate (mean error)",
        reported="under 7.5% for addition",
        measured=error,
        measured_text=f"{error:.2%}",
        accepted="under 7.5%",
        holds=error < measure.ACCURACY,
        corrected=SPIKES,
        by_chance=bool(abs(error / measure.ACCURACY - 1) < margin),
        claimed_by=US,
    )


def judge_latency(findings: Findings, share: float) -> None:
    """Section 5's latency."""
    findings.add_claim(
        "section 5",
        "motor cortex follows a new goal at once (mean share of the change made in its first 50 "
        "ms)",
        reported="zero latency",
        measured=share,
        accepted="over 0.8",
        holds=share > 0.8,
        corrected=SPIKES,
        claimed_by=US,
    )


def judge_cells(
    findings: Findings,
    measured: pd.DataFrame,
    derived: pd.DataFrame,
    model: VectorArithmetic | None = None,
) -> None:
    """Fig. 3, and the appendix's derivation of the axes.

    The first verdict turns on where a summation cell of `model` gets its baseline and gain.
    """
    model = model or VectorArithmetic()
    source = "drawn as in section 5" if model.own_tuning else "inherited as in eq. 15"
    cells = measure.units_of(measured, "motor")
    correlation = cells["baseline"].corr(cells["goal_gain"])
    findings.add_claim(
        "Fig. 3",
        f"baseline and gain are correlated in motor cortex, if {source} (r)",
        reported="0.9",
        measured=correlation,
        accepted="0.8 to 1",
        holds=correlation > 0.8,
        corrected=correction(model),
        claimed_by=US,
    )
    axes = (measure.units_of(table, "motor")["goal_axis_deg"] for table in (measured, derived))
    mismatch = pd.Series(np.abs(angle_difference(*axes))).median()
    findings.add_claim(
        "eq. 8",
        "in motor cortex, spikes give the same goal axes as connections do (median difference, "
        "deg)",
        reported="equal",
        measured=mismatch,
        accepted="under 10",
        holds=mismatch < 10,
        corrected=SPIKES,
        claimed_by=US,
    )


def judge_axes(findings: Findings, axes: pd.DataFrame, source: str, corrected: bool | str) -> None:
    """Figs. 4 and 5 and section 6.2, for axes from one source."""
    claim = partial(findings.add_claim, corrected=corrected, claimed_by=US)
    angles = measure.axis_angles(axes, "motor")
    mean = np.degrees(np.angle(resultant(angles))) % 360
    claim(
        "Fig. 4",
        f"in motor cortex, load axes oppose goal axes (mean angle in deg, {source})",
        reported="180",
        measured=mean,
        accepted="175 to 185",
        holds=abs(mean - 180) < 5,
    )
    angles = measure.axis_angles(axes, "area5")
    share = measure.share_uniform(angles)
    claim(
        "Fig. 5",
        f"in area 5, load and goal axes are unrelated (samples of {measure.SAMPLE} cells, "
        f"{source})",
        reported="uniform",
        measured=f"{share:.0%} pass; resultant {abs(resultant(angles)):.2f}",
        accepted=f"over half of the samples have p over {measure.LEVEL} in Kuiper's test",
        holds=share > 0.5,
        # Where the load nearly cancels, what is left of it differs from one network to the next.
        by_chance=bool(0.12 < abs(resultant(angles)) < 0.4 or abs(share - 0.5) < 0.15),
    )
    for name, reported, low, high in (("motor", 1, 0.9, 1.1), ("area5", 2.4, 1.8, 3.0)):
        ratio = measure.goal_to_load(axes, name)
        claim(
            "section 6.2",
            f"the ratio of goal to load response in {measure.NAMES[name]} is {reported} ({source})",
            reported=f"{reported}",
            measured=ratio,
            accepted=f"{low} to {high}",
            holds=low <= ratio <= high,
        )


def judge_all_cells(findings: Findings, axes: pd.DataFrame, corrected: str) -> None:
    """Fig. 5 once more, by a test that sees far more than the monkey's 100 cells could show."""
    angles = measure.axis_angles(axes, "area5")
    p = measure.uniformity(angles)
    findings.add_claim(
        "Fig. 5",
        "in area 5, load and goal axes are unrelated even over all cells (p, from spikes)",
        reported="a histogram, and no test",
        measured="< 1e-99" if p < 1e-99 else f"{p:.1g}",
        accepted=f"p over {measure.LEVEL} in Kuiper's test of uniformity, on {len(angles)} cells",
        holds=p > measure.LEVEL,
        corrected=corrected,
        by_chance=bool(measure.LEVEL / 50 < p < 4 * measure.LEVEL),
        claimed_by=US,
    )


def judge_robustness(
    findings: Findings, table: pd.DataFrame, unscaled: float | None = None, by: str = US
) -> None:
    """Section 6.3, from a grid of kappa and sigma at one gain.

    `unscaled` is the error at the grid's highest kappa and lowest sigma, with Table 1's weights.
    """
    claim = partial(findings.add_claim, "section 6.3", claimed_by=by)
    for column, what in (("axis_sd_deg", "the axes spread less"), ("error", "errors are smaller")):
        by_kappa, by_sigma = (table.groupby(key)[column].mean() for key in ("kappa", "sigma"))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = by_kappa.iloc[-1] / by_kappa.iloc[0], by_sigma.iloc[0] / by_sigma.iloc[-1]
        ratio = np.max(ratios)
        claim(
            f"with denser and with narrower connections, {what} (the worse of the two ratios)",
            reported="under 1",
            measured=ratio,
            accepted="under 1",
            holds=ratio < 1,
            limit=PAPERS_LIMIT,
            # Each point of the grid is one network, and networks differ in error by more than this.
            by_chance=bool(abs(ratio - 1) < 0.2),
            corrected=column == "error" and SPIKES,
        )
    if unscaled is not None:
        widest = table.sort_values(["kappa", "sigma"])["error"].iloc[-1]
        claim(
            "narrower connections give smaller errors even if weights are not rescaled (ratio)",
            reported="the paper does not say whether it rescaled them",
            measured=unscaled / widest if widest else np.nan,
            accepted="under 1",
            holds=unscaled < widest,
            corrected=SPIKES,
            claimed_by=US,
        )
    share = (table["error"] < measure.ACCURACY).mean()
    claim(
        "the arithmetic is accurate over a wide range of connections (share with mean errors under "
        "7.5%)",
        reported="a large range",
        measured=share,
        accepted="two thirds or more",
        holds=share >= 2 / 3,
        corrected=SPIKES,
    )
