"""Read the results of a built project into a Recording."""

from collections.abc import Sequence
from pathlib import Path

import brianreach
from brianreach.running import terminal


def main(arguments: Sequence[str]) -> None:
    parser = terminal.Parser(prog="brianreach collect", description=__doc__)
    parser.add_argument("project", type=Path, metavar="BUILD_DIR", help="where make has been run")
    parser.add_out("collected")
    parsed = parser.parse(arguments)
    from brianreach import output_folders
    from brianreach.analysis import Findings, report
    from brianreach.running.settings_files.commands import of_command

    output_folders.check_writable(parsed.out, report.RESULTS, [parsed.project])
    recording = brianreach.collect(parsed.project)
    findings = Findings(
        "Results of a standalone build",
        summary={name: len(getattr(recording, name)) for name in ("units", "trials", "spikes")},
        notes=[f"The recording is {parsed.out / 'recording'}; `brianreach analyze` takes it."],
        settings_file=of_command(parser, parsed),
    )
    terminal.announce(findings, report.write_results(parsed.out, findings, recording))
