"""Findings in words: numbers as people read them, tallies of claims, and the terminal's lines."""

import numbers
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd

from brianreach.analysis.in_words import rounded as rounded
from brianreach.analysis.paper_values import IN_WORDS
from brianreach.analysis.reporting.claims import CORRECTED, FAILS, HOLDS, PAPER, Claim
from brianreach.analysis.reporting.findings import Findings, Number

SI_UNITS = "Where no label or note gives a unit, times are in seconds and lengths in metres."
_UNIT_ENDINGS = {"deg": "°", "ms": "ms", "mm": "mm", "cm": "cm", "hz": "Hz", "percent": "%"}
_MOST_NUMBERS, _MOST_SENTENCES, _MOST_NOTES, _MOST_WARNINGS = 8, 5, 3, 8
_WIDTH = 110


def format_value(value: Any) -> str:
    """A value for people to read: four significant digits, and words for what is missing."""
    if isinstance(value, list | tuple):
        return ", ".join(map(format_value, value))
    if value is None or value is pd.NA or (isinstance(value, numbers.Real) and value != value):
        return "n/a"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{float(value):.4g}"
    return str(value)


def count(number: int, noun: str) -> str:
    """Such as "1 unit" and "9,000 units"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def showing(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """The table, marked so that a page shows these columns alone. Its file has them all."""
    table.attrs["shown"] = list(columns)
    return table


def shown(table: pd.DataFrame) -> pd.DataFrame:
    """The columns that a page shows."""
    return table.filter(table.attrs["shown"]) if "shown" in table.attrs else table


def label_of(key: str) -> str:
    """The name of a summary's key or a table's column, in words."""
    words = str(key).replace("_", " ").split(" ")
    if len(words) > 1 and words[-1] in _UNIT_ENDINGS:
        words[-1] = f"({_UNIT_ENDINGS[words[-1]]})"
    return " ".join("r²" if word == "r2" else word for word in words)


def headline_numbers(findings: Findings) -> list[Number]:
    """Those that the findings give, or else the first of their summary."""
    if findings.numbers or findings.headline:
        return findings.numbers
    found = []
    for key, value in findings.summary.items():
        if isinstance(value, numbers.Real):
            stem, _, ending = str(key).rpartition("_")
            unit = _UNIT_ENDINGS.get(ending, "") if stem else ""
            found.append(Number(label_of(stem if unit else key), float(value), unit))
    return found[:_MOST_NUMBERS]


def opening_notes(findings: Findings) -> list[str]:
    """The notes that cannot wait for the end of the report: what was changed, or left undone."""
    urgent = [note for note in findings.notes if note.startswith(("Changed ", "Skipped "))]
    return (urgent if findings.headline else findings.notes)[:_MOST_NOTES]


def not_measured(findings: Findings) -> dict[str, list[str]]:
    """For each reason, the names of what it leaves unmeasured."""
    names: dict[str, list[str]] = {}
    for key, reason in findings.unmeasured.items():
        names.setdefault(reason, []).append(IN_WORDS.get(key, label_of(key)))
    return names


def tally(claims: Sequence[Claim]) -> str:
    """How the claims fared: a sentence on the papers' own, and one on ours."""
    published = [claim for claim in claims if claim.claimed_by == PAPER]
    ours = [claim for claim in claims if claim.claimed_by != PAPER]
    source = "the papers" if len({claim.paper for claim in published}) > 1 else "the paper"
    groups = ((published, f"by {source}"), (ours, "of our own"))
    return " ".join(_fared(*group) for group in groups if group[0]) or "No claim is judged."


def _fared(claims: Sequence[Claim], whose: str) -> str:
    found = Counter(claim.verdict for claim in claims)
    parts = [
        f"{found[verdict]} {verdict if found[verdict] == 1 else plural}"
        for verdict, plural in (
            (HOLDS, "hold"),
            (CORRECTED, "hold with correction"),
            (FAILS, "do not hold"),
        )
        if found[verdict]
    ]
    chance = sum(claim.by_chance for claim in claims if claim.verdict == FAILS)
    aside = f" (one random sample decides {chance} of these)" if chance else ""
    return f"Of {count(len(claims), 'claim')} {whose}, {', '.join(parts)}{aside}."


def measured(claim: Claim) -> str:
    """What was measured for a claim."""
    return claim.measured_text or format_value(claim.measured)


def failure(claim: Claim) -> str:
    """A claim that does not hold, with what was measured and the rule."""
    verdict = "Fails in this sample" if claim.by_chance else "Does not hold"
    verdict += "" if claim.claimed_by == PAPER else " (our own claim)"
    return f"{verdict}: {claim.claim}: {measured(claim)} (accepted: {claim.accepted})"


def failures(claims: Sequence[Claim]) -> list[str]:
    """The claims that do not hold, with those of a paper first."""
    failed = [claim for claim in claims if claim.verdict == FAILS]
    return [failure(claim) for claim in sorted(failed, key=lambda c: c.claimed_by != PAPER)]


def headline_text(findings: Findings) -> str:
    """What a terminal says of the findings: the warnings, and about eight lines."""
    lines = [f"Warning: {warning}" for warning in _first(findings.warnings, _MOST_WARNINGS)]
    lines += [findings.fitted] if findings.fitted else []
    sentences = findings.headline
    if findings.claims:
        sentences = [*sentences[:2], tally(findings.claims), *failures(findings.claims)]
    lines += _first(sentences, _MOST_SENTENCES) + opening_notes(findings)
    # The no-break spaces keep each number on one line with its label and its unit.
    tiles = [f"{n.label}: {rounded(n.value, n.unit)}" for n in headline_numbers(findings)]
    joined = "; ".join(text.replace(" ", "\xa0") for text in tiles[:_MOST_NUMBERS])
    wrapped = textwrap.wrap(joined, _WIDTH, break_on_hyphens=False, break_long_words=False)
    lines += [line.replace("\xa0", " ") for line in wrapped]
    lines += [SI_UNITS] if tiles and not findings.numbers else []
    return "\n  ".join(_printable(line) for line in [findings.title, *lines])


def as_text(findings: Findings) -> str:
    """The whole summary with its notes, and every claim, as plain text."""
    width = max(map(len, findings.summary), default=0)
    said = [*findings.warnings, findings.fitted, *findings.headline, *findings.notes, SI_UNITS]
    lines = [findings.title, *(f"  {sentence}" for sentence in said if sentence)]
    for key, item in findings.summary.items():
        why = f" ({findings.unmeasured[key]})" if key in findings.unmeasured else ""
        lines.append(f"  {key:<{width}}  {format_value(item)}{why}")
    lines += [
        f"  [{claim.verdict}] {claim.claim}: {measured(claim)}"
        f" (accepted: {claim.accepted}; claimed by: {claim.claimed_by})"
        for claim in findings.claims
    ]
    return "\n".join(lines)


def _first(sentences: Sequence[str], most: int) -> list[str]:
    more = len(sentences) - most
    return [*sentences[:most], f"The report has {more} more."] if more > 1 else list(sentences)


def _printable(text: str) -> str:
    """A name from a user's file cannot send the terminal commands."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
