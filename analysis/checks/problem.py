"""What a check finds, and the words in which it is said."""

import shlex
from typing import Any, NamedTuple

import numpy as np


class Problem(NamedTuple):
    """Something that could change a recording's results.

    Attributes
    ----------
    subject
        What is in doubt. It is the key by which a reader says that it has dealt with the matter.
    what, advice
        The two halves of the warning.
    for_files
        The advice for someone who is reading files, if that differs.
    fix
        The flags that most likely settle it.
    grave
        Whether files with this problem are refused.
    """

    subject: str
    what: str
    advice: str
    for_files: str = ""
    fix: str = ""
    grave: bool = False

    def text(self, files: bool = False) -> str:
        """The warning."""
        return f"{self.what}: {files and self.for_files or self.advice}."


def listing(items: Any, most: int = 12) -> str:
    """Some names for a message."""
    texts = [str(item)[:60] for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def flag(name: str, value: object) -> str:
    """A flag and its value, as they can be pasted into a shell.

    Examples
    --------
    >>> print(flag("keep-units", "group!=noise"), flag("keep-trials", "Hand Used=left"))
    --keep-units group!=noise --keep-trials 'Hand Used=left'
    """
    return f"--{name} {quoted(str(value))}"


def quoted(text: str) -> str:
    """Text as one word of a shell's command."""
    return text if shlex.quote(plain := text.replace("!=", "=")) == plain else shlex.quote(text)


def label(value: object) -> str:
    """A value as it is typed after ``--keep-trials``."""
    return f"{value:.9g}" if isinstance(value, float | np.floating) else str(value)
