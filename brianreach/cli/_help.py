"""A protocol's help, kept in the cache: writing it takes the model, and so all of Brian2."""

import contextlib
import io
import shutil
import sys
from collections.abc import Callable, Sequence

from brianreach.running import catalogue


def is_of_a_protocol(command: str, arguments: Sequence[str]) -> bool:
    """Whether a command only asks about one of our protocols, which nothing has loaded yet."""
    return (
        command in ("run", "build", "sweep", "describe")
        and list(arguments[1:]) in (["-h"], ["--help"])
        and arguments[0] in catalogue.names()
        and "brianreach.running.protocol" not in sys.modules
    )


def cached(command: str, main: Callable[[Sequence[str]], object], arguments: Sequence[str]) -> str:
    """What `main` prints, for as long as none of our source has changed."""
    from brianreach import cache

    def printed() -> str:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main(arguments)
        return text.getvalue()

    width = shutil.get_terminal_size().columns
    key = (command, arguments[0], width, sys.version, cache.own_source_digest())
    return cache.remembered(repr(key), printed)
