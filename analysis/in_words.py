"""Numbers and a trial's events, as both a figure and a sentence give them."""

import math
import re

_WORDS = {
    "move_onset": "movement onset",
    "move_end": "the movement's end",
    "go": "the go cue",
    "target_on": "target onset",
    "start": "the trial's start",
    "stop": "the trial's end",
}


def rounded(value: float, unit: str = "") -> str:
    """A headline number with its unit, to about two significant digits.

    >>> [rounded(1.827, "mm"), rounded(1500), rounded(0.9926), rounded(7.66, "°")]
    ['1.8 mm', '1,500', '0.993', '7.7°']
    """
    if not math.isfinite(value):
        return "not measured"
    nearly_all = 0.95 < abs(value) < 1.05 or (unit[:1] == "%" and 99 < value < 100)
    whole = 10 <= abs(value) < 1e12 and not nearly_all
    digits = f"{value:,.0f}" if whole else f"{value + 0.0:.{3 if nearly_all else 2}g}"
    return f"{digits}{'' if unit[:1] in ('', '°', '%') else ' '}{unit}"


def event_in_words(event: object) -> str:
    """A column of the trials, such as ``move_onset``, in words."""
    return _WORDS.get(str(event), str(event).replace("_", " "))


def epoch_in_words(text: str) -> str:
    """The same for each event in a phrase such as "from go to move_end"."""
    return re.sub(
        r"\w+", lambda word: _WORDS.get(word[0], word[0]), text.replace(" s of ", " s relative to ")
    )
