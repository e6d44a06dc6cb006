"""A decoder's bias is learnt away (Chase, Schwartz & Kass 2009; Koyama et al. 2010)."""

from dataclasses import dataclass

import pandas as pd

from brianreach.analysis import Findings, Recording
from brianreach.parameters import parameter
from brianreach.protocols._shared import decoding as shared
from brianreach.protocols._shared.spiking_cortex import AUTHOR, require
from brianreach.running.brain.settings import BrainControl
from brianreach.running.protocol import Run

_BIASED, _OPTIMAL = "population-vector", "optimal-linear"
_SOURCE = "Chase et al. 2009"
#: Trials of practice, and then those in which the bias is measured.
_PRACTICE, _MEASURED = 80, 64


@dataclass(frozen=True, kw_only=True)
class DecoderBias(shared.DecoderProtocol):
    """The population vector is biased offline, and a subject who learns makes up for it."""

    units: int = parameter(60, "number of units that a decoder is given", low=8, high=1000)
    clustering: float = parameter(
        1.5, "clustering of the units' preferred directions on one axis (0 is none)", low=0, high=20
    )

    def first(self) -> tuple[str, BrainControl]:
        return _BIASED, BrainControl(
            units=self.units,
            clustering=self.clustering,
            learning=True,
            trials=_PRACTICE + _MEASURED,
            calibration_trials=80,
        )

    def analyse(self, recording: Recording, run: Run) -> Findings:
        learning = self.first()[1]
        fixed = learning.replace(learning=False, trials=_MEASURED)
        offline = {name: shared.offline_scores(run, name, learning) for name in (_BIASED, _OPTIMAL)}
        runs = {
            (_BIASED, "practised"): recording,
            (_OPTIMAL, "practised"): shared.steer(run, _OPTIMAL, learning),
        }
        runs |= {(name, "feedback"): shared.steer(run, name, fixed) for name in offline}
        runs = {
            key: each.select(trials=each.trials["trial"][-_MEASURED:]) for key, each in runs.items()
        }
        table = pd.DataFrame(
            {"offline": {name: each["offline_bias_deg"] for name, each in offline.items()}}
        )
        for stage in ("feedback", "practised"):
            table[stage] = [
                shared.online_scores(runs[name, stage].trials, fixed)["online_bias_deg"]
                for name in offline
            ]
        gap = table.loc[_BIASED] - table.loc[_OPTIMAL]

        findings = Findings(
            "A decoder's bias is learnt away",
            AUTHOR,
            {f"{stage}_gap_deg": gap[stage] for stage in table},
        )
        require(
            findings,
            "offline, the population vector's bias exceeds the optimal estimator's, in degrees",
            gap["offline"],
            low=8,
            source=_SOURCE,
        )
        require(
            findings,
            f"the share of that gap which {_PRACTICE} trials remove",
            1 - gap["practised"] / gap["offline"],
            low=0.6,
            source=_SOURCE,
        )
        findings.headline.append(
            f"The population vector errs {gap['offline']:.0f} degrees more than the optimal "
            f"estimator offline, {gap['feedback']:.0f} with feedback alone, "
            f"and {gap['practised']:.0f} after practice."
        )
        for stage, label in (
            ("offline", "offline"),
            ("feedback", "with feedback"),
            ("practised", "after practice"),
        ):
            findings.add_number(
                f"population vector's bias {label}", table.at[_BIASED, stage], "deg"
            )
        findings.tables["bias_deg"] = table.rename_axis("decoder").reset_index()
        shown = {
            "population vector": runs[_BIASED, "feedback"],
            "the same, after practice": runs[_BIASED, "practised"],
            "optimal linear": runs[_OPTIMAL, "feedback"],
        }
        findings.add_figure(
            "paths", shared.cursor_paths(shown), "The cursor's paths. A cross marks a target."
        )
        findings.add_section(
            "Does an offline bias matter online?",
            f"Bias is the mean size of each target's mean error of heading. {shared.SUBJECT}",
            figures=["paths"],
            tables=["bias_deg"],
        )
        return findings


if __name__ == "__main__":
    DecoderBias.main()
