"""Findings as HTML. The templates beside this file escape all text."""

import base64
import functools
import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from brianreach.analysis.reporting import claims, wording
from brianreach.analysis.reporting.findings import Findings, Section
from brianreach.cache import keep_compiled

_TEMPLATES = Path(__file__).with_name("templates")
MOST_ROWS_SHOWN, _MOST_COLUMNS_SHOWN = 40, 30


@dataclass(frozen=True)
class Image:
    """A PNG or GIF file's bytes, with its caption."""

    kind: str
    data: bytes
    caption: str

    @property
    def source(self) -> str:
        """The image as an address that holds it."""
        return f"data:image/{self.kind};base64,{base64.b64encode(self.data).decode()}"


@dataclass(frozen=True)
class Part:
    """A titled part of a page, with an entry in its contents."""

    anchor: str
    title: str
    html: str


def document(title: str, opening: str, parts: Sequence[Part]) -> str:
    """A whole page, from HTML for its first screen and its parts. It can load nothing."""
    script = (_TEMPLATES / "units.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return render(
        "document",
        title=title,
        opening=opening,
        parts=parts,
        style=(_TEMPLATES / "page.css").read_text("utf-8"),
        script=script if any(part.anchor == "units" for part in parts) else "",
        digest=digest,
    )


def opening(findings: Findings, images: Mapping[str, Image]) -> str:
    """The first screen: warnings, the findings in sentences and numbers, and the lead figure."""
    return render(
        "opening",
        findings=findings,
        sentences=[
            *filter(None, [findings.fitted]),
            *findings.headline,
            *wording.opening_notes(findings),
        ],
        numbers=wording.headline_numbers(findings),
        lead=images.get(_lead(findings, images)),
    )


def parts(
    findings: Findings, images: Mapping[str, Image], browser: str = "", folder: str = ""
) -> list[Part]:
    """All that follows the first screen. `folder` leads from the page to the findings' files."""
    found, unlisted = [], dict(findings.tables)
    lead = _lead(findings, images)
    for number, section in enumerate(_sections(findings, lead), start=1):
        shown = [images[name] for name in section.figures if name in images and name != lead]
        tables = {n: wording.shown(unlisted.pop(n)) for n in section.tables if n in unlisted}
        # Tables are folded away behind a figure. Where there is none, they are the answer.
        unfolded = 0 if section.figures else 1 if findings.headline else len(tables)
        html = render("section", section.text, shown, tables, folder, unfolded)
        found.append(Part(f"s{number}", section.question, html))
    if findings.claims:
        found.append(
            Part("claims", "Do the claims hold?", render("claims", findings.claims, folder))
        )
    if browser:
        found.append(Part("units", "What does each unit do?", browser))
    notes = [note for note in findings.notes if note not in wording.opening_notes(findings)]
    rows = [
        (key, value, findings.unmeasured.get(key, "")) for key, value in findings.summary.items()
    ]
    if notes or rows or findings.unmeasured:
        html = render("methods", notes, wording.not_measured(findings), rows, folder)
        found.append(Part("methods", "Notes and all numbers", html))
    return found


def html_table(table: pd.DataFrame) -> str:
    """A table as HTML, with all of its text escaped."""
    return render("table", table)


def render(macro: str, *arguments: Any, **named: Any) -> str:
    """The HTML of one macro of ``templates/page.html``."""
    return str(getattr(macros(), macro)(*arguments, **named))


def _lead(findings: Findings, images: Mapping[str, Image]) -> str:
    """The named figure; else a film; else, where there are no sections, the first figure."""
    placed = {name for section in findings.sections for name in section.figures}
    films = [name for name, image in images.items() if image.kind == "gif" and name not in placed]
    return findings.lead or next(iter(films or ([] if placed else images)), "")


def _sections(findings: Findings, lead: str) -> list[Section]:
    """Those of the findings, then one for each figure and table that they leave out."""
    sections = list(findings.sections)
    shown = {lead, *(name for section in sections for name in section.figures)}
    listed = {name for section in sections for name in section.tables}
    loose = [name for name in findings.tables if name not in listed]
    for name in (name for name in findings.figures if name not in shown):
        own = (loose.pop(loose.index(name)),) if name in loose else ()
        sections.append(Section(_title(name), "", (name,), own))
    if loose:
        sections.append(
            Section(_title(loose[0]) if len(loose) == 1 else "Tables", "", (), (*loose,))
        )
    return sections


def _title(name: str) -> str:
    words = wording.label_of(name)
    return words[:1].upper() + words[1:]


def _prose(text: str) -> Markup:
    """Text, escaped, with what stands in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


@functools.cache
def macros() -> Any:
    """The compiled templates."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    keep_compiled(environment)
    environment.filters |= {"prose": _prose, "value": wording.format_value}
    environment.globals |= {
        "wording": wording,
        "PAPER": claims.PAPER,
        "STYLES": {claims.HOLDS: "holds", claims.CORRECTED: "corrected", claims.FAILS: "fails"},
        "MOST_ROWS": MOST_ROWS_SHOWN,
        "MOST_COLUMNS": _MOST_COLUMNS_SHOWN,
    }
    return environment.get_template("page.html").module
