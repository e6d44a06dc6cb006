"""A statement that a run can bear out or not."""

from dataclasses import dataclass

HOLDS, CORRECTED, FAILS = "holds", "holds with correction", "does not hold"
PAPERS_LIMIT, OUR_LIMIT = "the paper's", "ours, set after measuring"
#: Who makes a claim: the values of `Claim.claimed_by`.
PAPER, US = "paper", "us"
#: What stands for the paper in the findings of an experiment that is our own.
NO_PAPER = "brianreach"
#: The papers that are reproduced, by the names that protocols and commands give them.
PAPERS = {
    "redish1994": "Redish & Touretzky 1994",
    "bullock1998": "Bullock, Cisek & Grossberg 1998",
    "moran1999": "Moran & Schwartz 1999",
    "ayaso2002": "Ayaso, Massaquoi & Dahleh 2002",
    "rokni2012": "Rokni & Sompolinsky 2012",
}


@dataclass(frozen=True)
class Claim:
    """A statement, what was measured, and the rule that decided between them.

    Attributes
    ----------
    paper, figure
        The paper, and where in it the claim is made.
    claim
        The claim, in a sentence.
    reported, measured
        What the paper reports, and what this run gave.
    accepted
        The rule that decides, in words.
    verdict
        "holds", "holds with correction" or "does not hold".
    limit
        Who set the rule in `accepted`. It is the paper's only if it holds no number of ours.
    correction
        In a few words, what had to depart from print.
    by_chance
        Whether one random sample decides the verdict, so that it says little of the paper.
    claimed_by
        "paper" for the one test of a paper's claim, under the conditions that the paper states.
        "us" for a test of our own, which includes a repeat and a second reading of that claim.
    measured_text
        A measured number as people read it, such as "7.08%" for 0.0708. It may be empty.
    """

    paper: str
    figure: str
    claim: str
    reported: str
    measured: float | str
    accepted: str
    verdict: str
    limit: str = OUR_LIMIT
    correction: str = ""
    by_chance: bool = False
    claimed_by: str = PAPER
    measured_text: str = ""
