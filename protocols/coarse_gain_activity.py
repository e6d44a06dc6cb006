"""What the units of the coarse-gain model do during a reach."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import BLACK, direction_colour, new_figure
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches

MOVING = 0.1  # share of peak speed
STILL = 1e-9  # m/s
#: Ways to give a unit its preferred direction, and times at which to read the population vector.
KINDS = {
    "strongest": "directions of strongest firing",
    "fitted": "directions of a cosine fit",
    "nominal": "nominal directions",
}
SPANS = {"at_peak": "at the hand's peak speed", "over_reach": "over the whole reach"}
#: Degrees. This is our reading of the paper's "roughly".
ROUGHLY = 30


@dataclass(frozen=True, kw_only=True)
class CoarseGainActivity(Protocol):
    """Ramps, bells, biphasic rates and the population vector of the coarse-gain model (Fig. 5)."""

    paper, place = shared.PAPER, 5

    distance: float = parameter(0.2, "distance to the targets", unit="m", low=0.001, high=1)

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        reaches = StraightReach.ring(distance=self.distance)
        return CoarseGainCortex(), StraightReaches(reaches=reaches)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        tuned = run.simulate(run.model.replace(preset="tuned"))
        table, tuned_lobes = measure(recording), measure(tuned)["minor_lobe"]
        findings = Findings("Activity during a reach (Ayaso et al. 2002)", self.paper)
        findings.tables["activity"] = table.assign(minor_lobe_tuned=tuned_lobes).join(
            against_command(recording)
        )
        preferred = preferred_directions(tuned)
        vectors = vector_errors(tuned, preferred)
        errors = vectors.abs().max(skipna=False)
        findings.tables["preferred_directions"] = preferred.reset_index()
        findings.tables["population_vector"] = vectors.reset_index()
        findings.summary = findings.tables["activity"].iloc[:, 1:].max().to_dict()
        findings.summary |= errors.add_prefix("tuned_vector_").to_dict()
        unmoved = "the hand, its command or the population vector does not move"
        findings.unmeasured = {key: unmoved for key, v in findings.summary.items() if np.isnan(v)}
        _judge_vector(findings, run.model.preset)
        _judge_preferred(findings, preferred)
        _judge_lobes(findings, tuned, "tuned", PAPER)
        _judge_lobes(findings, recording, run.model.preset, US)
        findings.add_figure(
            "activity",
            profiles(tuned, int(tuned_lobes.argmax())),
            "With tuned gains, the reach in which units are most biphasic: their rates go both "
            "above and below baseline. Those units are drawn heavy on the right.",
        )
        caption = "With tuned gains, the population vector's angle to the direction of motion."
        findings.add_figure("population_vector", vector_picture(vectors), caption)
        lead(
            findings,
            "With tuned gains and measured preferred directions, the population vector is within "
            "{} of the hand's motion at peak speed. Its mean over a reach is within {} of the "
            "target's direction.",
            ("worst angle at peak speed", errors["strongest_at_peak_deg"], "deg"),
            ("worst angle over a whole reach", errors["strongest_over_reach_deg"], "deg"),
        )
        ask(
            findings,
            "What do the units do during a reach?",
            "Reference units ramp, and the others follow velocity, as cortical cells do. The "
            "population vector turns as the arm leaves the posture for which the map from hand to "
            "joints (the inverse Jacobian) was fixed. A unit's nominal direction is the one that "
            "sets its weights.",
        )
        return findings


def rates_in(recording: Recording, population: str, trial: int) -> pd.DataFrame:
    """A network's rates in a trial, by nominal direction. Inactive subnetworks are left out."""
    row, units = recording.trials.iloc[trial], recording.units
    units = units[units["population"] == population]
    if population == "distribution":
        units = units[units["subnetwork"] == row["subnetwork"]]
    rates = recording.rates.loc[recording.trial_at(recording.rates.index) == trial, units["unit"]]
    rates.columns = units["nominal_direction_deg"]
    return rates


def minor_lobes(rates: pd.DataFrame) -> pd.Series:
    """The smaller of each unit's rise and fall from baseline, over the network's peak."""
    return np.minimum(rates.max(), -rates.min()) / rates.abs().max().max()


