"""Findings as files: one self-contained HTML page, and the tables and figures beside it."""

import os
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from brianreach import analysis, output_folders
from brianreach.analysis.prepared import prepare
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting import page
from brianreach.analysis.reporting.findings import Findings, Picture, UnitView
from brianreach.analysis.reporting.formats import FIGURES
from brianreach.analysis.reporting.page import html_table as html_table
from brianreach.analysis.reporting.unit_browser import unit_browser
from brianreach.analysis.reporting.wording import as_text as as_text
from brianreach.analysis.reporting.wording import format_value as format_value
from brianreach.analysis.storage import write_json
from brianreach.errors import DataError, ParameterError
from brianreach.forking import in_parallel
from brianreach.parameters import convert

#: The kind of folder that `write_results` makes; see `output_folders.replacing`.
RESULTS = "results"


def write_results(
    out: str | os.PathLike[str],
    findings: Findings,
    recording: Recording | None = None,
    *,
    figures: str = "png",
) -> Path:
    """Write a report, with its tables and figures as files, all at once or not at all.

    Parameters
    ----------
    out
        The folder. It must be new, empty, or an earlier result.
    findings
        What an analysis or a protocol found.
    recording
        A recording to save beside the report, whose units the report then shows.
    figures
        "svg" or "pdf" writes each figure as a vector file, as well as a PNG.

    Returns
    -------
    Path
        The page, ``report.html``, which opens in any browser.
    """
    with output_folders.replacing(out, RESULTS) as folder:
        write_report(folder, findings, recording, figures=figures)
    return Path(out) / "report.html"


def write_report(
    folder: Path, findings: Findings, recording: Recording | None = None, *, figures: str = "png"
) -> dict[str, page.Image]:
    """Fill `folder` with the report and its files, on several cores. Returns its figures."""
    figures = convert(figures, str, FIGURES, "figures")
    for name in (*findings.figures, *findings.tables, *findings.recordings):
        if not re.fullmatch(r"\w[\w.-]*", name):
            raise ParameterError(f"{name!r} cannot name a file: use letters, digits, '-' and '_'")
    folder.mkdir(parents=True, exist_ok=True)
    jobs: list[Callable[[], Any]] = [
        partial(_write_data, folder, findings, recording),
        partial(_browser, findings, recording),
        *(partial(_draw, folder, *named, figures) for named in findings.figures.items()),
    ]
    page.macros()  # once, for every core
    _, browser, *drawn = in_parallel(jobs)
    images = dict(zip(findings.figures, drawn, strict=True))
    opening, parts = page.opening(findings, images), page.parts(findings, images, browser)
    write_html(folder, page.document(findings.title, opening, parts))
    return images


def write_files(folder: Path, findings: Findings, recording: Recording | None = None) -> str:
    """`write_report`, returning the report's body as HTML for `write_page`."""
    images = write_report(folder, findings, recording)
    return page.opening(findings, images) + "".join(p.html for p in page.parts(findings, images))


def write_page(folder: Path, title: str, body: str, sections: Mapping[str, str] = {}) -> None:
    """Write ``report.html`` from a body and any titled sections, which are HTML already."""
    parts = [page.Part(f"s{n}", name, html) for n, (name, html) in enumerate(sections.items())]
    write_html(folder, page.document(title, body, parts))


def write_html(folder: Path, html: str) -> None:
    """Write a whole page as ``report.html``."""
    (folder / "report.html").write_bytes(html.encode("utf-8", errors="replace"))


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which no spreadsheet will take text for a formula."""
    safe = table.rename(columns=_as_text)
    for column in safe.columns[[not pd.api.types.is_numeric_dtype(t) for t in safe.dtypes]]:
        safe[column] = safe[column].astype(object).map(_as_text)
    safe.to_csv(path, index=False, errors="replace")


def _as_text(value: Any) -> Any:
    formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r"))
    return f"'{value}" if formula else value


def _draw(folder: Path, name: str, picture: Picture, figures: str) -> page.Image:
    from brianreach.analysis.plots.saving import vector

    kind, data = picture.encoded()
    (folder / f"{name}.{kind}").write_bytes(data)
    if figures != "png" and not isinstance(picture.content, bytes):
        (folder / f"{name}.{figures}").write_bytes(vector(picture.content, figures))
    return page.Image(kind, data, picture.caption)


def _write_data(folder: Path, findings: Findings, recording: Recording | None) -> None:
    for name, further in findings.recordings.items():
        further.save(folder / name)
    if recording is not None:
        recording.save(folder / "recording")
    write_json(findings.summary, folder / "summary.json")
    if findings.settings_file:
        (folder / "settings.toml").write_bytes(findings.settings_file.encode(errors="replace"))
    for name, table in findings.tables.items():
        write_csv(table, folder / f"{name}.csv")
    if findings.claims:
        write_csv(findings.claims_table(), folder / "claims.csv")


def _browser(findings: Findings, recording: Recording | None) -> str:
    try:
        if findings.unit_view is not None:
            return unit_browser(findings.unit_view)
        if recording is not None and len(recording.spikes) + len(recording.rates):
            return unit_browser(UnitView(prepare(recording)))
    except DataError:  # there are no units, or no trial can be aligned
        pass
    return ""


class _Callable(ModuleType):
    """Programs both call ``analysis.report`` and import names from it, so it must do both."""

    def __call__(
        self,
        source: Findings | Recording,
        out: str | os.PathLike[str] = "results/report",
        *,
        figures: str = "png",
    ) -> Path:
        """``analysis.report(source, out)``: write findings, or `analyze` a recording first."""
        findings = source if isinstance(source, Findings) else analysis.analyze(source)
        return write_results(out, findings, figures=figures)


sys.modules[__name__].__class__ = _Callable
