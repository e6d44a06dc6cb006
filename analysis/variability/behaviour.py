"""How much reaches to one target differ, measured in the same 50 ms bins as firing."""

import numpy as np
import pandas as pd

from brianreach.analysis.movement.straightness import deviation_from_line
from brianreach.analysis.movement.strokes import ONSET_SHARE
from brianreach.analysis.variability.onset_bins import OnsetBins, bins_in, shared
from brianreach.errors import DataError


@shared
def binned_reaches(bins: OnsetBins) -> pd.DataFrame:
    """``condition, peak_speed, curvature, end, distance`` of the reaches that come to rest.

    A reach runs from the last bin under 15% of its peak speed to the next one.
    """
    position, velocity = bins.hand()
    start = bins_in((0, 0)).start - 1
    position, speed = position[:, start:], np.abs(velocity[:, start:])
    so_far = np.fmax.accumulate(speed[:, 1:], axis=1)
    stopped = ~(speed[:, 1:] >= ONSET_SHARE * so_far)
    last, trial = stopped.argmax(axis=1) + 1, np.arange(len(speed))
    during = np.arange(speed.shape[1]) <= last[:, np.newaxis]
    path = np.where(during, position - position[:, :1], 0)
    chord = path[trial, last]
    table = pd.DataFrame(
        {
            "condition": bins.conditions,
            "peak_speed": so_far[trial, last - 1],
            "curvature": deviation_from_line(path, chord),
            "end": position[trial, last],
            "distance": np.abs(chord),
        }
    )
    table = table[stopped.any(axis=1) & table["curvature"].notna()]
    if len(table) < len(speed) / 2:
        raise DataError("in most trials the hand is not seen to come to rest within 1.5 s")
    return table


@shared
def by_condition(bins: OnsetBins) -> pd.DataFrame:
    """A row for each condition with two or more of the `binned_reaches`."""
    bins.require(repeats=2, units=0)
    reaches = binned_reaches(bins)
    conditions, peaks, curvatures, ends, distances = (reaches[n].to_numpy() for n in reaches)
    rows = [
        {
            "direction_deg": target,
            "reaches": own.sum(),
            "distance": distances[own].mean(),
            "peak_speed": peaks[own].mean(),
            "peak_speed_cv": peaks[own].std(ddof=1) / peaks[own].mean(),
            "curvature": np.median(curvatures[own]),
            "endpoint_scatter": ends[own].std(ddof=1) / distances[own].mean(),
            "condition": condition,
        }
        for target, condition in bins.labels.itertuples(index=False)
        if (own := conditions == condition).sum() > 1
    ]
    if not rows:
        raise DataError("no condition has two reaches that come to rest")
    return pd.DataFrame(rows)


def curvature(bins: OnsetBins) -> float:
    """The median reach's greatest deviation from its chord, over the chord's length."""
    return float(binned_reaches(bins)["curvature"].median())


def peak_speed_cv(bins: OnsetBins) -> float:
    """The SD of peak speed over its mean within a condition, averaged over conditions."""
    return float(by_condition(bins)["peak_speed_cv"].mean())


def endpoint_scatter(bins: OnsetBins) -> float:
    """The RMS distance of endpoints from their condition's mean, over the distance reached."""
    scatter, distance = (by_condition(bins)[n].to_numpy() for n in ("endpoint_scatter", "distance"))
    return float(np.sqrt(np.mean((scatter * distance) ** 2)) / distance.mean())
