"""Where the generator's movements obey the two-thirds power law, and where they do not."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from brianreach.analysis import Findings, Recording
from brianreach.analysis.drawing.power_law import hand_curvature, power_law
from brianreach.analysis.plots.style import BLACK, BLUE, GREY, new_figure
from brianreach.analysis.reporting.claims import US
from brianreach.models.oscillator.abstract import AbstractOscillator
from brianreach.parameters import parameter
from brianreach.protocols._shared import rokni2012 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.planned_movements import Movements

_NAMES = ("small ellipse", "large ellipse", "cursive ab")


@dataclass(frozen=True, kw_only=True)
class TwoThirdsLaw(Protocol):
    """Speed against curvature for a small ellipse, a large one, and handwriting (Fig. 3)."""

    paper, place = shared.PAPER, 3

    largest_radius: float = parameter(
        0.1,
        "cap on handwriting's radius of curvature (R0 in the paper's eq. 3.12)",
        unit="m",
        low=0.001,
        high=10,
    )

    def setup(self) -> tuple[AbstractOscillator, Movements]:
        ellipses = (shared.ellipse(0.02, label="small"), shared.ellipse(0.16, label="large"))
        return AbstractOscillator(), Movements(movements=(*ellipses, shared.CURSIVE_AB))

    def analyse(self, recording: Recording, run: Run) -> Findings:
        findings = Findings("The two-thirds power law (Rokni & Sompolinsky 2012)", self.paper)
        fits = findings.tables["power_law"] = power_law(
            recording.select(trials=[0, 1]), seed=run.seed
        )
        small, large = fits.iloc[0], fits.iloc[1]
        for panel, fit, claim, accepted, holds in (
            ("Fig. 3a", small, "a small ellipse obeys the law", "exponent within 0.01 of 1/3",
             abs(small["exponent"] - 1 / 3) < 0.01),
            ("Fig. 3b", large, "a large ellipse breaks the law", "r² under 0.7", large["r2"] < 0.7),
        ):  # fmt: skip
            measured = f"exponent {fit['exponent']:.3f}; r² {fit['r2']:.2f}"
            findings.add_claim(
                panel, claim, reported="as drawn", measured=measured, accepted=accepted, holds=holds
            )

        writing = hand_curvature(recording.select(trials=[2]), self.largest_radius)
        local = np.gradient(np.log(writing["speed"])) / np.gradient(np.log(writing["radius"]))
        obeys = np.abs(local - 1 / 3) < 0.1
        share = 100 * np.average(obeys, weights=writing["speed"])
        radii = writing["radius"][obeys].median(), writing["radius"][~obeys].median()
        findings.add_claim(
            "Figs. 3c, 3d",
            "handwriting obeys the law, with a capped radius, only around its sharpest turns",
            reported="in only small parts of the trajectory",
            measured=f"on {share:.1f}% of its length; median radius {100 * radii[0]:.2f} cm there, "
            f"{100 * radii[1]:.2f} cm elsewhere",
            accepted="local exponent within 0.1 of 1/3 on under half, at smaller radii",
            holds=share < 50 and radii[0] < radii[1],
        )
        written = power_law(recording.select(trials=[2]), self.largest_radius, seed=run.seed)
        beside = pd.concat([fits, written], ignore_index=True).assign(movement=_NAMES)
        findings.tables["noise"] = beside
        findings.add_claim(
            "section 3.3",
            "the law describes the small ellipse better than it does filtered noise, but not the "
            "large one or handwriting",
            reported="the paper suggests this comparison, and does not make it",
            measured="p " + ", ".join(f"{p:.2f}" for p in beside["noise_p"]),
            accepted="p under 0.05 for the first alone",
            holds=(beside["noise_p"] < 0.05).tolist() == [True, False, False],
            by_chance=bool(beside["noise_p"].between(0.025, 0.1).any()),
            claimed_by=US,
        )

        figure, axes = new_figure(2, 2, panel=(4.5, 3.2))
        ellipses = hand_curvature(recording.select(trials=[0, 1]))
        _speed_and_radius(axes[0, 0], ellipses[ellipses["trial"] == 0], "small ellipse (2 cm)")
        _speed_and_radius(axes[0, 1], ellipses[ellipses["trial"] == 1], "large ellipse (16 cm)")
        _speed_and_radius(axes[1, 0], writing, 'cursive "ab"')
        axes[1, 1].plot(100 * writing["arc_length"], 100 * writing["radius"])
        axes[1, 1].set(title='cursive "ab"', xlabel="length along the path (cm)")
        axes[1, 1].set_ylabel("capped radius of curvature (cm)")
        axes[1, 0].set_xlabel("capped radius of curvature (cm)")
        divide = 100 * _obeyed_up_to(writing["radius"].to_numpy(), obeys)
        axes[1, 0].axvline(divide, color=GREY, ls=":")
        axes[1, 1].axhline(divide, color=GREY, ls=":")
        caption = (
            "As in the paper's Fig. 3. Dashed lines have the law's slope of 1/3. Up to the dotted "
            "radius, half of the samples obey it."
        )
        findings.add_figure("power_law", figure, caption)
        caption = "Each movement beside the median of filtered noise. Dashed: the law's 1/3."
        findings.add_figure("noise", _beside_noise(beside), caption)
        lead(
            findings,
            "Speed grows as the radius of curvature to the power {} in a small ellipse and {} in a "
            "large one; the law has 1/3. Handwriting obeys it on {} of its length.",
            ("exponent of the small ellipse", small["exponent"], ""),
            ("exponent of the large ellipse", large["exponent"], ""),
            ("share of handwriting that obeys it", share, "%"),
        )
        ask(
            findings,
            "Does the hand slow down in curves?",
            "People's does, by the two-thirds power law. Harmonic motion obeys that exactly, so "
            "small movements should. Smooth noise comes near it too, so a fit alone proves little.",
        )
        return findings


def _beside_noise(fits: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, 2, panel=(4.5, 3))
    for axis, column, label in zip(
        axes, ("exponent", "r2"), ("exponent", "r² of the fit"), strict=True
    ):
        ticks = np.arange(len(fits))
        axis.bar(ticks - 0.2, fits[column], 0.4, color=BLUE, label="the movement")
        axis.bar(ticks + 0.2, fits[f"noise_{column}"], 0.4, color=GREY, label="filtered noise")
        axis.set_xticks(ticks, fits["movement"])
        axis.set_ylabel(label)
    axes[0].axhline(1 / 3, color=BLACK, ls="--")
    figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _obeyed_up_to(radius: np.ndarray, obeys: np.ndarray) -> float:
    order = np.argsort(radius)
    mostly = np.cumsum(obeys[order]) >= np.arange(1, len(order) + 1) / 2
    return radius[order][mostly].max(initial=radius.min())


def _speed_and_radius(axis: Any, samples: pd.DataFrame, title: str) -> None:
    radius, speed = 100 * samples["radius"], 100 * samples["speed"]
    axis.loglog(radius, speed)
    ends = radius.quantile([0, 0.95]).to_numpy()
    axis.loglog(ends, np.median(speed / np.cbrt(radius)) * np.cbrt(ends), "--", color=BLACK)
    axis.set(title=title, xlabel="radius of curvature (cm)", ylabel="speed (cm/s)")
    for ticks in (axis.xaxis, axis.yaxis):
        low, high = ticks.get_view_interval()
        steps = (1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
        ticks.set_major_locator(LogLocator(subs=tuple(steps)))
        ticks.set_major_formatter("{x:g}")
    axis.minorticks_off()


if __name__ == "__main__":
    TwoThirdsLaw.main()
