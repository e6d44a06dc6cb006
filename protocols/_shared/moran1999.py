"""Claims about the encoding model: what was planted, and what the paper argues from its eq. 1."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.encoding.cosine import WELL_TUNED
from brianreach.analysis.encoding.speed_terms import OFFSETS
from brianreach.analysis.plots.style import BLACK, GREY, direction_colour, new_figure
from brianreach.analysis.reporting.claims import OUR_LIMIT, PAPER, PAPERS_LIMIT, US
from brianreach.analysis.stats.regression import correlation
from brianreach.protocols._shared.telling import lead

BIN_WIDTHS = (0.01, 0.025, 0.05, 0.1)
_SHUFFLES = 10
#: The r2 of eq. 5 that the paper calls significant at 1%.
_PAPERS_R2 = 0.08
#: Table 2 for M1: mean activity at 30 cm/s, and its slope per cm/s, at each of `OFFSETS`.
TABLE_2 = np.array([[1.26, 1.16, 0.89, 0.68, 0.62], [0.015, 0.015, 0.011, 0.008, 0.008]])
_ONSET = "time from movement onset (s)"
_FROM_PREFERRED: dict[str, Any] = {"title": "angle from\npreferred", "loc": "outside right center"}


def judge(
    findings: Findings,
    figure: str,
    claim: str,
    reported: str,
    value: float | str,
    over: float = -np.inf,
    under: float = np.inf,
    by: str = US,
    by_chance: bool = False,
) -> None:
    """Add a claim that holds if `value` lies between limits. A text says why there is no value."""
    limits = {"over": over, "under": under}
    accepted = " and ".join(f"{side} {at:.3g}" for side, at in limits.items() if np.isfinite(at))
    findings.add_claim(
        figure,
        claim,
        reported=reported,
        measured=value,
        accepted=accepted,
        holds=not isinstance(value, str) and over < value < under,
        limit=PAPERS_LIMIT if reported == accepted else OUR_LIMIT,
        by_chance=by_chance,
        claimed_by=by,
    )


def units(findings: Findings, recording: Recording) -> None:
    """Each unit's preferred direction and lag, from spike times and from bins."""
    truth = recording.units
    tuning, fit = findings.tables["tuning"], findings.tables["velocity_fit"]
    turn = analysis.angle_difference(
        tuning["preferred_direction_deg"], truth["nominal_direction_deg"]
    )
    error = pd.Series(turn).abs().median()
    claim = "planted preferred directions are recovered (median error, deg)"
    judge(findings, "eq. 3", claim, "planted", error, under=6)
    fits = {0.0: fit} | {
        width: analysis.velocity_fit(analysis.rebinned(recording, width)) for width in BIN_WIDTHS
    }
    errors = pd.DataFrame({width: own["lag"] - truth["true_lag"] for width, own in fits.items()})
    table = pd.DataFrame({"bias": errors.median(), "median_error": errors.abs().median()})
    findings.tables["lag_recovery"] = table.reset_index(names="bin_width")
    for claim, value in (
        (
            "planted lags are recovered from spike times (median error",
            table["median_error"].iloc[0],
        ),
        ("bins of 10 to 100 ms do not bias lags (largest bias", table["bias"].abs().max()),
    ):
        judge(findings, "eq. 5", f"{claim}, ms)", "planted", 1000 * value, under=8)
    caption = "Each cell's recovered values against the ground truth that was planted."
    findings.add_figure("recovery", _recovery_figure(truth, turn, fit), caption)
    for name, planted, found in (
        ("speed", truth["true_bn"], fit["bn"]),
        ("directional", *_depths(truth, fit)),
    ):
        findings.summary[f"{name}_slope_recovered"] = (found / planted[planted != 0]).median()
    lead(
        findings,
        "The analysis recovers the simulated cells' preferred directions with a median error of "
        "{}, and their lags with one of {}.",
        ("median error of preferred direction", error, "deg"),
        ("median error of lag", 1000 * table["median_error"].iloc[0], "ms"),
    )
    findings.add_section(
        "Does the analysis find what was planted?",
        "Points on the grey line are recovered exactly. The other sections analyse the same cells.",
        figures=["recovery"],
        tables=["lag_recovery"],
    )
    # The recovery is what this protocol is for, so it goes before the analysis itself.
    findings.headline, findings.numbers = findings.headline[-1:], findings.numbers[-2:]
    findings.sections.insert(0, findings.sections.pop())


