"""Numbered targets, checked for gaps and for whether they make a whole ring."""

import numpy as np

from brianreach.analysis.checks import aims
from brianreach.analysis.readers.context import Reading, listing
from brianreach.analysis.readers.normalise import directions
from brianreach.analysis.readers.normalise.directions import Numbering


def _labels(numbers: np.ndarray, rule: Numbering) -> np.ndarray:
    return np.unique(numbers[np.isfinite(numbers) & ~np.isin(numbers, rule.codes)])


def check_gaps(numbers: np.ndarray, rule: Numbering, reading: Reading) -> bool:
    """Warn, and say so, if some numbers are missing and nobody has said how many there are."""
    seen = _labels(numbers, rule)
    absent = np.setdiff1d(np.arange(rule.first, rule.first + min(rule.count, 1000)), seen)
    if gaps := bool(len(absent)) and reading.targets is None and not reading.keep_trials:
        reading.warn(
            f"No trial has target {listing(f'{label:g}' for label in absent)}, so the number of "
            f"targets is in doubt, and {rule.count} were taken: give --targets {rule.count}, or "
            f"the true number{_or_from_zero(seen, rule, rule.count)}",
            f"--targets {rule.count}",
        )
    return gaps


def check_without_hand(numbers: np.ndarray, rule: Numbering, reading: Reading) -> None:
    """Without a hand, only the labels and the activity can show that some targets are missing."""
    seen = _labels(numbers, rule)
    if check_gaps(numbers, rule, reading) or not len(seen):
        return
    if reading.targets is None and rule.count not in directions.USUAL_COUNTS:
        centre = rule.count - 1 in directions.USUAL_COUNTS[4:] or (rule.count, rule.first) == (5, 0)
        count = rule.count - 1 if centre else directions.likely_count(rule.count)
        fix = f"--targets {count}"
        why = "one number may stand for no target" if centre else "some may be missing"
        reading.warn(
            f"The targets were taken as {rule.count} round the circle, which is unusual, and "
            f"{why}: give {fix}, or the true number{_or_from_zero(seen, rule, count)}",
            fix,
        )
    elif reading.targets is None:  # the activity may yet show that the ring is open
        more = 8 if len(seen) < 8 else directions.likely_count(len(seen) + 1)
        reading.fixes[aims.RING_GAP] = f"--targets {more}"
        return
    reading.checked[aims.RING_GAP] = ""


def _or_from_zero(seen: np.ndarray, rule: Numbering, count: int) -> str:
    """Labels that lack both 0 and the last could be counted from either."""
    if rule.first != 1 or seen[-1] >= count:
        return "."
    return f". If they are counted from 0 and not from 1, add --first-target {360 / count:g}."
