"""The events of a trial, as a label or a sentence names them."""

import re

_WORDS = {
    "move_onset": "movement onset",
    "move_end": "the movement's end",
    "go": "the go cue",
    "target_on": "target onset",
    "start": "the trial's start",
    "stop": "the trial's end",
}


def event_in_words(event: object) -> str:
    """A column of the trials, such as ``move_onset``, in words."""
    return _WORDS.get(str(event), str(event).replace("_", " "))


def epoch_in_words(text: str) -> str:
    """The same for each event in a phrase such as "from go to move_end"."""
    return re.sub(r"\w+", lambda word: _WORDS.get(word[0], word[0]), text)
