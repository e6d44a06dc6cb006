"""Put recordings, simulated or real, on one scoreboard beside Moran & Schwartz's monkeys."""

from collections.abc import Sequence
from pathlib import Path

from brianreach.cli.analyze import add_analysis_flags, short_names
from brianreach.errors import ParameterError
from brianreach.running import reading_flags, terminal


def main(arguments: Sequence[str]) -> None:
    parser = terminal.Parser(prog="brianreach compare", description=__doc__)
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="a recording, as `analyze` takes it")
    parser.add_out("compare")
    parser.add_figures()
    add("--names", nargs="+", metavar="NAME", help="a name for each path (default: the file's)")
    add("--units", type=int, metavar="N", help="to draw from each (default: the fewest, up to 897)")
    add("--trials", type=int, metavar="N", help="to draw from each (default: the fewest)")
    add_analysis_flags(parser)
    reading_flags.add_flags_for_each(parser)
    parsed = parser.parse(arguments)
    seed, figures = terminal.seed_of(parsed), terminal.figures_of(parsed)
    names = parsed.names or short_names(parsed.paths)
    if len(set(names)) != len(parsed.paths) or len(names) != len(parsed.paths):
        raise ParameterError(
            f"--names takes {len(parsed.paths)} different names, one for each path"
        )
    from brianreach import analysis, output_folders
    from brianreach.analysis import report
    from brianreach.running.settings_files.commands import of_command

    output_folders.check_writable(parsed.out, report.RESULTS, parsed.paths)
    read = reading_flags.load_each(parsed.paths, names, parsed)
    recordings = {name: analysis.prepare(recording) for name, recording in read.items()}
    comparison = analysis.compare(
        recordings,
        population=parsed.population,
        units=parsed.units,
        trials=parsed.trials,
        lags=parsed.lags,
        resamples=200 if parsed.resamples is None else parsed.resamples,
        seed=seed,
    )
    scoreboard = analysis.comparison_report(comparison)
    findings = analysis.monkey_comparison(recordings, population=parsed.population, seed=seed)
    findings.paper, findings.lead = scoreboard.paper, "monkey_ranges"
    findings.include(scoreboard)
    reading_flags.add_remarks(findings, read)
    findings.settings_file = of_command(parser, parsed)
    path = report.write_results(parsed.out, findings, figures=figures)
    terminal.announce(findings, path)