def population(findings: Findings, recording: Recording) -> None:
    """The ensemble, the directional components and the population vector, with these few cells."""
    planted, summary = 1000 * recording.units["true_lag"].mean(), findings.summary
    for figure, name, key in (
        ("Fig. 5", "the nondirectional ensemble", "ensemble_lag"),
        ("Fig. 14A", "the population vector", "population_vector_lag"),
    ):
        claim = f"{name} leads the hand by the planted lag (ms)"
        reported = f"145; planted here {planted:.0f}"
        judge(findings, figure, claim, reported, 1000 * summary[key], planted - 15, planted + 15)
    components = findings.tables["components"][[str(offset) for offset in OFFSETS]]
    at_peak = components.loc[components["0"].idxmax()].to_numpy()
    cosine_r2 = float(correlation(at_peak, np.cos(np.radians(OFFSETS)))) ** 2
    vector = findings.tables["population_vector_fit"].iloc[0]
    for figure, claim, reported, value, least in (
        ("Fig. 5", "the ensemble follows speed (r²)", "0.99", summary["ensemble_r2"], 0.95),
        ("Fig. 10A", "the peak components fit a cosine (r²)", "over 0.98", cosine_r2, 0.98),
        ("Fig. 14A", "the population vector follows velocity (r)", "0.97", vector["r"], 0.95),
        ("Fig. 15A", "the vector's length follows speed (r)", "0.94", vector["length_r"], 0.9),
    ):
        judge(findings, figure, f"in a small sample, {claim}", reported, value, least)


def speed_gain(findings: Findings, gain: pd.DataFrame, by: str) -> None:
    """Whether speed deepens the tuning of cells that obey eq. 1, from their `speed_gain`."""
    preferred, opposite = gain.iloc[0], gain.iloc[-1]
    findings.add_claim(
        "Fig. 11A",
        "in planted cells, faster reaches deepen tuning (slope at 0° minus that at 180°, per m/s)",
        reported="0.7",
        measured=preferred["slope"] - opposite["slope"],
        accepted="above 0, with p under 0.05 at 0°",
        holds=preferred["slope"] > opposite["slope"] and preferred["p"] < 0.05,
        claimed_by=by,
    )


def equal_ratios(findings: Findings, gain: pd.DataFrame) -> None:
    """Whether the planted cells give Table 2's last column, which eq. 1 does only if b0 is 0."""
    claim = "with our planted baseline, speed scales all directions alike (range of the ratios)"
    judge(findings, "Table 2", claim, "0.01 (0.12 to 0.13)", np.ptp(gain["ratio"]), under=0.05)


def false_positives(findings: Findings, recording: Recording, seed: int) -> None:
    """How often p falls under 0.05 once each unit's spikes are scattered evenly in time."""
    rng = np.random.default_rng(seed)
    some = recording.select(units=recording.units["unit"][:60])
    p: dict[str, list[pd.Series]] = {"eq. 3": [], "eq. 5": []}
    passed = []
    for _ in range(_SHUFFLES):
        times = rng.uniform(0, some.trials["stop"].max(), len(some.spikes))
        shuffled = analysis.prepare(some.replace(spikes=some.spikes.assign(time=times)))
        p["eq. 3"].append(analysis.cosine_tuning(shuffled)["p"])
        fit = analysis.velocity_fit(shuffled)
        p["eq. 5"].append(fit["p"])
        passed.append((fit["r2"] > _PAPERS_R2).mean())
    findings.summary["shuffled_share_over_papers_r2"] = chance = float(np.mean(passed))
    claim = f"an r² over {_PAPERS_R2} is significant at p = 0.01 (share of shuffled units above it)"
    judge(findings, "eq. 5", claim, "0.01", chance, under=0.03, by=PAPER)
    claim = "an r² over 0.08 is significant at p = 0.01 with no filter or search of lags (true p)"
    judge(findings, "eq. 5", claim, "0.01", stats.beta.sf(_PAPERS_R2, 3 / 2, 76 / 2), under=0.03)
    for equation, parts in p.items():
        values = pd.concat(parts).dropna()
        low, high = np.array(stats.binom.interval(0.999, len(values), 0.05)) / len(values)
        findings.add_claim(
            equation,
            f"shuffled spikes pass {equation}'s test as often as chance predicts (share)",
            reported="0.05",
            measured=(share := (values < 0.05).mean()),
            accepted=f"{low:.3f} to {high:.3f}, the binomial 99.9% range",
            holds=low <= share <= high,
            claimed_by=US,
        )


