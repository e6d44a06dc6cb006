"""What a text table's first lines tell: its separator, its headings and their units."""

import contextlib
import csv
import gzip
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from brianreach.analysis.readers import names
from brianreach.analysis.readers.context import Reading
from brianreach.errors import DataError

SEPARATORS = "\t;|, "
_HEAD_LINES, _HEAD_CHARACTERS = 200, 4_000_000
_NUMBER = re.compile(r"[-+−]?[\d.,]*\d[.,]?([eE][-+]?\d+)?|(?i:nan)")
_LEVELS = ("individuals", "bodyparts", "coords")
_BLANKS = r"\W*|nan?|n/a|none|id|no\.?|nr\.?|number|index|label|name"
_BLANKS += r"|text|str(ing)?|u?int\d*|float\d*|double"
#: What else a row of units may hold.
_NO_UNIT = re.compile(
    _BLANKS
    + r"|a\.?u\.?|arb.*|px|pixels?|samples?|ticks?|frames?|counts?|spikes|[mμµu]?v|nm?|units?",
    re.I,
)


@dataclass
class TextFile:
    """A text table, as far as its first lines tell."""

    path: Path
    encoding: str
    separator: str = ","
    skipped: int = 0
    #: A workbook's sheet, as CSV, which is read in the place of the file.
    content: bytes | None = None
    #: Whether the headings were joined from several rows, as DeepLabCut writes them.
    stacked: bool = False

    def raw(self) -> Any:
        """The bytes."""
        return open_bytes(self.path) if self.content is None else io.BytesIO(self.content)

    def open(self) -> Any:
        """The decoded text."""
        return io.TextIOWrapper(self.raw(), self.encoding)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header with its line number."""
        with self.open() as file:
            for line, row in split_rows(itertools.islice(file, self.skipped, None), self.separator):
                yield self.skipped + line, row

    def where(self, column: int, value: str) -> str:
        """The first line that has this value in this column."""
        lines = (n for n, row in self.rows() if value in map(str.strip, row[column : column + 1]))
        with contextlib.suppress(OSError):  # the message may be shown after the file has gone
            for line in lines:
                return f"{self.path.name}, line {line}"
        return self.path.name


def open_bytes(path: Path) -> Any:
    """The file, unzipped if need be."""
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")


def split_rows(lines: Any, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with its line number."""
    lines = (line.lstrip("\ufeff").rstrip("\x1a") for line in lines)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    for row in reader:
        yield reader.line_num, row


def filled(row: list[str]) -> int:
    """How many cells hold something."""
    return sum(bool(cell.strip()) for cell in row)


def _numbers_in(row: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell.strip())) for cell in row)


