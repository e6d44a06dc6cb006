"""Claims about the encoding model: what was planted, and what the paper argues from its eq. 1."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from brianreach import analysis
from brianreach.analysis import Findings, Recording
from brianreach.analysis.encoding.cosine import WELL_TUNED
from brianreach.analysis.encoding.speed_terms import OFFSETS
from brianreach.analysis.plots.style import BLACK, GREY, new_figure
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
    claim = "planted preferred directions come back: median error (deg)"
    judge(findings, "eq. 3", claim, "planted", error, under=6)
    fits = {0.0: fit} | {
        width: analysis.velocity_fit(analysis.rebinned(recording, width)) for width in BIN_WIDTHS
    }
    errors = pd.DataFrame({width: own["lag"] - truth["true_lag"] for width, own in fits.items()})
    table = pd.DataFrame({"bias": errors.median(), "median_error": errors.abs().median()})
    findings.tables["lag_recovery"] = table.reset_index(names="bin_width")
    for claim, value in (
        ("planted lags come back from spike times: median error", table["median_error"].iloc[0]),
        ("bins of 10 to 100 ms do not bias lags: largest bias", table["bias"].abs().max()),
    ):
        judge(findings, "eq. 5", f"{claim} (ms)", "planted", 1000 * value, under=8)
    caption = "Each cell's recovered values against those that were planted."
    findings.add_figure("recovery", _recovery_figure(truth, turn, fit), caption)
    for name, planted, found in (
        ("speed", truth["true_bn"], fit["bn"]),
        ("directional", *_depths(truth, fit)),
    ):
        findings.summary[f"{name}_slope_recovered"] = (found / planted[planted != 0]).median()
    lead(
        findings,
        "Planted preferred directions come back to within a median {}, and lags to within {}.",
        ("error of preferred direction", error, "deg"),
        ("error of lag", 1000 * table["median_error"].iloc[0], "ms"),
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
        ("Fig. 5", "the ensemble has speed's profile: r²", "0.99", summary["ensemble_r2"], 0.95),
        ("Fig. 10A", "components follow a cosine at their peak: r²", "over 0.98", cosine_r2, 0.98),
        ("Fig. 14A", "the vector follows velocity: r", "0.97", vector["r"], 0.95),
        ("Fig. 15A", "the vector's length follows speed: r", "0.94", vector["length_r"], 0.9),
    ):
        judge(findings, figure, f"in a small sample, {claim}", reported, value, least)


def speed_gain(findings: Findings, gain: pd.DataFrame, by: str) -> None:
    """Whether speed deepens the tuning of cells that obey eq. 1, from their `speed_gain`."""
    preferred, opposite = gain.iloc[0], gain.iloc[-1]
    findings.add_claim(
        "Fig. 11A",
        "in planted cells, faster reaches deepen tuning: slope at 0° less that at 180° (per m/s)",
        reported="0.7",
        measured=preferred["slope"] - opposite["slope"],
        accepted="above 0, with p under 0.05 at 0°",
        holds=preferred["slope"] > opposite["slope"] and preferred["p"] < 0.05,
        claimed_by=by,
    )


def equal_ratios(findings: Findings, gain: pd.DataFrame) -> None:
    """Whether the planted cells give Table 2's last column, which eq. 1 does only if b0 is 0."""
    claim = "with our planted b0, speed is the same gain in every direction: range of the ratios"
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
    claim = f"an r² over {_PAPERS_R2} is significant at 1%: the share of shuffled units above it"
    judge(findings, "eq. 5", claim, "0.01", chance, under=0.03, by=PAPER)
    claim = "an r² over 0.08 is significant at 1% without the filter or a search of lags: chance"
    judge(findings, "eq. 5", claim, "0.01", stats.beta.sf(_PAPERS_R2, 3 / 2, 76 / 2), under=0.03)
    for equation, parts in p.items():
        values = pd.concat(parts).dropna()
        low, high = np.array(stats.binom.interval(0.999, len(values), 0.05)) / len(values)
        findings.add_claim(
            equation,
            f"shuffled spikes pass {equation}'s test at the nominal rate",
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
    claim = "the population vector is half as long as the cells are many: held-out length over N"
    judge(findings, "eq. A6", claim, "0.5", share, 0.45, 0.55, PAPER)
    lengths = [
        np.linalg.norm(
            analysis.population_vector(activity, findings.tables["tuning"]), axis=1
        ).mean()
        for activity in (np.sqrt(analysis.tuning_curves(own)) for own in (shallow, recording))
    ]
    claim = "halving the depth of modulation halves its length: ratio"
    judge(findings, "eq. A10", claim, "0.5", lengths[0] / lengths[1], 0.45, 0.55, PAPER)


def table_2(findings: Findings, gain: pd.DataFrame) -> None:
    """By eq. 1 the lines of Table 2 meet at zero speed, at b0. `gain` is of planted cells."""
    means, slopes = TABLE_2
    # A ratio is the change over a third of the mean peak speed, as a share of the mean.
    planted = gain["mean_activity"].to_numpy(), (gain["mean_activity"] * (1 - 3 * gain["ratio"]))
    lines = {"the paper's Table 2": (means, means - 30 * slopes), "planted cells": planted}
    claim = "eq. 1 accounts for Table 2, whose lines then meet at zero speed: their range there"
    judge(findings, "Table 2", claim, "0", np.ptp(means - 30 * slopes), under=0.25, by=PAPER)
    claim = "as a control, the lines of planted cells meet at zero speed: their range there"
    judge(findings, "Table 2", claim, "0", np.ptp(planted[1]), under=0.25)
    # Noise in the measured speeds would flatten all slopes alike, and leave this ratio as it is.
    claim = "Table 2's slopes agree with Fig. 10A: the directional term over the nondirectional"
    ratio = (slopes[0] - slopes[-1]) / (slopes[0] + slopes[-1])
    judge(findings, "Table 2", claim, "much more than 1", ratio, over=1)
    figure, axes = new_figure(1, 2, sharey=True)
    for axis, (title, (moving, resting)) in zip(axes, lines.items(), strict=True):
        axis.plot([0, 1], [resting, moving], "o-", label=[f"{offset}°" for offset in OFFSETS])
        axis.set(title=title, xlabel="peak speed over its mean", ylabel="activity over its mean")
    axes[0].legend(title="from preferred", frameon=False, fontsize=8, ncols=2, loc="upper left")
    findings.add_figure("table_2", figure, "By eq. 1, the lines should meet at zero speed.")


def average_cell(
    findings: Findings, motor: Recording, profiles: pd.DataFrame, lags: tuple[float, float]
) -> None:
    """Fig. 10A in each bin from 50 ms into the reaction time, and a picture of the average cell."""
    own = profiles[profiles["population"] == "motor"].set_index("time")
    own = own[own.index > 0.05 - (motor.trials["move_onset"] - motor.trials["go"]).mean()]
    claim = "in planted M1, components follow a cosine until the hand enters the target: least r²"
    least = own["cosine_r2"].min()  # in the last bins, where little but noise is left
    judge(findings, "Fig. 10A", claim, "over 0.98", least, 0.98, by=PAPER, by_chance=True)
    claim = "in planted M1, they follow a cosine while over a tenth of their peak: least r²"
    least = own["cosine_r2"][own["0"] > 0.1 * own["0"].max()].min()
    judge(findings, "Fig. 10A", claim, "over 0.98", least, 0.98)
    findings.notes.append(
        "Planted cells lead the hand and do not code its position, so their directional components "
        "fade before it enters the target. Noise then decides Fig. 10A in the last bins, and a "
        "miss there does not show that the monkeys' figure is wrong."
    )
    cell = analysis.average_cell(motor, lags, held_out=False)
    figure, (courses, fits) = new_figure(1, 2, panel=(4.6, 3.2))
    courses.plot(cell.activity, label=[f"{offset}°" for offset in cell.activity])
    courses.set(xlabel=_ONSET, ylabel=f"activity {1000 * cell.lag:.0f} ms earlier (√(spikes/s))")
    courses.set_title(f"the average cell: eq. 5 has r² = {cell.r2:.3f}", fontsize=10)
    courses.legend(title="from preferred", frameon=False, fontsize=8, ncols=2, loc="upper left")
    fits.plot(own["cosine_r2"], "o-")
    fits.axhline(0.98, color=GREY, linestyle="--")
    fits.set(xlabel=_ONSET, ylabel="r² of the components with a cosine")
    caption = "The average M1 cell, and Fig. 10A in each bin; the dashed line is the paper's bound."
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
    added = {"as a constant after the root": read(np.sqrt(rates) + step)}
    added["before the root"] = read(np.sqrt(rates + 10))
    for (how, vector), by in zip(added.items(), (PAPER, US), strict=True):
        claim = f"10 spikes/s, added to all cells {how}, leave the vector as it was: change"
        judge(
            findings, "eqs. A7-A8", claim, "0", np.abs(vector / usual - 1).mean(), under=0.1, by=by
        )

    preferred = tuning["preferred_direction_deg"]
    turns = analysis.angle_difference(refitted["preferred_direction_deg"], preferred)
    toward = -np.nanmean(turns * np.sign(np.sin(np.radians(preferred))))
    claim = "uneven speeds seem to turn preferred directions: mean turn toward the fastest (deg)"
    judge(findings, "Discussion", claim, "they turn", toward, over=2, by=PAPER)
    moved = {"tuning from even speeds": read(np.sqrt(uneven_rates))}
    moved["tuning fitted again"] = read(np.sqrt(uneven_rates), refitted)
    for (how, vector), by in zip(moved.items(), (PAPER, US), strict=True):
        claim = f"with {how}, uneven speeds do not turn the vector: mean turn (deg)"
        turn = np.abs(np.angle(vector / usual, deg=True)).mean()
        judge(findings, "Discussion", claim, "0", turn, under=2, by=by)
    lengths = np.abs(moved["tuning from even speeds"] / usual)
    ratio = lengths[0] / lengths[len(lengths) // 2]
    claim = "uneven speeds change the vector's length: the fastest target's over the slowest's"
    judge(findings, "Discussion", claim, "it changes", ratio, 1.1, by=PAPER)

    figure, (offsets, cells, speeds) = new_figure(1, 3, panel=(4.0, 4.0))
    cells.plot(preferred, turns, ".", markersize=3)
    cells.set(xlabel="preferred direction (deg)", ylabel="its turn (deg)", title="faster toward 0°")
    for axis, title, tips in (
        (offsets, "10 spikes/s more", added),
        (speeds, "faster toward 0°", moved),
    ):
        spokes = np.outer([0, 1], usual)
        axis.plot(spokes.real, spokes.imag, color=BLACK, linewidth=0.7)
        for (label, vector), marker in zip(tips.items(), "ox", strict=True):
            axis.plot(vector.real, vector.imag, marker, label=label)
        axis.set(
            xlabel="vector's x over N", ylabel="vector's y over N", title=title, aspect="equal"
        )
        axis.legend(frameon=False, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.18))
    caption = "Lines are population vectors over the number of cells, N; marks are their new tips."
    findings.add_figure("vectors", figure, caption)


def _depths(truth: pd.DataFrame, fit: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    return np.hypot(truth["true_bx"], truth["true_by"]), np.hypot(fit["bx"], fit["by"])


def _recovery_figure(truth: pd.DataFrame, turn: np.ndarray, fit: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, 3, panel=(3.8, 3.4))
    directions = truth["nominal_direction_deg"]
    panels = (
        ("preferred direction (deg)", directions, directions + turn),
        ("lag (ms)", 1000 * truth["true_lag"], 1000 * fit["lag"]),
        ("directional slope (√(spikes/s) per m/s)", *_depths(truth, fit)),
    )
    for axis, (title, planted, found) in zip(axes, panels, strict=True):
        axis.axline((planted.mean(), planted.mean()), slope=1, color=GREY, linewidth=0.8)
        axis.plot(planted, found, ".")
        axis.set(xlabel="planted", ylabel="recovered")
        axis.set_title(title, fontsize=10)
    return figure