def measure(recording: Recording) -> pd.DataFrame:
    """For each reach, the population vector's angle to the hand's velocity, and the minor lobe."""
    rows = []
    for trial, hand in recording.kinematics.groupby("trial"):
        rates = rates_in(recording, "distribution", trial)
        vector = rates.to_numpy() @ np.exp(1j * np.radians(rates.columns.to_numpy()))
        velocity = hand["vx"].to_numpy() + 1j * hand["vy"].to_numpy()
        error, speed = np.abs(np.angle(vector * velocity.conj(), deg=True)), np.abs(velocity)
        # The vector has no direction to speak of once the command has come to rest.
        moving = (speed >= MOVING * speed.max()) & (abs(vector) >= MOVING * abs(vector).max())
        direction = recording.trials["direction_deg"][trial]
        longest = vector[abs(vector).argmax()] * np.exp(-1j * np.radians(direction))
        rows.append(
            {
                "direction_deg": direction,
                "longest_vector_off_target_deg": abs(np.angle(longest, deg=True)),
                "vector_error_at_peak_deg": error[speed.argmax()]
                if speed.max() > STILL
                else np.nan,
                "vector_error_in_tails_deg": pd.Series(error[moving]).max(),
                "minor_lobe": minor_lobes(rates).max(),
            }
        )
    return pd.DataFrame(rows)


def against_command(recording: Recording) -> pd.DataFrame:
    """For each reach, the vector's angle to the commanded velocity at its peak; the hand's lag."""
    rows = []
    for trial, path in shared.commanded_paths(recording).items():
        rates = rates_in(recording, "distribution", trial)
        vector = rates.to_numpy() @ np.exp(1j * np.radians(rates.columns.to_numpy()))
        command = np.gradient(path.to_numpy(), path.index.to_numpy())
        hand = recording.kinematics[recording.kinematics["trial"] == trial]
        peak, fastest = abs(command).argmax(), np.hypot(hand["vx"], hand["vy"]).argmax()
        error = abs(np.angle(vector[peak] * command[peak].conj(), deg=True))
        lag = hand["time"].iloc[fastest] - path.index[peak]
        rows.append((error, lag) if abs(command[peak]) > STILL else (np.nan, np.nan))
    return pd.DataFrame(rows, columns=["vector_error_to_command_deg", "hand_lag"])


def preferred_directions(recording: Recording) -> pd.DataFrame:
    """Each distribution unit's direction of strongest mean firing, of a cosine fit, and nominal."""
    units = recording.units[recording.units["population"] == "distribution"].set_index("unit")
    means = recording.rates[units.index].groupby(recording.trial_at(recording.rates.index)).mean()
    means.index = directions = recording.trials["direction_deg"].to_numpy()
    return units[["subnetwork"]].assign(
        strongest_deg=means.idxmax(),
        fitted_deg=np.angle(np.exp(1j * np.radians(directions)) @ means.to_numpy(), deg=True) % 360,
        nominal_deg=units["nominal_direction_deg"],
    )


def vector_errors(recording: Recording, preferred: pd.DataFrame) -> pd.DataFrame:
    """For each reach and kind of preferred direction, the vector's signed angle to the motion.

    Over a reach, mean rates are set against the target's direction. At the hand's peak speed, that
    moment's rates are set against its velocity. A vector of no length has no angle.
    """
    rows = []
    for trial, hand in recording.kinematics.groupby("trial"):
        direction, subnetwork = recording.trials.loc[trial, ["direction_deg", "subnetwork"]]
        rates = rates_in(recording, "distribution", trial).to_numpy()
        velocity = hand["vx"].to_numpy() + 1j * hand["vy"].to_numpy()
        peak, row = abs(velocity).argmax(), {"direction_deg": direction}
        for kind in KINDS:
            own = preferred.loc[preferred["subnetwork"] == subnetwork, f"{kind}_deg"].to_numpy()
            vector = rates @ np.exp(1j * np.radians(own))
            row[f"{kind}_over_reach_deg"] = vector.mean() * np.exp(-1j * np.radians(direction))
            row[f"{kind}_at_peak_deg"] = vector[peak] * velocity[peak].conj()
        rows.append(row)
    turns = pd.DataFrame(rows).set_index("direction_deg")
    return turns.apply(np.angle, deg=True).where(turns.abs() > STILL)


