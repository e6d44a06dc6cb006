"""Wide bins look better offline and are worse online (Cunningham et al. 2011)."""

from dataclasses import dataclass

import pandas as pd

from brianreach.analysis import Findings, Recording
from brianreach.analysis.plots.style import new_figure
from brianreach.parameters import parameter
from brianreach.protocols._shared import decoding as shared
from brianreach.protocols._shared.spiking_cortex import AUTHOR, require
from brianreach.running.brain.settings import BrainControl
from brianreach.running.protocol import Run

_BINS, _SOURCE = (0.025, 0.05, 0.1, 0.2), "Cunningham et al. 2011"


@dataclass(frozen=True, kw_only=True)
class DecoderBins(shared.DecoderProtocol):
    """A Kalman filter with wide bins scores higher offline, and is slower to steer with."""

    units: int = parameter(96, "number of units that the Kalman filter is given", low=8, high=1000)

    def first(self) -> tuple[str, BrainControl]:
        return "kalman", BrainControl(units=self.units, bin_width=_BINS[0], hold=0.5, trials=48)

    def analyse(self, recording: Recording, run: Run) -> Findings:
        decoder, narrowest = self.first()
        rows = {}
        for width in _BINS:
            settings = narrowest.replace(bin_width=width)
            steered = recording if width == _BINS[0] else shared.steer(run, decoder, settings)
            rows[width] = shared.offline_scores(run, decoder, settings) | shared.online_scores(
                steered.trials, settings
            )
        table = pd.DataFrame(rows).T.rename_axis("bin_width")
        narrow, wide = table.iloc[0], table.iloc[-1]
        gain, slowing = (
            wide["offline_r2"] - narrow["offline_r2"],
            wide["time_to_target"] / narrow["time_to_target"],
        )

        findings = Findings(
            "Wide bins mislead offline",
            AUTHOR,
            {"offline_r2_gain": gain, "online_slowing": slowing},
        )
        require(
            findings, "offline, 200 ms bins beat 25 ms: the gain in r²", gain, low=0, source=_SOURCE
        )
        require(
            findings, "online they are slower: the ratio of times", slowing, low=1.4, source=_SOURCE
        )
        findings.headline.append(
            f"From bins of 25 to 200 ms, offline r² goes from {narrow['offline_r2']:.2f} to "
            f"{wide['offline_r2']:.2f}, and the time to target from {narrow['time_to_target']:.2f} "
            f"to {wide['time_to_target']:.2f} s."
        )
        findings.add_number("time to target with wide bins, relative to narrow ones", slowing)
        findings.tables["bins"] = table.reset_index()
        figure, axes = new_figure(1, 2)
        for axis, key, label in zip(
            axes,
            ("offline_r2", "time_to_target"),
            ("offline r²", "online time to target (s)"),
            strict=True,
        ):
            axis.plot(1e3 * table.index, table[key], "o-")
            axis.set(xlabel="bin width (ms)", ylabel=label)
        findings.add_figure("bins", figure, "The same units and targets, at each width of bin.")
        findings.add_section(
            "Does the offline score pick the best bin?",
            f"Part of the offline rise comes from averaging the velocity. {shared.SUBJECT}",
            figures=["bins"],
            tables=["bins"],
        )
        return findings


if __name__ == "__main__":
    DecoderBins.main()
