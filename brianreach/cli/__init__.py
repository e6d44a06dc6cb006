"""The ``brianreach`` command. Each public module here is a subcommand with a ``main``."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

import brianreach
from brianreach import discovery
from brianreach.cli import _help
from brianreach.errors import ParameterError, suggest
from brianreach.running import terminal
from brianreach.running.settings_files import reading


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    if arguments is None:
        # The libraries' million objects are never garbage, and searching them costs half a second.
        gc.set_threshold(20_000)
        atexit.register(gc.freeze)
        # After each product OpenBLAS's threads would spin for 2**28 cycles, on cores that we need.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")
    return terminal.guarded(lambda: _dispatch(*sys.argv[1:] if arguments is None else arguments))


def _dispatch(name: str = "--help", *arguments: str) -> int | None:
    if name == "run" and arguments and reading.is_settings_file(arguments[0]):
        return _dispatch(*reading.command_line(arguments[0]), *arguments[1:])
    commands = {module.removesuffix("_"): module for module in discovery.module_names(__name__)}
    if name == "--version":
        print(f"brianreach {brianreach.__version__}")
    elif name in ("-h", "--help", "help"):
        print(f"usage: brianreach COMMAND [--help]\n\n{brianreach.__doc__}\n")
        for word, module in zip(commands, discovery.modules(__name__), strict=True):
            print(f"  {word:<10} {(module.__doc__ or '').splitlines()[0]}")
    elif name in commands:
        command = importlib.import_module(f"{__name__}.{commands[name]}").main
        if _help.is_of_a_protocol(name, arguments):
            print(_help.cached(name, command, arguments), end="")
            raise SystemExit(0)
        return command(arguments)
    else:
        raise ParameterError(f"there is no command {name!r}: {suggest(name, commands)}")
    return None
