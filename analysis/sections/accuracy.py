"""The section on how well the hand reached its targets."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from brianreach.analysis.movement.accuracy import radius_of_targets, reach_accuracy
from brianreach.analysis.plots.overview import histogram
from brianreach.analysis.plots.reaches import draw_paths
from brianreach.analysis.plots.style import BLACK, new_figure
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import rounded, showing


def accuracy_findings(recording: Recording) -> Findings:
    """Report how well the hand reached its targets.

    Parameters
    ----------
    recording
        It needs a hand path, and trials with ``target_x`` and ``target_y``.

    Returns
    -------
    Findings
        The table of `reach_accuracy`, with headline numbers and a figure.
    """
    table = reach_accuracy(recording)
    named = showing(table, *table.columns.drop(["path_deviation", "peak_speed"]))
    findings = Findings("Reach accuracy", tables={"reach_accuracy": named})
    findings.summary = {
        "endpoint_error": table["endpoint_error"].mean(),
        "worst_endpoint_error": table["endpoint_error"].max(),
        "share_inside_target": table["inside_target"][table["endpoint_error"].notna()].mean(),
        "path_deviation": table["path_deviation"].mean(),
        "peak_speed": table["peak_speed"].mean(),
    }
    error = 1000 * findings.summary["endpoint_error"]
    text = (
        f"{table['inside_target'].sum():,} of {table['endpoint_error'].count():,} reaches end "
        f"inside the target; the mean distance from its centre is {rounded(error, 'mm')}."
    )
    findings.headline.append(text)
    findings.add_number("mean endpoint error", error, "mm")
    caption = (
        "Each reach from its go cue, with a cross on each target, and the errors at their ends."
    )
    findings.add_figure("reach_accuracy", partial(_figure, recording, table), caption)
    findings.add_section(
        "Does the hand reach its targets?",
        f"{text} A target's radius is {rounded(1000 * radius_of_targets(recording), 'mm')}, and a "
        "path strays from the straight line to its target by "
        f"{rounded(100 * findings.summary['path_deviation'], '%')} of that line's length.",
        figures=["reach_accuracy"],
        tables=["reach_accuracy"],
    )
    return findings


def _figure(recording: Recording, table: pd.DataFrame) -> Figure:
    figure, (plane, ends) = new_figure(1, 2, panel=(4.2, 3.8))
    draw_paths(plane, recording)
    errors, radius = 1000 * table["endpoint_error"], 1000 * radius_of_targets(recording)
    bins = np.linspace(0, 1.1 * np.fmax(errors.max(), radius), 23)
    histogram(ends, errors, bins, "endpoint error (mm)", "reaches")
    ends.axvline(radius, color=BLACK, linestyle=":")
    ends.set_title("dotted: the target's radius", fontsize=10)
    return figure
