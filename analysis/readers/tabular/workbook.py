"""The sheets of an .xlsx workbook, each as a table."""

import csv
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from brianreach.analysis.readers.context import Reading, damage_refused, listing
from brianreach.analysis.readers.exchange.extras import require
from brianreach.analysis.readers.tabular.roles import kind_by_name
from brianreach.analysis.readers.tabular.table import Table
from brianreach.errors import DataError, TooLargeError

_MOST_BYTES = 2_000_000_000


def read_sheets(path: Path, reading: Reading) -> list[Table]:
    """The sheets that are named for what they hold, or else all that hold anything.

    A formula gives the value that was last saved with it.
    """
    openpyxl = require("openpyxl", f"reading {path.name}", extra="excel")
    with damage_refused(path, "not an .xlsx workbook"):
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise TooLargeError(f"{path} unpacks to over 2 GB: save its sheets as CSV")
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # about styles
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title.replace("/", "-"): _as_csv(sheet) for sheet in book.worksheets}
    sheets = {title: text for title, text in sheets.items() if text.strip(b",\r\n ")}
    if not sheets:
        raise DataError(f"{path} is empty")
    wanted = {name for role in reading.mapping for name in reading.mapped(role)}
    chosen = [title for title in sheets if kind_by_name(Path(title)) or title in wanted]
    if reading.session in sheets:
        chosen = [reading.use("session")]
    elif (
        not chosen
        and len(sheets) > 1
        and len({text.split(b"\n")[0] for text in sheets.values()}) == 1
    ):
        raise DataError(
            f"{path} has a sheet for each of {listing(sheets)}: choose one with --session NAME"
        )
    chosen = chosen or list(sheets)
    reading.leave(path.name, [f"the sheet {title}" for title in sheets if title not in chosen])
    return [Table(path, reading, False, (title, sheets[title])) for title in chosen]


def _as_csv(sheet: Any) -> bytes:
    text = io.StringIO()
    sheet.reset_dimensions()  # some programs state too few rows
    rows = list(sheet.iter_rows(values_only=True))
    width = max(map(len, rows), default=0)
    csv.writer(text, lineterminator="\n").writerows(
        [*row, *[None] * (width - len(row))] for row in rows
    )
    return text.getvalue().encode()
