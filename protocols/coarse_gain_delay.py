"""The coarse-gain model with the conduction delay that the paper leaves out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.reaches import draw_paths
from brianreach.analysis.plots.style import BLACK, BLUE, GREY, VERMILION, new_figure
from brianreach.analysis.reporting.claims import PAPER, US
from brianreach.errors import ParameterError
from brianreach.models.ayaso2002 import CoarseGainCortex
from brianreach.parameters import parameter
from brianreach.protocols._shared import ayaso2002 as shared
from brianreach.protocols._shared.telling import ask, lead
from brianreach.running.protocol import Protocol, Run
from brianreach.tasks.straight_reaches import StraightReach, StraightReaches

PROBES = np.array([0.8, 0.95, 1.05, 1.2])  # loop gains to try, as shares of the predicted limit
#: Seconds: the longest delay that we take to be of the order of milliseconds, as the paper's are.
SHORT = 0.01


@dataclass(frozen=True, kw_only=True)
class CoarseGainDelay(Protocol):
    """Reaches with 20 ms of delay in the loop, and the largest stable gain at each delay."""

    paper, place = shared.PAPER, 11

    delays: tuple[float, ...] = parameter(
        (0.002, 0.005, 0.01, 0.02, 0.04), "loop delays to test", unit="s", low=0.002, high=1
    )

    def check(self) -> None:
        if not self.delays:
            raise ParameterError("give at least one delay, in seconds")

    def setup(self) -> tuple[CoarseGainCortex, StraightReaches]:
        reaches = StraightReach.ring(settle=1.4)
        return shared.WITHOUT_SPIKES.replace(delay=0.02), StraightReaches(reaches=reaches)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        model, reaches = run.model, shared.reaches(recording)
        rows = [limits(run, model.replace(delay=delay)) for delay in sorted(set(self.delays))]
        table = pd.DataFrame(rows, columns=["delay", "measured", "predicted", "at_worst_target"])
        miss = reaches["endpoint_error"].max()
        limit = model.stable_below(run.task.center, run.task.trials())

        findings = Findings(
            "Loop delay (Ayaso et al. 2002)", self.paper, tables={"largest_stable_gain": table}
        )
        findings.summary = {
            "worst_endpoint_error": miss,
            "worst_deviation": reaches["path_deviation"].max(),
            "largest_stable_gain": limit,
        }
        short = model.replace(delay=SHORT)
        _judge(findings, run, short, run.simulate(short), PAPER)
        _judge(findings, run, model, recording, US)
        findings.add_figure(
            "delay",
            picture(recording, table, model),
            "Left: the largest stable loop gain, which depends on posture. Right: delayed reaches.",
        )
        lead(
            findings,
            "With a delay of {} the loop is stable at every target up to a gain of {}, and the "
            "worst reach misses by {}.",
            ("delay", 1000 * model.delay, "ms"),
            ("largest gain stable at every target", limit, "per s"),
            ("worst miss", 1000 * miss, "mm"),
        )
        ask(
            findings,
            "How much delay can the loop bear?",
            "The paper leaves delay out. The largest stable gain falls about in inverse "
            "proportion to it.",
        )
        return findings


def _judge(
    findings: Findings, run: Run, model: CoarseGainCortex, recording: Recording, claimed_by: str
) -> None:
    miss = shared.reaches(recording)["endpoint_error"].max()
    limit = model.stable_below(run.task.center, run.task.trials())
    findings.add_claim(
        "section 4",
        f"a moderate loop gain is stable with a delay of {1000 * model.delay:g} ms",
        reported="instability is unlikely for delays on the order of milliseconds",
        measured=f"a gain of {model.loop_gain:g}/s misses by {1000 * miss:.2g} mm at most; "
        f"the largest stable gain is {limit:.3g}/s",
        accepted="the gain is stable at every target, and every reach ends within 1 mm",
        holds=model.loop_gain < limit and miss < 1e-3,
        corrected=shared.CORRECTION,
        claimed_by=claimed_by,
    )


def limits(run: Run, model: CoarseGainCortex) -> tuple[float, float, float, float]:
    """The delay; the limit at the start, measured and predicted; and that at the worst target."""
    predicted = model.largest_stable_gain(run.task.center)
    # A nudge so small that the loop stays linear, watched for some fifteen periods.
    nudge = StraightReach(distance=1e-7, movement_time=1e-3, joint_gains=(1, 1))
    nudges = [nudge.replace(loop_gain=A, settle=100 / predicted) for A in predicted * PROBES]
    probe = run.simulate(model, run.task.replace(reaches=nudges)).select(population="error")
    power = (probe.rates**2).sum(axis=1)
    growth = []
    for _, own in power.groupby(probe.trial_at(power.index)):
        _, earlier, later = np.array_split(own.to_numpy(), 3)
        growth.append(np.log(later.mean() / earlier.mean()))
    measured = np.interp(0, growth, predicted * PROBES, left=np.nan, right=np.nan)
    return (
        model.delay,
        float(measured),
        predicted,
        model.stable_below(run.task.center, run.task.trials()),
    )


def picture(recording: Recording, table: pd.DataFrame, model: CoarseGainCortex) -> Figure:
    """The limits against delay, beside the delayed reaches."""
    figure, (gains, plane) = new_figure(1, 2, panel=(4.6, 3.9))
    delay = 1000 * table["delay"]
    gains.plot(delay, table["predicted"], color=BLUE, label="at the start, predicted")
    gains.plot(delay, table["measured"], "o", color=BLACK, label="at the start, measured")
    gains.plot(delay, table["at_worst_target"], "--", color=VERMILION, label="at the worst target")
    gains.axhline(model.loop_gain, color=GREY, linestyle=":", label="the model's own gain")
    gains.set(xlabel="delay (ms)", ylabel="largest stable loop gain (1/s)", ylim=(0, None))
    gains.legend(frameon=False)
    draw_paths(plane, recording)
    plane.set_title(f"delay {1000 * model.delay:g} ms, loop gain {model.loop_gain:g}/s")
    return figure


if __name__ == "__main__":
    CoarseGainDelay.main()
