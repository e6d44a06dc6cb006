"""The paper's figures for a population, from the results for its units."""

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.cosine import WELL_TUNED
from brianreach.analysis.encoding.velocity_regression import explained, movement_part, r2_by_lag
from brianreach.analysis.firing.lagged_bins import TimeCourse, best_lag
from brianreach.analysis.stats.circular import rayleigh

_PAPERS_LAG = 0.145


def describe_tuning(tuning: pd.DataFrame) -> dict[str, float]:
    """Fig. 7's figures, over the units of a `cosine_tuning` table that could be fitted."""
    r2, test = tuning["r2"].dropna(), rayleigh(tuning["preferred_direction_deg"])
    return {
        "mean_r2": r2.mean(),
        "median_r2": r2.median(),
        "well_tuned_share": (r2 > WELL_TUNED).mean(),
        "resultant": test.resultant,
        "rayleigh_p": test.p,
    }


def velocity_r2s(course: TimeCourse) -> dict[str, np.ndarray]:
    """Fig. 12's three r2 values for each unit."""
    design, activity = movement_part(course)
    r2, without_sqrt = r2_by_lag(course), explained(design, activity * np.abs(activity))
    fixed = np.where(np.isclose(course.lags, _PAPERS_LAG), r2, np.nan)
    return {
        "velocity_r2": best_lag(r2, course.lags)[1],
        "velocity_r2_without_root": best_lag(without_sqrt, course.lags)[1],
        "velocity_r2_at_145_ms": best_lag(fixed, course.lags)[1],
    }
