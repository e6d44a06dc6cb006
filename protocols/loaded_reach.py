"""Reach for eight goals under nine loads, as Kalaska's monkeys did."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from brianreach import analysis
from brianreach.analysis import Findings, Recording, angle_difference
from brianreach.analysis.firing.correlograms import correlograms_by_direction
from brianreach.analysis.readout.array_vectors import goal_and_load_axes
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.analysis.stats.circular import circular_sd, resultant
from brianreach.errors import DataError
from brianreach.models.redish1994 import PRESETS, VectorArithmetic
from brianreach.parameters import parameter
from brianreach.protocols._shared import redish1994 as measure
from brianreach.protocols._shared import redish1994_claims as claims
from brianreach.protocols._shared import redish1994_figures as figures
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.vectors import LoadedReach

KAPPAS, SIGMAS = (0.1, 0.3, 1.0), (0.5, 1.5, 2.5)
REST = measure.REST
EDGES = np.arange(-50, 201, 10) / 1000  # of the bins around the goal's onset
#: The four projections of Fig. 2, and a pair of arrays that have no connection.
_PAIRS = (("goal", "motor"), ("load", "motor"), ("motor", "area5"), ("load", "area5"))
_CONTROL = ("goal", "load")


@dataclass(frozen=True, kw_only=True)
class LoadedReachProtocol(Protocol):
    """Goal and load axes in M1 and area 5, with accuracy, latency and robustness (Figs. 3-5)."""

    paper, place = measure.PAPER, 3

    preset: str = parameter("corrected", measure.PRESET_HELP, choices=PRESETS)
    controls: bool = parameter(True, "also simulate addition, and other connection patterns")

    def setup(self) -> tuple[VectorArithmetic, LoadedReach]:
        return VectorArithmetic(preset=self.preset), LoadedReach()

    def analyse(self, recording: Recording, run: Run) -> Findings:
        rates = measure.steady_rates(recording)
        vectors = measure.arithmetic(recording, rates, measure.resting_rates(run, REST))
        measured, derived = goal_and_load_axes(recording, rates), recording.units
        trials = recording.trials
        unloaded = recording.select(trials=trials["trial"][trials["load_direction_deg"].isna()])
        window = (run.task.duration / 6, run.task.duration)
        tuning = analysis.cosine_tuning(unloaded, "target_on", window, sqrt=False)
        steps = {
            name: measure.step_response(recording, name, EDGES)
            for name in ("goal", "motor", "area5")
        }
        early = (EDGES[:-1] >= 0) & (EDGES[1:] <= 0.05)

        findings = Findings(
            f"Loads, {run.model.preset} preset (Redish & Touretzky 1994)", self.paper
        )
        axes = measured.merge(derived, on=["unit", "population"], suffixes=("", "_derived"))
        findings.tables = {"tuning": tuning, "axes": axes, "vectors": vectors}
        area5 = measure.axis_angles(measured, "area5")
        findings.summary = {
            "units": len(recording.units),
            "trials": len(trials),
            "median_r2": measure.units_of(tuning, "motor")["r2"].median(),
            "population_vector_error_deg": direction_error(vectors),
            "subtraction_error": measure.mean_error(vectors),
            "worst_subtraction_error": measure.units_of(vectors, "motor")["error"].max(),
            "motor_axis_sd_deg": circular_sd(measure.axis_angles(measured, "motor")),
            "area5_goal_to_load": measure.goal_to_load(measured, "area5"),
            "area5_error": measure.mean_error(vectors, "area5"),
            "area5_step_share": steps["area5"][early].mean(),
            "area5_resultant": abs(resultant(area5)),
            "area5_uniformity_p": measure.uniformity(area5),
        }
        operation = "subtraction" if run.model.subtract_load else "addition"
        claims.judge_accuracy(findings, operation, measure.mean_error(vectors))
        claims.judge_accuracy(findings, "area 5's second sum", findings.summary["area5_error"], 0.5)
        claims.judge_latency(findings, steps["motor"][early].mean())
        claims.judge_cells(findings, measured, derived, run.model)
        claims.judge_axes(findings, measured, "from spikes", claims.correction(run.model))
        claims.judge_axes(
            findings, derived, "from connections", claims.correction(run.model, False)
        )
        claims.judge_all_cells(findings, measured, claims.correction(run.model))
        findings.notes.append(
            "array-presets judges the paper's Figs. 3-5 under its own conditions."
        )

        add = findings.add_figure
        caption = "Rasters and tuning curves of typical cells, with one unloaded trial a direction."
        add("cells", figures.example_cells(unloaded, tuning, window), caption)
        caption = "Each cell's baseline and gain (depth of tuning), as in the paper's Fig. 3."
        add("fig3", figures.baselines_and_gains(measured), caption)
        for number, name in ((4, "motor"), (5, "area5")):
            caption = f"Numbers of cells at each angle, as in the paper's Fig. {number}."
            add(f"fig{number}", figures.load_axes(measured, derived, name), caption)
        caption = "Motor cortex's vectors and their errors, and how fast each array follows a goal."
        add("accuracy", figures.accuracy(vectors, EDGES, steps), caption)
        describe(findings)
        add_connections(findings, unloaded, measured, run.model)
        if self.controls:
            added = control(run, run.model.replace(subtract_load=False))
            claims.judge_accuracy(findings, "addition", added["error"])
            grid = findings.tables["robustness"] = pd.DataFrame(
                {"kappa": kappa, "sigma": sigma}
                | control(run, run.model.replace(kappa=kappa).with_motor_spread(sigma))
                for kappa, sigma in itertools.product(KAPPAS, SIGMAS)
            )
            unscaled = control(run, run.model.replace(kappa=KAPPAS[-1], motor_spread=SIGMAS[0]))
            # The grid sets kappa and sigma, so a reading of eq. 7 only renames its points.
            by = US if run.model.own_tuning else PAPER
            claims.judge_robustness(findings, grid, unscaled["error"], by)
            caption = "κ is the peak probability of a connection. Weights keep the gain the same."
            add("robustness", figures.robustness(grid), caption)
            ask(
                findings,
                "Do the connections matter?",
                "The paper says that denser and narrower ones align the axes and reduce the error.",
            )
        return findings


def describe(findings: Findings) -> None:
    """The headline, and a section for each question."""
    summary = findings.summary
    lead(
        findings,
        "Over all goals and loads motor cortex's vector errs by {} on average. In area 5's spikes, "
        "the response to the goal is {} that to the load, where the paper has 2.4.",
        ("mean error of motor cortex", 100 * summary["subtraction_error"], "%"),
        ("goal over load in area 5, from spikes", summary["area5_goal_to_load"], "times"),
    )
    findings.add_section(
        "Do the cells look like those of motor cortex?",
        "In monkeys, tuning is a cosine, and cells with higher baselines have higher gains.",
        figures=["cells", "fig3"],
        tables=["tuning"],
    )
    findings.add_section(
        "How does a load change their tuning?",
        "A cell's goal axis and load axis are the directions of goal and of load that excite it "
        "most. In monkeys they are opposed in motor cortex, and unrelated in area 5, where the "
        "load should cancel. We measure them from spikes, and from connections (eqs. 8-9).",
        figures=["fig4", "fig5"],
        tables=["axes"],
    )
    ask(
        findings,
        "How accurate and how fast is it?",
        "The paper reports errors under 7.5%, and no lag.",
    )


def add_connections(
    findings: Findings, recording: Recording, axes: pd.DataFrame, model: VectorArithmetic
) -> None:
    """Section 8.1: find each projection from spikes, by the cells' measured `axes`."""
    cells = axes.set_index("unit")
    preferred = cells["goal_axis_deg"].mask(cells["population"] == "load", cells["load_axis_deg"])
    tables = {}
    try:
        for pair in (*_PAIRS, _CONTROL):
            directions = (preferred[cells["population"] == name] for name in pair)
            found = correlograms_by_direction(recording, *directions, bin_width=model.step)
            tables[" to ".join(pair)] = found
    except DataError as error:
        findings.notes.append(f"Connections are not measured, because {error}.")
        return
    table = pd.concat(tables, names=["pair", None]).reset_index("pair").reset_index(drop=True)
    findings.tables["correlograms"] = table
    # A spike takes one step to act.
    next_step = table[np.isclose(table["lag"], model.step, atol=0)]
    peaks = next_step.pivot(index="difference_deg", columns="pair", values="excess")[list(tables)]
    waves = 2 * peaks.mul(np.exp(1j * np.radians(peaks.index)), axis=0).mean().to_numpy()
    angles, depths = np.angle(waves[:-1], deg=True), np.abs(waves)
    expected = [0, 180 * model.subtract_load, 0, 0]
    findings.add_claim(
        "section 8.1",
        "cross-correlograms find each projection at its difference of preferred directions",
        reported="a prediction for monkeys, which the paper did not try on its model",
        measured=", ".join(f"{(angle + 90) % 360 - 90:z.0f}" for angle in angles)
        + f" deg; depths {depths[:-1].min():.2g} spikes/s or more; unconnected {depths[-1]:.1g}",
        accepted=f"within 15 deg of {expected}, and five times as deep as if unconnected",
        holds=np.abs(angle_difference(angles, expected)).max() < 15
        and depths[:-1].min() > 5 * depths[-1],
        corrected=claims.correction(model),
        claimed_by=US,
    )
    caption = "Pooled cross-correlograms (above), and their height one time step after a spike."
    findings.add_figure("connections", partial(figures.correlograms, tables, peaks), caption)
    ask(
        findings,
        "Could a recording reveal the connections?",
        "After a cell's spike, its targets are briefly more likely to fire. Over many pairs, "
        "this should peak for like directions, and for opposite ones where a vector is subtracted. "
        "The goal and load arrays are not connected, and serve as the control.",
    )


def direction_error(vectors: pd.DataFrame) -> float:
    """The mean angle between the motor array's vector and the true one, in degrees."""
    motor = measure.units_of(vectors, "motor")
    found, true = (motor[f"{k}_x"] + 1j * motor[f"{k}_y"] for k in ("decoded", "expected"))
    return float(np.abs(np.angle(found * np.conj(true), deg=True)).mean())


def control(run: Run, model: VectorArithmetic) -> dict[str, float]:
    """The motor array's accuracy and spread of axes in a variant, on a ring of three."""
    found = measure.variant(run, model)
    return {name: found[name] for name in ("error", "axis_sd_deg")}


if __name__ == "__main__":
    LoadedReachProtocol.main()
