"""Which part of a recording is analysed when it has several populations."""

from collections.abc import Iterable

from brianreach.analysis.prepared import Names, Prepared, as_names, prepare
from brianreach.analysis.recording import Recording
from brianreach.errors import DataError, suggest

#: The population that is analysed where there are several, unless another is named.
OUTPUT_POPULATION = "motor"


def chosen_session(recording: Recording, name: Names, condition: Names = None) -> Prepared:
    """`prepare`, except that a population that is left out is ``motor`` if there is one."""
    session = prepare(recording)
    if name is None and OUTPUT_POPULATION in session.populations:
        name = OUTPUT_POPULATION
    return prepare(session, population=name, condition=condition)


def chosen_sessions(
    recordings: Iterable[Recording], name: Names, condition: Names = None
) -> list[Prepared]:
    """`chosen_session` of each, without any name that it lacks and another has."""
    sessions = [prepare(recording) for recording in recordings]
    known = list(dict.fromkeys(own for session in sessions for own in session.populations))
    for unknown in set(as_names(name)) - {"all", *known}:
        raise DataError(f"no recording has a population {unknown!r}: {suggest(unknown, known)}")
    names = [[n for n in as_names(name) if n in ("all", *each.populations)] for each in sessions]
    pairs = zip(sessions, names, strict=True)
    return [chosen_session(each, own or None, condition) for each, own in pairs]


def whole(session: Recording) -> str | None:
    """The `population` to ask for so that none of a session that has been chosen is left out."""
    return "all" if OUTPUT_POPULATION in session.populations else None


def muscle_names(recording: Recording) -> dict[str, str]:
    """The signals that are a simulated arm's muscle activities, each with its muscle's name."""
    joints = ("shoulder", "elbow", "two-joint")
    muscles = [f"{joint} {action}" for joint in joints for action in ("extensor", "flexor")]
    named = {f"a{number}": muscle for number, muscle in enumerate(muscles, start=1)}
    return {s: name for s, name in named.items() if recording.simulated and s in recording.signals}
