"""The page of `brianreach reproduce`: a card for each paper, and then its experiments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from brianreach.analysis.reporting import page, wording
from brianreach.analysis.reporting.claims import FAILS, PAPER, Claim
from brianreach.analysis.reporting.findings import Findings


@dataclass
class Paper:
    """What one paper's experiments have found so far."""

    key: str
    title: str
    claims: list[Claim] = field(default_factory=list)
    key_image: page.Image | None = None
    key_sentence: str = ""
    html: str = ""

    def add(
        self, folder: str, findings: Findings, images: Mapping[str, page.Image], key_figure: str
    ) -> None:
        """Add an experiment. Until one names a key figure, the card has the first figure."""
        shown = sorted(images, key=key_figure.__ne__)
        if shown and (key_figure in images or self.key_image is None):
            self.key_image = images[shown[0]]
            self.key_sentence = next(iter(findings.headline), self.key_image.caption)
        self.claims += findings.claims
        self.html += page.render("experiment", findings, f"{folder}/", [images[n] for n in shown])

    @property
    def published(self) -> list[Claim]:
        """The claims that the paper itself makes."""
        return [claim for claim in self.claims if claim.claimed_by == PAPER]

    @property
    def remarks(self) -> dict[str, list[str]]:
        """The card's lists, by heading."""
        corrections = (part for claim in self.claims for part in claim.correction.split("; "))
        failed = [claim for claim in self.published if claim.verdict == FAILS]
        ours = [c for c in self.claims if c.verdict == FAILS and c.claimed_by != PAPER]
        return {
            "What had to be corrected": list(dict.fromkeys(filter(None, corrections))),
            "What fails": [_briefly(claim) for claim in failed if not claim.by_chance],
            "What fails in this random sample": [_briefly(c) for c in failed if c.by_chance],
            "Claims of our own that fail": [_briefly(claim) for claim in ours],
        }


def reproduction_page(title: str, papers: Sequence[Paper]) -> str:
    """The whole page."""
    claims = [claim for paper in papers for claim in paper.claims]
    sentence = "Each paper's experiments were run again, and its claims tested. "
    opening = page.render("cards", papers, sentence + wording.tally(claims))
    return page.document(title, opening, [page.Part(p.key, p.title, p.html) for p in papers])


def _briefly(claim: Claim) -> str:
    measured = wording.measured(claim)
    return f"{claim.claim}: {measured} (accepted: {claim.accepted})"