def appendix(findings: Findings, recording: Recording, shallow: Recording) -> None:
    """Eqs. A6 and A10, from spikes. `shallow` has the same cells at half the depth."""
    held_out = analysis.target_vectors(analysis.population_vectors(recording, min_r2=0))
    share = held_out["length"].mean() / len(recording.units)
    claim = "the population vector of N cells has a length of N/2 (cross-validated length over N)"
    judge(findings, "eq. A6", claim, "0.5", share, 0.45, 0.55, PAPER)
    lengths = [
        np.linalg.norm(
            analysis.population_vector(activity, findings.tables["tuning"]), axis=1
        ).mean()
        for activity in (np.sqrt(analysis.tuning_curves(own)) for own in (shallow, recording))
    ]
    claim = "halving the depth of tuning halves the population vector's length (ratio)"
    judge(findings, "eq. A10", claim, "0.5", lengths[0] / lengths[1], 0.45, 0.55, PAPER)


def table_2(findings: Findings, gain: pd.DataFrame) -> None:
    """By eq. 1 the lines of Table 2 meet at zero speed, at b0. `gain` is of planted cells."""
    means, slopes = TABLE_2
    # A ratio is the change over a third of the mean peak speed, as a share of the mean.
    planted = gain["mean_activity"].to_numpy(), (gain["mean_activity"] * (1 - 3 * gain["ratio"]))
    lines = {"the paper's Table 2": (means, means - 30 * slopes), "planted cells": planted}
    claim = (
        "the lines of the paper's Table 2 meet at zero speed, as eq. 1 needs (their range there)"
    )
    judge(findings, "Table 2", claim, "0", np.ptp(means - 30 * slopes), under=0.25, by=PAPER)
    claim = "as a control, the lines of planted cells meet at zero speed (their range there)"
    judge(findings, "Table 2", claim, "0", np.ptp(planted[1]), under=0.25)
    # Noise in the measured speeds would flatten all slopes alike, and leave this ratio as it is.
    claim = "Table 2's slopes agree with Fig. 10A (directional term over nondirectional)"
    ratio = (slopes[0] - slopes[-1]) / (slopes[0] + slopes[-1])
    judge(findings, "Table 2", claim, "much more than 1", ratio, over=1)
    figure, axes = new_figure(1, 2, sharey=True)
    for axis, (title, (moving, resting)) in zip(axes, lines.items(), strict=True):
        axis.plot([0, 1], [resting, moving], "o-", label=[f"{offset}°" for offset in OFFSETS])
        axis.set(title=title, xlabel="peak speed / its mean", ylabel="activity / its mean")
    figure.legend(*axis.get_legend_handles_labels(), **_FROM_PREFERRED)
    findings.add_figure("table_2", figure, "By the paper's eq. 1, lines should meet at 0 speed.")


def average_cell(
    findings: Findings, motor: Recording, profiles: pd.DataFrame, lags: tuple[float, float]
) -> None:
    """Fig. 10A in each bin from 50 ms into the reaction time, and a picture of the average cell."""
    own = profiles[profiles["population"] == "motor"].set_index("time")
    own = own[own.index > 0.05 - (motor.trials["move_onset"] - motor.trials["go"]).mean()]
    claim = "in planted M1, directional components fit a cosine up to the target (least r²)"
    least = own["cosine_r2"].min()  # in the last bins, where little but noise is left
    judge(findings, "Fig. 10A", claim, "over 0.98", least, 0.98, by=PAPER, by_chance=True)
    claim = "in planted M1, the components fit a cosine while over a tenth of their peak (least r²)"
    least = own["cosine_r2"][own["0"] > 0.1 * own["0"].max()].min()
    judge(findings, "Fig. 10A", claim, "over 0.98", least, 0.98)
    findings.notes.append(
        "Planted cells lead the hand and do not code its position, so their directional components "
        "fade before it enters the target. Noise then decides the fit of a cosine in the last "
        "bins, and a miss there does not show that the paper's Fig. 10A is wrong."
    )
    cell = analysis.average_cell(motor, lags, held_out=False)
    figure, (courses, fits) = new_figure(1, 2, panel=(5.2, 3.6))
    courses.set_prop_cycle(color=[direction_colour(offset) for offset in cell.activity])
    courses.plot(cell.activity, label=[f"{offset}°" for offset in cell.activity])
    courses.set(xlabel=_ONSET, ylabel=f"activity {1000 * cell.lag:.0f} ms earlier (√(spikes/s))")
    courses.set_title(f"average cell: velocity fit has r² = {cell.r2:.3f}")
    figure.legend(**_FROM_PREFERRED | {"loc": "outside left center"})
    fits.plot(own["cosine_r2"], "o-")
    fits.axhline(0.98, color=GREY, linestyle="--")
    fits.set(xlabel=_ONSET, ylabel="r²", title="cosine fit to the directional components")
    caption = "The average planted M1 cell. The dashed line is the bound of the paper's Fig. 10A."
    findings.add_figure("average_cell", figure, caption)