def _judge_vector(findings: Findings, gains: str) -> None:
    """The paper names no moment at which to read the vector, and the verdict turns on that."""
    measured = f"{KINDS['strongest']}, tuned gains"
    for key, reading, claimed_by in (
        ("tuned_vector_strongest_at_peak_deg", f"{SPANS['at_peak']}; {measured}", PAPER),
        ("tuned_vector_strongest_over_reach_deg", f"{SPANS['over_reach']}; {measured}", US),
        ("vector_error_at_peak_deg", f"{SPANS['at_peak']}; {KINDS['nominal']}, {gains} gains", US),
    ):
        error = findings.summary[key]
        findings.add_claim(
            "section 4",
            f"the population vector points roughly along the motion ({reading})",
            reported="roughly, with each unit's direction of strongest firing; no time is named",
            measured=findings.unmeasured.get(key, f"within {error:.1f} deg"),
            accepted=f"within {ROUGHLY} deg in every reach",
            holds=error < ROUGHLY,
            corrected=shared.CORRECTION,
            claimed_by=claimed_by,
        )


def _judge_preferred(findings: Findings, preferred: pd.DataFrame) -> None:
    turns = ((preferred["strongest_deg"] - preferred["nominal_deg"] + 180) % 360 - 180).abs()
    findings.add_claim(
        "section 4",
        "a unit fires most strongly near its nominal direction",
        reported="the two directions are about equal (footnote)",
        measured=f"equal in {(turns == 0).mean():.0%} of units; at most {turns.max():g} deg apart",
        accepted="equal in most units, and never more than one target (45 deg) apart",
        holds=(turns == 0).mean() > 0.5 and turns.max() <= 45,
        corrected=shared.CORRECTION,
    )


def _judge_lobes(findings: Findings, recording: Recording, gains: str, claimed_by: str) -> None:
    error, distribution = (
        max(minor_lobes(rates_in(recording, name, trial)).max() for trial in recording.trials.index)
        for name in ("error", "distribution")
    )
    findings.add_claim(
        "Fig. 5",
        f"some error and distribution units are biphasic, with {gains} gains",
        reported="bell-shaped and bi-phasic profiles, with gains tuned by hand",
        measured=f"the smaller phase is up to {error:.1%} and {distribution:.1%} of the peak",
        accepted="over 10% in both networks",
        holds=error > 0.1 and distribution > 0.1,
        corrected=shared.CORRECTION,
        claimed_by=claimed_by,
    )


def vector_picture(vectors: pd.DataFrame) -> Figure:
    """The vector's error in each reach, for each kind of preferred direction."""
    figure, axes = new_figure(1, 2, panel=(5, 3.4), sharey=True)
    for axis, (span, when) in zip(axes, SPANS.items(), strict=True):
        for (kind, label), style in zip(KINDS.items(), ("o-", "s--", "^:"), strict=True):
            axis.plot(vectors[f"{kind}_{span}_deg"], style, label=label)
        axis.axhspan(-ROUGHLY, ROUGHLY, color=BLACK, alpha=0.06, linewidth=0, label="our limit")
        axis.set(title=when, xlabel="direction of the reach (deg)", xticks=vectors.index)
    axes[0].set_ylabel("vector's angle to the motion (deg)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def profiles(recording: Recording, trial: int) -> Figure:
    """The rate of each unit of three networks during one reach."""
    start, direction = recording.trials.loc[trial, ["start", "direction_deg"]]
    figure, axes = new_figure(1, 3, panel=(3.7, 3.2))
    for axis, name in zip(axes, ("reference", "error", "distribution"), strict=True):
        rates = rates_in(recording, name, trial)
        lobes = minor_lobes(rates)
        for nominal, rate in rates.items():
            heavy = name == "distribution" and lobes[nominal] > 0.99 * lobes.max()
            style = {"color": direction_colour(nominal), "lw": 2.8 if heavy else 1.2}
            axis.plot(rate.index - start, rate, label=f"{nominal:g}°", **style)
        axis.set(title=f"{name} units, reach to {direction:g}°", xlabel="time (s)")
    axes[0].set_ylabel("change from baseline (spikes/s)")
    entries = axes[0].get_legend_handles_labels()
    figure.legend(*entries, title="nominal\ndirection", loc="outside right center")
    return figure


if __name__ == "__main__":
    CoarseGainActivity.main()
