"""Analyse a recording, simulated or real, as Moran & Schwartz did theirs."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

from brianreach.running import reading_flags, terminal


def main(arguments: Sequence[str]) -> None:
    parser = terminal.Parser(prog="brianreach analyze", description=__doc__)
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="a saved recording, a folder, a MAT, NWB, NumPy or .xlsx file, or a session's files",
    )
    parser.add_out("analyze")
    parser.add_figures()
    add_analysis_flags(parser)
    add = parser.add_argument
    add("--align", metavar="EVENT", help="the event that --window counts from, such as go")
    add(
        "--window",
        nargs=2,
        type=float,
        metavar=("FROM", "TO"),
        help="seconds from that event in which rates and tuning are measured "
        "(default: the reaction and movement time)",
    )
    add(
        "--direction",
        default="direction_deg",
        metavar="COLUMN",
        help="the column of the trials to tune against (default: %(default)s)",
    )
    add(
        "--condition",
        nargs="+",
        metavar="COLUMN",
        help="the columns of the trials in which repeats agree "
        "(default: the same start, target, load and phase)",
    )
    add(
        "--signals",
        nargs="*",
        metavar="NAME",
        help="analyse continuous signals such as EMG, these or all, in the place of the units",
    )
    parsed = parser.parse(arguments)
    seed, figures = terminal.seed_of(parsed), terminal.figures_of(parsed)
    from brianreach import analysis, output_folders
    from brianreach.analysis import report
    from brianreach.running.settings_files.commands import of_command

    output_folders.check_writable(parsed.out, report.RESULTS, parsed.paths)
    recording = subject = reading_flags.load_from_flags(parsed.paths, parsed)
    if parsed.signals is not None:
        subject = analysis.signals_as_units(recording, parsed.signals or None)
    session = analysis.prepare(recording)
    findings = analysis.analyze(
        session if subject is recording else subject,
        parsed.align,
        parsed.window,
        population=parsed.population,
        condition=parsed.condition,
        direction=parsed.direction,
        lags=parsed.lags,
        resamples=parsed.resamples,
        seed=seed,
    )
    findings.title += f": {short_names(parsed.paths[:1])[0]}"
    for warning in findings.warnings:
        warnings.warn(warning, stacklevel=1)
    findings.settings_file = of_command(parser, parsed)
    written = report.write_results(parsed.out, findings, session.recording, figures=figures)
    terminal.announce(findings, written)


def short_names(paths: Sequence[Path]) -> list[str]:
    """The shortest ends of the paths that tell them apart."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    parts = [(path.parent if path.name == "recording" else path).parts for path in whole]
    for length in range(1, max(map(len, parts)) + 1):
        if len(set(names := ["/".join(own[-length:]) for own in parts])) == len(paths):
            return names
    return [f"{own[-1]} ({number})" for number, own in enumerate(parts, start=1)]


def add_analysis_flags(parser: terminal.Parser) -> None:
    """Add the flags that ``analyze`` and ``compare`` share."""
    parser.add_argument(
        "--population",
        metavar="NAME",
        help="the population to analyse, or all (default: motor if there is one, else all)",
    )
    parser.add_argument(
        "--lags",
        nargs=2,
        type=float,
        default=(-0.125, 0.25),
        metavar=("FROM", "TO"),
        help="the leads of firing over the hand to search, in seconds (default: -0.125 0.25)",
    )
    parser.add_argument(
        "--seed", default="0", metavar="N", help="seeds the resampling (default: 0)"
    )
    parser.add_argument(
        "--resamples",
        type=int,
        metavar="N",
        help="for the bootstrap intervals; 0 leaves them out (default: 200)",
    )
    reading_flags.add_reading_flags(parser)
