"""A session's errors in order of time, with each trial's role and its baseline taken off."""

from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from brianreach.analysis.learning.errors import CURSOR, DEVIATION, HAND, trial_errors
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.prepared import prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.stats.circular import angle_difference
from brianreach.analysis.trials.phases import Naming, phase_column, trial_roles
from brianreach.errors import DataError, ParameterError, suggest

#: A cursor that parts from the hand by more degrees than this is rotated.
_ROTATED = 2.0
#: Baseline reaches that err by more degrees than this were not aimed at the stated targets.
_ASTRAY = 35.0


class Mean(NamedTuple):
    """A mean error, half of its 95% interval, and the least error that can be told from zero.

    Learning within a stage widens the interval, so `least` may go by the baseline's scatter.
    Both are NaN for a single trial.
    """

    error: float
    half: float
    least: float


class LearningSession:
    """What the analyses of learning share.

    Attributes
    ----------
    table
        `trial_errors` in order of time, with ``role``. Its index is the row in the trials table.
    measure
        The column of errors that is analysed.
    guessed
        The labels whose roles were taken from their order.
    """

    def __init__(
        self, recording: Recording, measure: str | None = None, **names: Unpack[Naming]
    ) -> None:
        self.prepared = prepare(recording)
        trials, named = self.prepared.required_trials, dict(names)
        name = phase_column(trials, names.get("phase"))
        named.pop("phase", None)
        if name is None:
            raise DataError("the trials have no column of phases: name it with phase=COLUMN")
        order = np.argsort(column(trials, "start"), kind="stable")
        self.table = trial_errors(self.prepared, phase=name).iloc[order]
        roles, self.guessed = trial_roles(self.table["phase"], named)
        self.table = self.table.assign(role=roles)
        self.roles = roles
        self.directions = self.table["direction_deg"].to_numpy()
        self.measure = measure or self._usual_measure()
        measures = [name for name in (DEVIATION, HAND, CURSOR) if name in self.table]
        if self.measure not in measures:
            raise ParameterError(f"measure cannot be {measure!r}: {suggest(measure, measures)}")
        if self.table[self.measure].iloc[self.of("training")].isna().all():
            raise DataError("no movement was found in any trial of training")
        self.perturbed = np.nan_to_num(column(trials, "curl"))[order] != 0
        early = np.arange(len(roles)) < self.of("training")[0]
        self.reference = (roles == "baseline") | ((roles == "probe") & early & ~self.perturbed)
        astray = self.table[HAND][self.reference].abs().dropna()
        if len(astray) and astray.mean() > _ASTRAY:
            raise DataError(
                f"at baseline the hand heads a mean {astray.mean():.0f} deg from its targets: "
                "check that directions are anticlockwise from +x, in the hand's coordinates"
            )

    def of(self, role: str) -> np.ndarray:
        """The indices in `table` of the trials with this role."""
        return np.flatnonzero(self.roles == role)

    def errors(self, measure: str | None = None) -> np.ndarray:
        """Each trial's error, less the baseline's mean in its direction."""
        return self.less_baseline(self.table[measure or self.measure].to_numpy())

    def less_baseline(self, values: np.ndarray) -> np.ndarray:
        """Values (trials, ...) less their baseline: that of all directions where one has none."""
        frame = pd.DataFrame(values.reshape(len(values), -1))
        before = frame[self.reference]
        means = before.groupby(self.directions[self.reference]).mean().reindex(self.directions)
        return values - means.fillna(before.mean()).fillna(0).to_numpy().reshape(values.shape)

    def mean(self, indices: np.ndarray, measure: str | None = None) -> Mean:
        """The mean of some `errors`, whose interval includes the baseline's own uncertainty."""
        from scipy.special import stdtrit

        errors = self.errors(measure)
        indices = indices[np.isfinite(errors[indices])]
        if (count := len(indices)) < 2:
            return Mean(float(errors[indices[0]]) if count else np.nan, np.nan, np.nan)
        mean, own = float(errors[indices].mean()), errors[indices].var(ddof=1) / count
        half = stdtrit(count - 1, 0.975) * np.sqrt(own)
        if not (before := self.reference & np.isfinite(errors)).any():
            return Mean(mean, half, half)
        counts = pd.Series(self.directions[before]).value_counts()
        shares = pd.Series(self.directions[indices]).value_counts(normalize=True)
        weight = (shares**2 / counts.reindex(shares.index).fillna(before.sum())).sum()
        if not (freedom := before.sum() - len(counts)):
            # The baseline's scatter is unknown, and shows only if each trial has a baseline apart.
            if len(shares) == count and shares.index.isin(counts.index).all():
                return Mean(mean, half, half)
            return Mean(mean, np.nan, half * np.sqrt(1 + weight * count))
        noise = np.sum(errors[before] ** 2) / freedom
        variance = own + weight * noise
        # Welch's degrees of freedom, where a short baseline makes them fewer.
        welch = variance**2 / (own**2 / (count - 1) + (weight * noise) ** 2 / freedom + 1e-300)
        half = stdtrit(np.clip(welch, 1, count - 1), 0.975) * np.sqrt(variance)
        by_baseline = stdtrit(freedom, 0.995) * np.sqrt(noise * (1 / count + weight))
        return Mean(mean, half, min(half, by_baseline))

    def stages(self, trials: int | None = None) -> dict[str, np.ndarray]:
        """The indices of the trials in each stage that the session has; see `after_effects`."""
        training, washout, catch = self.of("training"), self.of("washout"), self.of("catch")
        if trials is None:
            trials = int(np.clip(len(np.unique(self.directions[training])), 4, 8))
        if not (isinstance(trials, int | np.integer) and trials > 0):
            raise ParameterError(f"trials must be a whole number above 0, not {trials!r}")
        catch = catch[np.isin(self.directions[catch], self.directions[training])]
        late_catch = catch[catch > np.median(training)]
        stages = {
            "early": training[:trials],
            "late": training[trials:][-trials:],
            "catch": late_catch if len(late_catch) else catch,
            "early_washout": washout[:trials],
            "late_washout": washout[trials:][-trials:],
        }
        return {name: indices for name, indices in stages.items() if len(indices)}

    def _usual_measure(self) -> str:
        trained = self.table.iloc[self.of("training")]
        if CURSOR in trained:
            apart = np.abs(angle_difference(trained[CURSOR], trained[HAND]))
            return CURSOR if np.mean(apart > _ROTATED) > 0.5 else DEVIATION
        label = str(trained["phase"].iloc[0]).lower()
        return HAND if "rot" in label or label in ("vr", "vmr") else DEVIATION
