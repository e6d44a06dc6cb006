"""What an analysis or a protocol has to say: numbers, tables, figures and claims."""

import base64
import os
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from brianreach import html_text
from brianreach.analysis.reporting.claims import (
    CORRECTED,
    FAILS,
    HOLDS,
    NO_PAPER,
    OUR_LIMIT,
    PAPER,
    US,
    Claim,
)
from brianreach.errors import ParameterError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from brianreach.analysis.prepared import Prepared
    from brianreach.analysis.recording import Recording

#: A matplotlib figure or the bytes of a GIF, or a function that makes one.
Drawing: TypeAlias = "Figure | bytes | Callable[[], Figure | bytes]"


class Picture:
    """A figure or a film, with its caption. A function is called only if the picture is wanted."""

    def __init__(self, content: Drawing, caption: str) -> None:
        self._drawing, self.caption = content, caption

    @cached_property
    def content(self) -> "Figure | bytes":
        """The matplotlib figure, or the bytes of the GIF."""
        return self._drawing() if callable(self._drawing) else self._drawing

    def encoded(self) -> tuple[str, bytes]:
        """The kind of file, "gif" or "png", and its bytes."""
        from brianreach.analysis.plots.saving import png

        content = self.content
        return ("gif", content) if isinstance(content, bytes) else ("png", png(content))

    def savefig(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write a file of the kind that its name ends in, such as .svg, .pdf or .png.

        Parameters
        ----------
        path
            The file. That of a film ends in .gif.
        **options
            Arguments of matplotlib's ``savefig``, such as ``dpi=300``.
        """
        if not isinstance(self.content, bytes):
            self.content.savefig(path, **options)
        elif Path(path).suffix.lower() == ".gif":
            Path(path).write_bytes(self.content)
        else:
            raise ParameterError(f"this is a film, so {path} must end in .gif")

    def __repr__(self) -> str:
        return f"Picture({self.caption!r})"

    def _repr_html_(self) -> str:
        return self.html(*self.encoded())

    def html(self, kind: str, data: bytes) -> str:
        """A figure element that holds what `encoded` gave."""
        source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
        caption = escape(self.caption)
        image = f'<img src="{source}" alt="{caption}">'
        return f"<figure>{image}<figcaption>{caption}</figcaption></figure>"


@dataclass(frozen=True)
class Number:
    """A headline number, already in the unit in which people read it: 1.8 and "mm"."""

    label: str
    value: float
    unit: str = ""


@dataclass(frozen=True)
class Section:
    """A question, its answer, and the names of the figures and tables that show it."""

    question: str
    text: str
    figures: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class UnitView:
    """The units that a report's browser shows, how it measures them, and their `leads` if known.

    `twins` has a simulated unit for each of them, in their order, and `scores` further columns.
    """

    session: "Prepared"
    align: str | None = None
    window: tuple[float, float] | None = None
    direction: str = "direction_deg"
    population: str = ""
    leads: pd.Series | None = None
    twins: "Prepared | None" = None
    scores: dict[str, pd.Series] = field(default_factory=dict)


@dataclass
class Findings:
    """The contents of a report, and of the files beside it.

    Attributes
    ----------
    title
        The report's heading.
    paper
        The paper whose claims are judged, if there is one.
    summary
        Numbers in SI units, written to ``summary.json``.
    tables
        Each is written to ``NAME.csv``; the report has its start, folded away.
    figures
        Each is written to ``NAME.png`` or ``NAME.gif`` and shown in the report.
    claims
        Written to ``claims.csv``.
    notes
        What the reader should know: methods, and what was skipped and why.
    headline, numbers
        The findings in a few plain sentences, and in a few numbers with units.
    sections
        The questions that the report answers, in order.
    warnings
        Doubts about the data, which stand at the top.
    unmeasured
        For each key of `summary`, or other measure, that is NaN, the reason.
    lead
        The name of the figure on the first screen.
    unit_view
        Left out, the browser shows the recording that is written with the report.
    recordings
        Further recordings, each of which is saved as the folder ``NAME``.
    fitted
        If the model was fitted to data, a sentence that says so. The report begins with it.
    settings_file
        The text of ``settings.toml``, with which ``brianreach run`` repeats the result.
    """

    title: str
    paper: str = ""
    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Picture] = field(default_factory=dict)
    claims: list[Claim] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    headline: list[str] = field(default_factory=list)
    numbers: list[Number] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unmeasured: dict[str, str] = field(default_factory=dict)
    lead: str = ""
    unit_view: UnitView | None = field(default=None, repr=False)
    recordings: dict[str, "Recording"] = field(default_factory=dict, repr=False)
    fitted: str = ""
    settings_file: str = field(default="", repr=False)

    def add_number(self, label: str, value: float, unit: str = "") -> None:
        """Add a headline number, in the unit in which people read it.

        Parameters
        ----------
        label
            What it measures.
        value, unit
            Such as 1.8 and "mm".
        """
        self.numbers.append(Number(label, float(value), unit))

    def add_section(
        self, question: str, text: str, *, figures: Iterable[str] = (), tables: Iterable[str] = ()
    ) -> None:
        """Add a section to the report.

        Parameters
        ----------
        question
            Its heading.
        text
            The answer, in a few sentences.
        figures, tables
            The names of those that it shows.
        """
        self.sections.append(Section(question, text, tuple(figures), tuple(tables)))

    def add_figure(self, name: str, content: Drawing, caption: str) -> None:
        """Add a figure or a film.

        Parameters
        ----------
        name
            The name of its file, without the ending.
        content
            A matplotlib figure or the bytes of a GIF, or a function that makes one. Functions are
            the fastest: a report calls them on all cores, and a sweep never does.
        caption
            What it shows.
        """
        self.figures[name] = Picture(content, caption)

    def add_claim(
        self,
        figure: str,
        claim: str,
        *,
        reported: str,
        measured: float | str,
        accepted: str,
        holds: Any,
        corrected: bool | str = False,
        limit: str = OUR_LIMIT,
        by_chance: bool = False,
        claimed_by: str | None = None,
        measured_text: str = "",
    ) -> None:
        """Judge a claim, which becomes a row of ``claims.csv``.

        Parameters
        ----------
        figure
            Where the claim is made, such as "Fig. 3".
        claim
            The claim, in a sentence.
        reported
            What the paper reports.
        measured
            What this run gave.
        accepted
            The rule that decides, in words.
        holds
            Whether the measurement meets the rule.
        corrected
            That, or in a few words how, the model departs from the printed one.
        limit
            Who set the rule.
        by_chance
            Whether one random sample decides the verdict.
        claimed_by
            "paper" or "us". Left out, it is "paper" if these findings name a paper.
        measured_text
            How the report gives a measured number, such as "7.08%" for 0.0708.
        """
        if claimed_by is None:
            claimed_by = US if self.paper in ("", NO_PAPER) else PAPER
        if claimed_by not in (PAPER, US):
            raise ParameterError(f"claimed_by must be {PAPER!r} or {US!r}, not {claimed_by!r}")
        verdict = FAILS if not holds else CORRECTED if corrected else HOLDS
        value = measured if isinstance(measured, str) else float(f"{measured:.4g}")
        how = corrected if isinstance(corrected, str) else ""
        judged = (self.paper, figure, claim, reported, value, accepted, verdict)
        self.claims.append(Claim(*judged, limit, how, by_chance, claimed_by, measured_text))

    def include(self, other: "Findings") -> None:
        """Append everything that another analysis found.

        Parameters
        ----------
        other
            Its findings.
        """
        self.summary |= other.summary
        self.tables |= other.tables
        self.figures |= other.figures
        self.claims += other.claims
        self.notes += other.notes
        self.headline += other.headline
        self.numbers += other.numbers
        self.sections += other.sections
        self.warnings += other.warnings
        self.unmeasured |= other.unmeasured
        self.recordings |= other.recordings
        self.fitted = self.fitted or other.fitted
        self.lead = self.lead or other.lead
        self.unit_view = self.unit_view or other.unit_view

    def claims_table(self) -> pd.DataFrame:
        """The claims, a row each."""
        columns = [column.name for column in fields(Claim)]
        return pd.DataFrame([asdict(claim) for claim in self.claims], columns=columns)

    def _repr_html_(self) -> str:
        values = [
            (key, f"{v:.4g}" if isinstance(v, float) else v) for key, v in self.summary.items()
        ]
        said = [*self.warnings, self.fitted, *self.headline]
        parts = [f"<p>{escape(sentence)}</p>" for sentence in said if sentence]
        parts.append(html_text.table(self.title, ("summary", "value"), values))
        if self.claims:
            rows = [
                (claim.claim, claim.measured_text or claim.measured, claim.verdict)
                for claim in self.claims
            ]
            parts.append(html_text.table("Claims", ("claim", "measured", "verdict"), rows))
        parts += [f"<p>{escape(note)}</p>" for note in self.notes]
        return "\n".join(parts + [shown._repr_html_() for shown in self.figures.values()])
