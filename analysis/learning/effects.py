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
    """The mean error at each stage of a session, less the baseline's in the same directions.

    Parameters
    ----------
    measure, **names
        As for `learning_curve`.
    trials
        How many make up the start or end of a phase. Left out: one for each target, from 4 to 8.

    Returns
    -------
    DataFrame
        Indexed by ``stage``: ``early`` and ``late`` in training, ``catch`` (those of its second
        half), ``early_washout`` and ``late_washout``, as far as the session has them. Columns are
        ``measure, trials, error``; ``low, high``, its 95% interval, which is NaN if the trials
        share a baseline of one trial; ``share_of_early``, negative
        for an after-effect, and NaN if the early error cannot be told from zero; and in a field
        ``path_r``, the correlation of the mean sideways path with the early one.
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
    """How much of what was learnt shows at each angle from the nearest trained direction.

    It is measured on probe trials after training began, or else on catch trials, or else on the
    first reach of washout in each direction. They must be free of the field; a rotation does not
    matter, since the hand is measured. Arguments are as for `learning_curve`.

    Returns
    -------
    DataFrame
        ``angle_deg``, anticlockwise; ``measure, trials``; ``effect``, the hand's error less the
        baseline's, with ``low, high``; and ``share`` of the effect at angle 0. If that was not
        probed, the change over training stands in. ``share`` is NaN, with a ``reason``, if
        nothing was learnt.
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
        raise DataError("no trial without the field goes to an untrained direction after training")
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
