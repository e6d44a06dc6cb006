"""Run every experiment of one paper, or of all five, into one report."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from brianreach.errors import ParameterError, keep_finished, suggest
from brianreach.running import catalogue, terminal

if TYPE_CHECKING:
    from brianreach.running.protocol import Protocol

_RESUME = (
    "{} of the {} protocols finished, and each has its own folder here. "
    "Run the same command again to go on from there."
)
PAPERS = {
    "redish1994": "Redish & Touretzky 1994",
    "bullock1998": "Bullock, Cisek & Grossberg 1998",
    "moran1999": "Moran & Schwartz 1999",
    "ayaso2002": "Ayaso, Massaquoi & Dahleh 2002",
    "rokni2012": "Rokni & Sompolinsky 2012",
}


def main(arguments: Sequence[str]) -> None:
    parser = terminal.Parser(prog="brianreach reproduce", description=__doc__)
    parser.add_argument("paper", nargs="?", metavar="PAPER", help=", ".join(PAPERS))
    parser.add_out("reproduce")
    parser.add_seed()
    parser.add_backend()
    parsed = parser.parse(arguments)
    if parsed.paper not in (None, *PAPERS):
        raise ParameterError(f"there is no paper {parsed.paper!r}: {suggest(parsed.paper, PAPERS)}")
    seed = terminal.seed_of(parsed)
    from brianreach import output_folders
    from brianreach.analysis import Findings, report
    from brianreach.analysis.reporting import reproduction, wording
    from brianreach.running import partial, resuming

    papers = [parsed.paper] if parsed.paper else list(PAPERS)
    protocols = [kind for kind in map(catalogue.find, catalogue.names()) if kind.paper in papers]
    protocols.sort(key=lambda kind: (papers.index(kind.paper), kind.place))
    overall = Findings(PAPERS.get(parsed.paper, "Five papers") + ", reproduced")
    cards = {paper: reproduction.Paper(paper, PAPERS[paper]) for paper in papers}
    finished = resuming.FinishedProtocols(parsed.out, seed=seed, backend=parsed.backend)
    done: list[str] = []

    def add(kind: "type[Protocol]", folder: Path) -> None:
        if earlier := finished.restore(folder):
            findings, images = earlier
        else:
            recording, findings = kind().run(seed=seed, backend=parsed.backend)
            images = report.write_report(folder, findings, recording)
            finished.keep(folder, findings, images)
        cards[kind.paper].add(folder.name, findings, images, kind.key_figure)
        overall.claims += findings.claims
        done.append(f"{folder.name}: {wording.tally(findings.claims)}")
        print(done[-1] + " (from the run that was stopped)" * bool(earlier), flush=True)

    def summarise(folder: Path) -> None:
        verdicts = Counter(
            prefix + claim.verdict.replace(" ", "_")
            for claim in overall.claims
            for prefix in ("", f"by_{claim.claimed_by}_")
        )
        overall.summary = {"protocols": len(done), "claims": len(overall.claims), **verdicts}
        report.write_report(folder, overall)
        report.write_html(folder, reproduction.reproduction_page(overall.title, [*cards.values()]))

    with partial.saving_finished(parsed.out, overall.title):
        try:
            with output_folders.replacing(parsed.out, report.RESULTS) as folder:
                for kind in protocols:
                    add(kind, folder / kind.command_name())
                summarise(folder)
        except BaseException as error:
            if done:
                overall.summary = {"protocols": len(done), "claims": len(overall.claims)}
                overall.headline = [_RESUME.format(len(done), len(protocols)), *done]
                keep_finished(error, findings=overall)
            raise
        for kind in protocols:
            finished.discard(kind.command_name())
    if parsed.paper:
        said = Findings(overall.title, claims=overall.claims)
    else:
        lines = [f"{card.title}: {wording.tally(card.claims)}" for card in cards.values()]
        said = Findings(overall.title, headline=[*lines, wording.tally(overall.claims)])
    terminal.announce(said, parsed.out / "report.html")
