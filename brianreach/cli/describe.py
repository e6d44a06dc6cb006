"""List the populations, connections and delays of a protocol's model, and draw them."""

from collections.abc import Sequence

import brianreach
from brianreach.running import catalogue, terminal


def main(arguments: Sequence[str]) -> None:
    kind = catalogue.named_first("describe", __doc__, arguments)
    parser = kind.parser(f"brianreach describe {arguments[0]}")
    parser.add_out(f"{kind.command_name()}-wiring")
    parser.add_figures()
    parser.add_seed()
    parsed = parser.parse(arguments[1:])
    figures = terminal.figures_of(parsed)
    from brianreach import output_folders
    from brianreach.analysis import Findings, report
    from brianreach.running.settings_files import writing

    output_folders.check_writable(parsed.out, report.RESULTS)
    protocol, settings = kind(**terminal.from_flags(kind, parsed)), terminal.assignments(parsed.set)
    run = protocol.prepare(settings, seed=terminal.seed_of(parsed))
    wiring = brianreach.describe(run.model, run.task, seed=run.seed)
    findings = Findings(f"The wiring of {type(run.model).__name__}", lead="diagram")
    findings.tables |= {name: table for name, table in vars(wiring).items() if len(table.columns)}
    findings.add_figure(
        "diagram", wiring.diagram, "Arcs on the left run up, and the rest run down."
    )
    if wiring.populations["part"].any():
        caption = "The same network, with a box for every population."
        findings.add_figure("all_populations", lambda: wiring.diagram(whole_parts=False), caption)
    findings.notes.append("Times are in seconds. `--record` takes the names in variables.csv.")
    findings.settings_file = writing.of_protocol(protocol, settings, "describe", seed=run.seed)
    written = report.write_results(parsed.out, findings, figures=figures)
    print(f"{wiring}\n")
    terminal.announce(findings, written)
