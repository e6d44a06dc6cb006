"""`check`: every check of a recording."""

import warnings

import pandas as pd

from brianreach.analysis.checks import aims, clocks, firing, labels, no_neurons, scales
from brianreach.analysis.checks.problem import Problem
from brianreach.analysis.prepared import Names, Prepared
from brianreach.analysis.recording import Recording
from brianreach.analysis.spikes.counting import Activity


def check(recording: Recording, *, population: Names = None) -> list[str]:
    """Check a recording for common mistakes, and warn of each one. Nothing is changed.

    The checks look for wrong units of length, time, angle and rate; clocks that differ, were reset
    or are coarse; time that was not recorded; spikes counted twice; a hand that does not go where
    the trials say; and failed trials or badly sorted units.

    Parameters
    ----------
    recording
        Any recording. If it was read from files, the warnings about those files come first.
    population
        The population, or populations, to analyse. Left out, all units are used.

    Returns
    -------
    list of str
        The text of each warning. The list is empty if nothing is doubtful.

    Examples
    --------
    >>> check(Recording.from_arrays(spike_times=[[0.1, 0.4], [0.2]]))
    []
    """
    part = recording if population is None else recording.select(population=population)
    for text in (texts := doubts(part)):
        warnings.warn(text, stacklevel=2)
    return texts


def doubts(recording: Recording) -> list[str]:
    """`check`, without saying anything aloud.

    ``metadata["checked_subjects"]`` has the words in which a reader has put each problem, which
    last only as long as the problem does. They are empty where a flag, or a warning of the
    reader's own, has dealt with the subject.
    """
    checked = recording.metadata.get("checked_subjects", {})
    said = said if isinstance(said := recording.metadata.get("warnings"), list) else []
    texts = [str(text) for text in said if text not in checked.values()]
    return texts + [checked.get(own.subject) or own.text() for own in problems(recording)]


def problems(recording: Recording) -> list[Problem]:
    """What the checks find, but for what a reader has dealt with."""
    if recording.populations == ["signals"]:  # they stand in for units, but are no firing
        recording = recording.replace(units=pd.DataFrame(), rates=pd.DataFrame())
    given = recording.given if isinstance(recording, Prepared) else recording
    shared = isinstance(recording, Prepared) and len(recording.units) and recording.activity
    recording, activity = given, shared or Activity(given)
    found = [*scales.lengths(recording), *firing.counted_twice(recording, activity)]
    # A model has one clock and no faults of recording. If it misses or falls silent, that is news.
    if not recording.simulated:
        for checks in (
            *(scales.times, scales.rates, clocks.apart, clocks.events, clocks.each_stream),
            *(firing.pauses, firing.one_trial, aims.unit_of_directions, aims.against_the_hand),
            *(labels.marks, labels.sort_codes, no_neurons.among_the_units),
        ):
            found += checks(recording)
        found += firing.lost_units(recording, activity)
    checked = recording.metadata.get("checked_subjects", {})
    return [problem for problem in found if checked.get(problem.subject) != ""]
