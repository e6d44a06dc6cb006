"""What every command line shares: flags from declared parameters, and errors as one line."""

import argparse
import contextlib
import dataclasses
import logging
import re
import signal
import sys
import sysconfig
import threading
import traceback
import typing
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from brianreach.analysis.reporting.formats import FIGURES
from brianreach.engine.options import BACKEND, JOBS, SEED
from brianreach.errors import BrianreachError, ParameterError, suggest
from brianreach.parameters import Parameters, convert, fields_of, show, without_none
from brianreach.running.settings_files import reading

if TYPE_CHECKING:
    from brianreach.analysis.reporting.findings import Findings

#: The warnings that the running command has printed.
_warned: set[str] = set()


class _Switch(argparse.Action):
    """``--flag`` and ``--no-flag``. That of argparse misreads a flag that starts with "no"."""

    def __init__(self, option_strings: Sequence[str], dest: str, **options: Any) -> None:
        (flag,) = option_strings
        super().__init__([flag, f"--no-{flag[2:]}"], dest, nargs=0, **options)

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, option_string == self.option_strings[0])

    def format_usage(self) -> str:
        return " | ".join(self.option_strings)


class Parser(argparse.ArgumentParser):
    """An argument parser that raises `ParameterError`, and names the nearest right flag."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$|nan$)")  # also -1e-3

    def error(self, message: str) -> NoReturn:
        raise ParameterError(f"{message}; see `{self.prog} --help`")

    def parse(self, arguments: Sequence[str] | None) -> argparse.Namespace:
        """The parsed arguments, among which may be the flags of a settings file."""
        words = list(sys.argv[1:] if arguments is None else arguments)
        for number, flags in enumerate(words):
            if isinstance(flags, reading.Flags):
                typed = words[number + 1 :]
                words[number:] = reading.spelt_out(flags, self._option_string_actions, typed)
                break
        parsed, unknown = self.parse_known_args(words)
        if unknown and unknown[0].startswith("--"):
            flag = unknown[0].partition("=")[0]
            known_flags = [known for known in self._option_string_actions if known.startswith("--")]
            raise ParameterError(f"there is no flag {flag}: {suggest(flag, known_flags)}")
        if unknown:
            self.error(f"{unknown[0]!r} was not expected")
        return parsed

    def add_out(self, default: str) -> None:
        """Add ``--out``."""
        self.add_argument(
            "--out",
            type=Path,
            default=Path("results", default),
            metavar="DIR",
            help="the folder to write: new, empty, or an earlier result (default: %(default)s)",
        )

    def add_figures(self) -> None:
        """Add ``--figures``, which `figures_of` reads."""
        self._add_unless_taken("--figures", "|".join(FIGURES.choices), FIGURES.doc)

    def add_jobs(self) -> None:
        """Add ``--jobs``, which `jobs_of` reads."""
        self._add_unless_taken("--jobs", "N", "how many trials run at once (default: one a core)")

    def _add_unless_taken(self, flag: str, metavar: str, text: str) -> None:
        with contextlib.suppress(argparse.ArgumentError):  # a user's protocol keeps its own flag
            self.add_argument(flag, dest=flag, metavar=metavar, help=text)

    def add_seed(self) -> None:
        """Add ``--seed``."""
        self.add_argument("--seed", default="0", metavar="N", help=f"{SEED.doc} (default: 0)")

    def add_backend(self) -> None:
        """Add ``--backend``."""
        self.add_argument(
            "--backend",
            default="standalone",
            metavar="|".join(BACKEND.choices),
            help=f"{BACKEND.doc} (default: standalone)",
        )

    def add_settings(self) -> None:
        """Add ``--set``, which `assignments` reads."""
        self.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="change a model parameter, by its name or the paper's symbol; may be repeated",
        )

    def add_fields(self, kind: type[Parameters]) -> None:
        """Add a flag for each field of a class, which `from_flags` reads."""
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
        for name, hint, spec in fields_of(kind):
            hint = without_none(hint)
            options: dict[str, Any] = {"metavar": "|".join(spec.choices) or "VALUE"}
            if hint is bool:
                options = {"action": _Switch}
            elif typing.get_origin(hint) is tuple:
                parts = typing.get_args(hint)
                options["nargs"] = "*" if parts[-1] is Ellipsis else len(parts)
                if options["nargs"] == 2:
                    options["metavar"] = ("X", "Y")
            unit = f", in {spec.unit}" if spec.unit else ""
            text = f"{spec.doc}{unit} (default: {show(defaults[name])})".replace("%", "%%")
            flag = "--" + name.replace("_", "-")
            self.add_argument(flag, default=argparse.SUPPRESS, help=text, **options)


def from_flags(kind: type[Parameters], parsed: argparse.Namespace) -> dict[str, Any]:
    """The fields of a class that were given as flags."""
    return {name: getattr(parsed, name) for name, _, _ in fields_of(kind) if name in parsed}


def seed_of(parsed: argparse.Namespace) -> int:
    """The checked value of ``--seed``."""
    return convert(parsed.seed, int, SEED, "--seed")


def figures_of(parsed: argparse.Namespace) -> str:
    """The checked value of ``--figures``."""
    return convert(vars(parsed).get("--figures") or "png", str, FIGURES, "--figures")


def jobs_of(parsed: argparse.Namespace) -> int | None:
    """The checked value of ``--jobs``."""
    return convert(vars(parsed).get("--jobs"), int | None, JOBS, "--jobs")


def assignments(texts: Sequence[str], flag: str = "--set") -> dict[str, str]:
    """``NAME=VALUE`` texts as a dictionary."""
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise ParameterError(f"{flag} takes NAME=VALUE, not {text!r}")
        if name in pairs:
            raise ParameterError(f"{flag} names {name} twice: give it once")
        pairs[name] = value
    return pairs


def announce(findings: "Findings", report: Path) -> None:
    """Print what was found, and where its report is."""
    from brianreach.analysis.reporting.wording import headline_text

    new = [warning for warning in findings.warnings if warning not in _warned]
    text = f"{headline_text(dataclasses.replace(findings, warnings=new))}\nReport: {report}"
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))


def guarded(command: Callable[[], int | None]) -> int:
    """Run a command, and turn what a user can put right into one line and an exit status."""
    previous = None
    if threading.current_thread() is threading.main_thread():
        # Termination, as a batch system sends it, cleans up just as Ctrl-C does.
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            logging.captureWarnings(True)  # or importing Brian2 would do so, over the next line
            warnings.showwarning = lambda message, *_, **__: _warn_once(str(message))
            return command() or 0
    except (BrianreachError, OSError) as error:
        if not isinstance(error, BrianreachError) and _raised_in_users_code(error):
            raise
        _say(f"error: {error}", error)
        return 2 if isinstance(error, ParameterError) else 1
    except MemoryError as error:
        _say("error: out of memory: close other programs, or use fewer cells or trials", error)
        return 1
    except KeyboardInterrupt as error:
        _say("interrupted", error)
        return 130
    finally:
        _warned.clear()
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)


def _raised_in_users_code(error: BaseException) -> bool:
    """Whether it came through a decoder, limb or model of the user's, who then needs its trace."""
    return any(
        "site-packages" not in frame.f_code.co_filename
        and not frame.f_code.co_filename.startswith((sysconfig.get_path("stdlib"), "<"))
        and not frame.f_globals.get("__name__", "").startswith("brianreach.")
        for frame, _ in traceback.walk_tb(error.__traceback__)
    )


def _warn_once(warning: str) -> None:
    if warning not in _warned:
        _warned.add(warning)
        _say(f"warning: {warning}")


def _say(message: str, error: BaseException | None = None) -> None:
    if saved := getattr(error, "saved", ""):
        message = f"{message.rstrip('.')}. {saved}"
    print(f"brianreach: {message}", file=sys.stderr)