def find_header(file: TextFile, reading: Reading) -> list[str]:
    """Set the file's separator and its number of lines above the data, and name the columns."""
    with file.open() as text:
        head = text.read(_HEAD_CHARACTERS).split("\n")
    lines = [line + "\n" for line in head[:_HEAD_LINES] if len(head) > 1 or line]
    best: tuple[tuple[int, ...], str, list[tuple[int, list[str]]], int] | None = None
    for separator in SEPARATORS:
        rows = [(line, row) for line, row in split_rows(lines, separator) if filled(row)]
        if not rows:
            continue
        lower = rows[len(rows) // 2 :]
        width = Counter(len(row) for _, row in lower).most_common(1)[0][0]
        ranks = [_header_rank(row, width, reading) for _, row in rows[:40]]
        top = _above_the_data([row for _, row in rows], ranks.index(max(ranks)), ranks)
        fit = (width > 1, ranks[top][0], any(_numbers_in(row) for _, row in lower), ranks[top][1])
        if best is None or fit > best[0]:
            best = fit, separator, rows, top
    if best is None:
        raise DataError(f"{file.path} is empty")
    _, file.separator, rows, top = best
    if stacked := _stacked_header(file, rows):
        return stacked
    file.skipped, header = rows[top]
    header = [cell.strip() for cell in header]
    if header[0].startswith(("#", "%")) and len(header) > 1:
        header[0] = header[0].lstrip("#% ") or header[0]
        header = header[1:] if header[0] in "#%" and file.separator == " " else header
    below = rows[top + 1][1] if top + 1 < len(rows) else []
    if _is_data(header, reading):
        file.skipped -= 1
        return [f"column{number + 1}" for number in range(len(header))]
    units = [cell.strip(" ()[]") for cell in below]
    if _is_units_row(units, [row for _, row in rows[top + 2 :]]):
        reading.note(f"Line {rows[top + 1][0]} of {file.path.name} was taken as its units.")
        file.skipped = rows[top + 1][0]
        pairs = itertools.zip_longest(header, units[: len(header)], fillvalue="")
        header = [f"{name} ({unit})" if _is_unit(name, unit) else name for name, unit in pairs]
    elif len(below) == len(header) + 1 and below[-1].strip() and _numbered(rows[top + 1 :]):
        header = ["", *header]  # R leaves its row names without a heading
    if _numbers_in(header) == filled(header):
        reading.note(f"The first row of {file.path.name} was taken as the units' labels.")
    return header


def _above_the_data(rows: list[list[str]], best: int, ranks: list[Any]) -> int:
    """The `best` row, unless it is data that merely holds a word such as "hand".

    The header is then the row above it that has the most words over columns of numbers.
    """
    numeric = [_numbers_in([cell]) for cell in rows[min(best + 1, len(rows) - 1)]]

    def words(row: int) -> int:
        cells = [cell for cell, below in zip(rows[row], numeric, strict=False) if below]
        return sum(not (_NO_UNIT.fullmatch(cell) or _numbers_in([cell])) for cell in cells)

    if words(best) or not _numbers_in(rows[best]):
        return best
    return max([best, *(row for row in range(best)[::-1] if ranks[row][1])], key=words)


def _stacked_header(file: TextFile, rows: list[tuple[int, list[str]]]) -> list[str] | None:
    """Headings such as ``wrist_x`` from rows that begin with ``bodyparts`` and ``coords``."""
    firsts = [row[0].strip().lower() for _, row in rows[:8]]
    if not {"bodyparts", "coords"} <= set(firsts):
        return None
    last = firsts.index("coords")
    levels = [
        row for first, (_, row) in zip(firsts[: last + 1], rows, strict=False) if first in _LEVELS
    ]
    file.skipped, file.stacked = rows[last][0], True
    parts = list(zip(*levels, strict=False))[1:]
    return ["frame", *("_".join(filter(None, map(str.strip, own))) for own in parts)]


def _is_units_row(cells: list[str], rows_below: list[list[str]]) -> bool:
    """Whether a row says what its columns hold. A first row of data with a fault does not."""
    known = [bool(names.unit_named(cell) or _NO_UNIT.fullmatch(cell)) for cell in cells]
    if any(re.search(r"\d", cell) and not own for cell, own in zip(cells, known, strict=True)):
        return False
    if all(cell.lower() in ("nan", "na", "n/a", "") for cell in cells):  # data that are missing
        return False
    repeated = any(
        cell == other.strip() and not _NO_UNIT.fullmatch(cell)
        for row in rows_below
        for cell, other in zip(cells, row, strict=False)
    )
    numeric = any(map(_numbers_in, rows_below[:1]))
    return not repeated and (any(map(names.unit_named, cells)) or (numeric and all(known)))


def _is_unit(heading: str, cell: str) -> bool:
    measured = names.parse(heading).role in ("time", "spike_time", "x", "y")
    word = cell.isalpha() and not re.fullmatch(_BLANKS, cell, re.I)
    return bool(names.unit_named(cell) or (measured and word))


def _numbered(rows: list[tuple[int, list[str]]]) -> bool:
    return all(row[0].strip() == str(n) for n, (_, row) in enumerate(rows, 1)) and len(rows) > 2


def _header_rank(row: list[str], width: int, reading: Reading) -> tuple[bool, bool, int, bool]:
    wanted = {name.casefold() for role in reading.mapping for name in reading.mapped(role)}
    known = sum(
        bool(cell.strip().casefold() in wanted or names.parse(cell).role)
        for cell in row[:30]
        if cell.strip() and not _NUMBER.fullmatch(cell)
    )
    wide = filled(row) >= max(2, width // 2) and len(row) >= width - 1 or width == 1
    plain = not row[0].lstrip().startswith(("#", "%"))
    return bool(wide and known), wide and len(row) == width, known * wide, plain


def _is_data(row: list[str], reading: Reading) -> bool:
    """Whether a row is numbers, other than the rising whole numbers that label units."""
    if _numbers_in(row) < filled(row):
        known = _header_rank(row, len(row), reading)[0]
        return not known and any(_NUMBER.fullmatch(cell) and not cell.isdigit() for cell in row)
    labels = [int(cell) for cell in row if cell.isdecimal()]
    return not (len(labels) == filled(row) > 2 and labels == sorted(set(labels)))
