"""The rule by which a file's directions were read, and the flags that fit the hand better."""

from dataclasses import replace

import numpy as np

from brianreach.analysis.checks import clocks
from brianreach.analysis.checks.aims import SCATTER, agrees, elsewhere, misfit, where_it_went
from brianreach.analysis.movement.reaches import column
from brianreach.analysis.movement.smoothed_path import read_hand
from brianreach.analysis.readers.checks import target_numbers
from brianreach.analysis.readers.context import Reading, listing
from brianreach.analysis.readers.normalise import directions
from brianreach.analysis.readers.normalise.directions import GIVEN, NUMBER, Numbering
from brianreach.analysis.recording import Recording


def check_directions(recording: Recording, rule: Numbering | None, reading: Reading) -> None:
    """Warn of codes among the directions, of gaps in their numbers, and of a hand gone astray."""
    trials = recording.trials
    numbers = column(trials, NUMBER)
    if rule and (coded := np.isin(numbers, rule.codes)).any():
        codes = [f"{code:g}" for code in np.unique(numbers[coded])]
        fix = f"--keep-trials direction!={','.join(codes)}" * (trials[GIVEN].dtype.kind in "biuf")
        reading.warn(
            f"The direction {listing(codes)} does not fit the others, and was taken as a code for "
            f"none in {coded.sum()} of {len(trials)} trials"
            + (f": {fix} leaves them out altogether." if fix else "."),
            fix,
        )
    went = where_it_went(trials, read_hand(recording)) if rule else []
    if reading.in_pixels and reading.plane is None and not went:
        reading.warn(
            f"{reading.in_pixels} is in an image's pixels, whose y points down, so directions come "
            "out mirrored: give --plane x,-y, or --plane x,y to keep them so.",
            "--plane x,-y",
        )
    if rule and went and len(np.unique(numbers[np.isfinite(numbers)])) > 1:
        _check_against_hand(recording, went, rule, reading)
    elif rule and rule.unit == "index":
        target_numbers.check_without_hand(numbers, rule, reading)


def _check_against_hand(
    recording: Recording, went: list[np.ndarray], rule: Numbering, reading: Reading
) -> None:
    numbers, counts = column(recording.trials, NUMBER), {rule.count}
    if rule.unit == "index" and reading.targets is None:
        span = np.nanmax(np.where(np.isin(numbers, rule.codes), np.nan, numbers)) - rule.first + 1
        counts |= {count for count in (*directions.USUAL_COUNTS, int(span)) if count >= span}
    rivals = [
        replace(rule, clockwise=clockwise, count=count)
        for clockwise in (rule.clockwise, not rule.clockwise)
        for count in sorted(counts, key=lambda count: count != rule.count)
    ]
    fits = [
        min((misfit(r.degrees(numbers), own) for own in went), key=lambda f: f[1]) for r in rivals
    ]
    # A rival must do clearly better: with few directions several rules fit alike.
    place = int(np.argmin([scatter + 5 * (row > 0) for row, (_, scatter) in enumerate(fits)]))
    best, (turn, scatter) = rivals[place], fits[place]
    stated = rule.degrees(numbers)
    if (best == rule or scatter > SCATTER) and agrees(stated, went):
        reading.settle("directions", "agree with the hand's path", "inferred")
        if rule.unit == "index":
            target_numbers.check_gaps(numbers, rule, reading)
        return
    problem = elsewhere(stated, went)
    # On another clock, the hand would seem to go elsewhere whatever the directions.
    if scatter > SCATTER or clocks.OF_HAND in reading.checked:
        return reading.doubt(problem)
    first = round((rule.first_deg + turn) / 7.5) * 7.5 % 360
    flags = [f"--targets {best.count}"] * (best.count != rule.count)
    flags += ["--clockwise"] * best.clockwise
    flags += [f"--first-target {first:g}"] * bool(first or reading.first_target)
    fix, advice = " ".join(flags), f"give {' '.join(flags)}"
    if rule.clockwise and not best.clockwise:
        advice = f"leave out --clockwise{' and ' + advice if flags else ''}"
    if best.clockwise != rule.clockwise and reading.plane is None and first % 180 == 0:
        mirror = "--plane x,-y" if first == 0 else "--plane -x,y"
        if reading.in_pixels:
            fix, advice = mirror, f"give {mirror}, since an image's y points down"
        else:
            advice += f", or {mirror} if it is the hand's path that is mirrored"
    else:
        advice += ", or set --plane if it is the hand's path that is turned or mirrored"
    reading.doubt(problem._replace(for_files=advice, fix=fix))
