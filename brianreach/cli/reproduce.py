"""Run every experiment of one paper, or of all five, into one report."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from brianreach.analysis.reporting.claims import PAPERS
from brianreach.engine.options import JOBS
from brianreach.errors import ParameterError, keep_finished, suggest
from brianreach.parameters import convert
from brianreach.running import catalogue, terminal

_RESUME = (
    "{} of the {} protocols finished, and each has its own folder here. "
    "Run the same command again to go on from there."
)


def main(arguments: Sequence[str]) -> None:
    parser = terminal.Parser(prog="brianreach reproduce", description=__doc__)
    parser.add_argument("paper", nargs="?", metavar="PAPER", help=", ".join(PAPERS))
    parser.add_out("reproduce")
    parser.add_figures()
    parser.add_seed()
    parser.add_backend()
    parser.add_argument(
        "--jobs", metavar="N", help="how many protocols run at once (default: one a core, up to 4)"
    )
    parsed = parser.parse(arguments)
    if parsed.paper not in (None, *PAPERS):
        raise ParameterError(f"there is no paper {parsed.paper!r}: {suggest(parsed.paper, PAPERS)}")
    options = {"seed": terminal.seed_of(parsed), "backend": parsed.backend}
    options["figures"] = terminal.figures_of(parsed)
    jobs = convert(parsed.jobs, int | None, JOBS, "--jobs")
    from brianreach import output_folders
    from brianreach.analysis import Findings, report
    from brianreach.analysis.reporting import reproduction, wording
    from brianreach.running import batches, partial, resuming
    from brianreach.running.settings_files.commands import of_command

    papers = [parsed.paper] if parsed.paper else list(PAPERS)
    kinds = [kind for kind in map(catalogue.find, catalogue.names()) if kind.paper in papers]
    kinds.sort(key=lambda kind: (papers.index(kind.paper), kind.place))
    protocols = {kind.command_name(): kind for kind in kinds}
    overall = Findings(PAPERS.get(parsed.paper, "Five papers") + ", reproduced")
    cards = {paper: reproduction.Paper(paper, PAPERS[paper]) for paper in papers}
    finished = resuming.FinishedProtocols(parsed.out, **options)
    done: dict[str, batches.Reported] = {}

    def tally(name: str) -> str:
        return f"{name}: {wording.tally(done[name][0].claims)}"

    def run_all(folder: Path) -> None:
        for name in protocols:
            if earlier := finished.restore(folder / name):
                done[name] = earlier
                print(f"{tally(name)} (from the run that was stopped)", flush=True)
        waiting = {folder / name: kind for name, kind in protocols.items() if name not in done}
        with batches.reporting(waiting, jobs, **options) as reports:
            for written, reported in reports:
                finished.keep(written, *reported)
                done[written.name] = reported
                print(tally(written.name), flush=True)

    def count() -> list[str]:
        """Gather the claims of the protocols that are done, in the papers' order."""
        names = [name for name in protocols if name in done]
        overall.claims = [claim for name in names for claim in done[name][0].claims]
        overall.summary = {"protocols": len(names), "claims": len(overall.claims)}
        return names

    def summarise(folder: Path) -> None:
        for name in count():
            cards[protocols[name].paper].add(name, *done[name], protocols[name].key_figure)
        overall.summary |= Counter(
            prefix + claim.verdict.replace(" ", "_")
            for claim in overall.claims
            for prefix in ("", f"by_{claim.claimed_by}_")
        )
        overall.settings_file = of_command(parser, parsed)
        report.write_report(folder, overall)
        report.write_html(folder, reproduction.reproduction_page(overall.title, [*cards.values()]))

    with partial.saving_finished(parsed.out, overall.title):
        try:
            with output_folders.replacing(parsed.out, report.RESULTS) as folder:
                run_all(folder)
                summarise(folder)
        except BaseException as error:
            if names := count():
                overall.headline = [_RESUME.format(len(names), len(protocols)), *map(tally, names)]
                keep_finished(error, findings=overall)
            raise
        for name in protocols:
            finished.discard(name)
    if parsed.paper:
        said = Findings(overall.title, claims=overall.claims)
    else:
        lines = [f"{card.title}: {wording.tally(card.claims)}" for card in cards.values()]
        said = Findings(overall.title, headline=[*lines, wording.tally(overall.claims)])
    terminal.announce(said, parsed.out / "report.html")
