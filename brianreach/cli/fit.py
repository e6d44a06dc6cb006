"""Fit a twin to a recording: a spiking cortex whose cells fire as its units did."""

from collections.abc import Sequence
from pathlib import Path

from brianreach.running import reading_flags, terminal


def main(arguments: Sequence[str]) -> None:
    parser = terminal.Parser(prog="brianreach fit", description=__doc__)
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="a recording of center-out reaches, in any form that `brianreach analyze` reads",
    )
    parser.add_out("twin")
    parser.add_figures()
    parser.add_argument(
        "--population",
        metavar="NAME",
        help="the population to fit, or all (default: motor if there is one, else all)",
    )
    parser.add_seed()
    reading_flags.add_reading_flags(parser)
    parsed = parser.parse(arguments)
    seed, figures = terminal.seed_of(parsed), terminal.figures_of(parsed)
    from brianreach import analysis, output_folders
    from brianreach.analysis import report
    from brianreach.running.settings_files.commands import of_command
    from brianreach.running.twin import fitting, twin

    output_folders.check_writable(parsed.out, twin.KIND, parsed.paths)
    session = analysis.prepare(reading_flags.load_from_flags(parsed.paths, parsed))
    fitted = fitting.fit(session, seed=seed, population=parsed.population)
    fitted.save(parsed.out)  # so that it outlives a report that is interrupted
    findings = fitted.findings(session, seed)
    findings.settings_file = of_command(parser, parsed)
    with output_folders.replacing(parsed.out, twin.KIND) as folder:
        report.write_report(folder, findings, figures=figures)
        twin.write_twin(fitted, folder)
    terminal.announce(findings, Path(parsed.out, "report.html"))
