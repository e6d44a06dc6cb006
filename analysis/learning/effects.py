"""What training leaves behind: after-effects, and their transfer to other directions."""

from typing import Unpack

import numpy as np
import pandas as pd

from brianreach.analysis.learning.errors import DEVIATION, HAND, aligned_paths
from brianreach.analysis.learning.session import LearningSession
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import angle_difference
from brianreach.analysis.stats.means import known_mean
from brianreach.analysis.stats.regression import correlation
from brianreach.analysis.trials.phases import Naming
from brianreach.errors import DataError

#: Errors below this, in metres or degrees, are rounding.
_NOTHING = 1e-7


def after_effects(
    recording: Recording,
    measure: str | None = None,
    *,
    trials: int | None = None,
    **names: Unpack[Naming],
) -> pd.DataFrame:
    """The mean error at each stage of adaptation, with the after-effects in catch and washout.

    The mean error in the baseline's trials of the same direction is subtracted first.

    Parameters
    ----------
    recording
        It needs a hand path, and trials with targets and a column of phases.
    measure, **names
        As for `learning_curve`.
    trials
        The number of trials that make up the start or the end of a phase. Left out, it is the
        number of trained targets, but no fewer than 4 and no more than 8.

    Returns
    -------
    DataFrame
        A row for each ``stage`` that the session has: ``early`` and ``late`` in training, ``catch``
        (the catch trials of training's second half), ``early_washout`` and ``late_washout``.

        The columns are ``measure``; the number of ``trials``; the mean ``error``, in metres or
        degrees; and ``low, high``, its 95% confidence interval, which is NaN for one trial or if
        the trials share a baseline of one trial. ``share_of_early`` is the error divided by the
        early one. It is negative for an after-effect, and NaN if the early error cannot be told
        from zero. If the measure is the deviation, ``path_r`` is the correlation of the stage's
        mean sideways path with the early one.
    """
    return stage_errors(LearningSession(recording, measure, **names), trials)


def stage_errors(session: LearningSession, trials: int | None = None) -> pd.DataFrame:
    """`after_effects` of a session."""
    stages, errors = session.stages(trials), session.errors()
    means, halves, least = np.array([session.mean(indices) for indices in stages.values()]).T
    # A hand that is yet to adapt to a rotation makes no error to compare with.
    early = np.nan if session.measure == HAND else _unless_zero(means[0], least[0])
    table = pd.DataFrame(
        {
            "measure": session.measure,
            "trials": [np.isfinite(errors[indices]).sum() for indices in stages.values()],
            "error": means,
            "low": means - halves,
            "high": means + halves,
            "share_of_early": means / early,
        },
        index=pd.Index(stages, name="stage"),
    )
    if session.measure == DEVIATION:
        sideways = session.less_baseline(aligned_paths(session.prepared)[session.table.index].imag)
        paths = np.array([known_mean(sideways[indices]) for indices in stages.values()])
        table["path_r"] = np.where(np.isnan(early), np.nan, correlation(paths, paths[:1]))
    return table


def transfer(
    recording: Recording, measure: str | None = None, **names: Unpack[Naming]
) -> pd.DataFrame:
    """The generalisation curve: how much learning transfers to directions that were not trained.

    It is measured on probe trials after training began, or else on catch trials, or else on the
    first reach of washout in each direction. These must be free of the force field. A visuomotor
    rotation may stay on, since it is the hand that is measured.

    Parameters
    ----------
    recording
        It needs a hand path, and trials with targets and a column of phases.
    measure, **names
        As for `learning_curve`, except that the hand's direction error stands in for the cursor's.

    Returns
    -------
    DataFrame
        A row for each ``angle_deg``, anticlockwise from the nearest trained direction: ``measure``;
        the number of ``trials``; ``effect``, the hand's error minus the baseline's, in metres or
        degrees; and ``low, high``, its 95% confidence interval. ``share`` is the effect divided by
        that at angle 0, or by the change over training if that angle was not probed. It is NaN,
        with a ``reason``, if nothing was learnt.
    """
    return transfer_by_angle(LearningSession(recording, measure, **names))


def transfer_by_angle(session: LearningSession) -> pd.DataFrame:
    """`transfer` of a session."""
    measure = DEVIATION if session.measure == DEVIATION else HAND
    training, directions = session.of("training"), session.directions
    trained = pd.unique(directions[training][np.isfinite(directions[training])])
    offsets = angle_difference(directions[:, np.newaxis], trained)
    angles = np.take_along_axis(offsets, np.abs(offsets).argmin(axis=1)[:, np.newaxis], 1)[:, 0]
    angles = np.where(angles.round(1) == -180, 180, angles.round(1)) + 0.0
    washout = session.of("washout")
    firsts = washout[np.unique(directions[washout], return_index=True)[1]]
    for probes in (session.of("probe"), session.of("catch"), firsts):
        probes = probes[(probes > training[0]) & ~session.perturbed[probes]]
        probes = probes[np.isfinite(angles[probes])]
        if angles[probes].any():
            break
    else:
        raise DataError("after training, no unperturbed trial goes to an untrained direction")
    groups = {angle: probes[angles[probes] == angle] for angle in np.unique(angles[probes])}
    means, halves, _ = np.array([session.mean(indices, measure) for indices in groups.values()]).T
    learnt = _trained_effect(session, groups.get(0), measure)
    known = np.isfinite(session.errors(measure))
    return pd.DataFrame(
        {
            "angle_deg": list(groups),
            "measure": measure,
            "trials": [known[indices].sum() for indices in groups.values()],
            "effect": means,
            "low": means - halves,
            "high": means + halves,
            "share": means / learnt,
            "reason": "nothing was learnt in the trained direction" if np.isnan(learnt) else "",
        }
    )


def _trained_effect(session: LearningSession, probes: np.ndarray | None, measure: str) -> float:
    """The effect in the trained direction; NaN if neither probes nor training show one."""
    stages = session.stages()
    change, _, least = session.mean(stages.get("late", stages["early"]), measure)
    if measure == DEVIATION:  # the field's own push is that of its first trial
        errors = session.errors(measure)[session.of("training")]
        change -= errors[np.isfinite(errors)][0]
        least *= np.sqrt(1 + len(stages["early"]))
    change = _unless_zero(change, least)
    probes = stages.get("catch") if probes is None else probes
    if probes is None:
        return change
    effect, _, least = session.mean(probes, measure)
    shown = np.isfinite(least) and np.isfinite(_unless_zero(effect, least))
    return effect if shown or np.isfinite(change) else np.nan


def _unless_zero(mean: float, least: float) -> float:
    return mean if abs(mean) > np.fmax(least, _NOTHING) else np.nan
