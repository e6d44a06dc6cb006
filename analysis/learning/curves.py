"""The learning curve: an exponential through a phase's errors."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd

from brianreach.analysis.learning.errors import HAND
from brianreach.analysis.learning.rate_interval import plausible
from brianreach.analysis.learning.session import LearningSession
from brianreach.analysis.recording import Recording
from brianreach.analysis.trials.phases import Naming
from brianreach.errors import DataError, suggest

_FEWEST_TRIALS, _FASTEST, _RATES, _COARSER = 6, 3.0, 1200, 4
#: Learning must beat a constant at this level, and change the error by this share of its size.
_LEVEL, _LEAST_CHANGE = 0.01, 0.05


@dataclass(frozen=True)
class LearningCurve:
    """An exponential fit to the errors of one phase, from `learning_curve`.

    After n trials of the phase, ``error = asymptote + (initial - asymptote) * exp(-rate * n)``.

    Attributes
    ----------
    measure
        The column of `trial_errors` that was fitted. Errors are in its unit, metres or degrees.
    rate, interval
        The learning rate per trial, and its 95% profile-likelihood confidence interval. The
        interval allows for errors that drift from trial to trial, and for noise that shrinks with
        the error. It may reach 0 or infinity.
    initial, asymptote, r2
        The fitted error in the first trial, the error at which it levels off, and the fit's r2.
    reason
        Why the numbers are NaN, if they are.
    table
        ``trial, n, error, fitted``, with a row for each trial of the phase. The mean error in the
        baseline's trials of the same direction has been subtracted.
    """

    measure: str
    table: pd.DataFrame = field(repr=False)
    rate: float = np.nan
    interval: tuple[float, float] = (np.nan, np.nan)
    initial: float = np.nan
    asymptote: float = np.nan
    r2: float = np.nan
    reason: str = ""

    @property
    def time_constant(self) -> float:
        """The number of trials in which the error goes 63% of the way to its asymptote."""
        return 1 / self.rate


def learning_curve(
    recording: Recording,
    over: Any = "training",
    measure: str | None = None,
    **names: Unpack[Naming],
) -> LearningCurve:
    """Fit an exponential learning curve to the errors of force-field or visuomotor adaptation.

    Parameters
    ----------
    recording
        It needs a hand path, and trials with targets and a column of phases.
    over
        The phase to fit: ``"training"``, ``"washout"``, or one of the recording's own labels.
    measure
        A column of `trial_errors`. Left out, it is the cursor's direction error under a rotation
        (the hand's, if the cursor is unknown), and otherwise the deviation.
    **names
        What your trials table calls things. ``phase=`` names the column of phases, and
        ``baseline=``, ``training=``, ``catch=``, ``washout=`` and ``probe=`` give the label, or
        labels, of each. Those left out are recognised by their usual names, or else by their order.

    Returns
    -------
    LearningCurve
        The learning rate, its confidence interval and the fitted errors. The numbers are NaN, with
        a ``reason``, if there are under six trials or the errors show no exponential learning.
    """
    return fitted_curve(LearningSession(recording, measure, **names), over)


def fitted_curve(session: LearningSession, over: Any) -> LearningCurve:
    """`learning_curve` of a session."""
    labels = session.table["phase"]
    indices = session.of(over)
    if not len(indices):
        indices = np.flatnonzero(labels.isin([over]))
    if not len(indices):
        known = map(str, labels.dropna().unique())
        raise DataError(f"no trial has the phase {over!r}: {suggest(over, known)}")
    count, errors = np.arange(len(indices)), session.errors()[indices]
    known = np.isfinite(errors)
    # Under a rotation the hand must leave the target's direction; other errors must shrink.
    found = _exponential(count[known], errors[known], must_shrink=session.measure != HAND)
    table = pd.DataFrame({"trial": session.table["trial"].to_numpy()[indices], "n": count})
    curve = LearningCurve(session.measure, table, **found)
    table["error"] = errors
    left = np.exp(-curve.rate * count)
    table["fitted"] = curve.initial * left + curve.asymptote * (1 - left)
    return curve


def _exponential(count: np.ndarray, errors: np.ndarray, must_shrink: bool) -> dict[str, Any]:
    from scipy.special import fdtri

    if len(errors) < _FEWEST_TRIALS:
        return {"reason": f"a curve needs {_FEWEST_TRIALS} trials, and there are {len(errors)}"}
    rates = np.geomspace(0.05 / count[-1], _FASTEST, _RATES)
    decays = np.exp(-np.outer(rates, count - count[0]))
    shapes, centred = decays - decays.mean(axis=1, keepdims=True), errors - errors.mean()
    sizes = shapes @ centred / np.sum(shapes**2, axis=1)
    residuals = centred - sizes[:, np.newaxis] * shapes
    costs, total = np.sum(residuals**2, axis=1), centred @ centred
    best, freedom = int(costs.argmin()), len(errors) - 3
    # Errors that wander hold less evidence than as many independent ones.
    carried = np.clip(residuals[best, 1:] @ residuals[best, :-1] / (costs[best] or 1), 0, 0.9)
    noise = costs[best] / freedom * (1 + carried) / (1 - carried)
    first, last = errors.mean() + sizes[best] * shapes[best, [0, -1]]
    slight = abs(first - last) <= _LEAST_CHANGE * max(abs(first), abs(last)) + 1e-9
    if slight or total - costs[best] <= 2 * noise * fdtri(2, freedom, 1 - _LEVEL):
        return {"reason": "the error does not change by more than it scatters"}
    if must_shrink and abs(last) > abs(first):
        return {"reason": "the error grows"}
    if best == 0:
        return {"reason": "the error changes without levelling off, so it has no rate"}
    if best == _RATES - 1:
        return {"reason": "the whole change comes after one trial, too fast to give a rate"}
    inside = costs <= costs[best] + noise * fdtri(1, freedom, 0.95)
    wandering = plausible(count, errors, rates[_COARSER // 2 :: _COARSER], rates[best])
    low, high = np.flatnonzero(inside | wandering.repeat(_COARSER))[[0, -1]]
    asymptote = errors.mean() - sizes[best] * decays[best].mean()
    bounds = np.concatenate([[0], rates, [np.inf]])
    return {
        "rate": float(rates[best]),
        "interval": (float(bounds[low]), float(bounds[high + 2])),
        "initial": float(asymptote + sizes[best] * np.exp(rates[best] * count[0])),
        "asymptote": float(asymptote),
        "r2": float(1 - costs[best] / total),
    }