def vectors(findings: Findings, even: Recording, uneven: Recording) -> None:
    """Eqs. A7-A8, and the same cells in reaches whose speed depends on direction."""
    tuning, refitted = analysis.cosine_tuning(even), analysis.cosine_tuning(uneven)
    rates, uneven_rates = analysis.tuning_curves(even), analysis.tuning_curves(uneven)

    def read(activity: pd.DataFrame, fit: pd.DataFrame = tuning) -> np.ndarray:
        voters = (fit["r2"] > WELL_TUNED).to_numpy()
        vector = analysis.population_vector(activity.loc[:, voters], fit[voters])
        return vector @ [1, 1j] / voters.sum()

    usual, step = read(np.sqrt(rates)), (np.sqrt(rates + 10) - np.sqrt(rates)).mean(axis=None)
    added = {"as a constant after the square root": read(np.sqrt(rates) + step)}
    added["before the square root"] = read(np.sqrt(rates + 10))
    for (how, vector), by in zip(added.items(), (PAPER, US), strict=True):
        claim = (
            f"10 spikes/s, added to all cells {how}, leave the vector as it was (relative change)"
        )
        judge(
            findings, "eqs. A7-A8", claim, "0", np.abs(vector / usual - 1).mean(), under=0.1, by=by
        )

    preferred = tuning["preferred_direction_deg"]
    turns = analysis.angle_difference(refitted["preferred_direction_deg"], preferred)
    toward = -np.nanmean(turns * np.sign(np.sin(np.radians(preferred))))
    claim = "uneven speeds seem to turn preferred directions (mean turn toward the fastest, deg)"
    judge(findings, "Discussion", claim, "they turn", toward, over=2, by=PAPER)
    moved = {"tuning from even speeds": read(np.sqrt(uneven_rates))}
    moved["tuning fitted again"] = read(np.sqrt(uneven_rates), refitted)
    for (how, vector), by in zip(moved.items(), (PAPER, US), strict=True):
        claim = f"with {how}, uneven speeds do not turn the population vector (mean, deg)"
        turn = np.abs(np.angle(vector / usual, deg=True)).mean()
        judge(findings, "Discussion", claim, "0", turn, under=2, by=by)
    lengths = np.abs(moved["tuning from even speeds"] / usual)
    ratio = lengths[0] / lengths[len(lengths) // 2]
    claim = "uneven speeds change the vector's length (fastest target over slowest)"
    judge(findings, "Discussion", claim, "it changes", ratio, 1.1, by=PAPER)

    figure, (offsets, cells, speeds) = new_figure(1, 3, panel=(4.0, 4.0))
    uneven_title = "faster reaches toward 0°"
    cells.plot(preferred, turns, ".", markersize=3)
    cells.set(
        xlabel="preferred direction (deg)", ylabel="its apparent turn (deg)", title=uneven_title
    )
    for axis, title, tips in (
        (offsets, "10 spikes/s added to every cell", added),
        (speeds, uneven_title, moved),
    ):
        spokes = np.outer([0, 1], usual)
        axis.plot(spokes.real, spokes.imag, color=BLACK, linewidth=0.7)
        for (label, vector), marker in zip(tips.items(), "ox", strict=True):
            axis.plot(vector.real, vector.imag, marker, label=label)
        axis.set(xlabel="vector's x / N", ylabel="vector's y / N", title=title, aspect="equal")
        axis.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.18))
    caption = (
        "Lines are the usual population vectors of N cells. Marks are their tips after a change."
    )
    findings.add_figure("vectors", figure, caption)


def _depths(truth: pd.DataFrame, fit: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return np.hypot(truth["true_bx"], truth["true_by"]), np.hypot(fit["bx"], fit["by"])


def _recovery_figure(truth: pd.DataFrame, turn: np.ndarray, fit: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, 3, panel=(3.8, 3.4))
    directions = truth["nominal_direction_deg"]
    panels = (
        ("preferred direction (deg)", directions, directions + turn),
        ("lag of the hand (ms)", 1000 * truth["true_lag"], 1000 * fit["lag"]),
        ("tuning depth (√(spikes/s) per m/s)", *_depths(truth, fit)),
    )
    for axis, (title, planted, found) in zip(axes, panels, strict=True):
        axis.axline((planted.mean(), planted.mean()), slope=1, color=GREY, linewidth=0.8)
        axis.plot(planted, found, ".")
        axis.set(title=title, xlabel="planted (ground truth)", ylabel="recovered")
    return figure
