"""One text or Parquet table, whose columns are read as numbers or labels when asked for."""

import contextlib
import functools
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from brianreach.analysis.readers.context import Reading, check_size, damage_refused
from brianreach.analysis.readers.normalise.labels import tidy_labels
from brianreach.analysis.readers.tabular import delimited
from brianreach.errors import DataError

_MISSING = r"(?i)^(|-?nan|<?n/?a>?|null|none|missing|#n/a|#nv|#num!|#div/0!|#value!|[-–—?.]+)$"
_SUMMARY = re.compile(r"(?i)((grand )?total|sum|mean|average):?")
_OTHER = {".": ",", ",": "."}


def _sure_of(mark: str) -> str:
    """Numbers in which `mark` cannot be separating thousands."""
    own, other = f"[{mark}]", f"[{_OTHER[mark]}]"
    return (
        rf"^[-+−]?((0?|\d{{4,}}|[\d\s'’]*[\s'’]\d+|[\d{_OTHER[mark]}]*{other}\d+){own}\d+"
        rf"|\d+{own}(\d{{1,2}}|\d{{4,}}|\d+[eE].*)|\d+({other}\d{{3}}){{2,}})([eE][-+]?\d+)?$"
    )


def _any(cells: Any, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(cells, pattern)).as_py())


class Table:
    """Columns by their position, since headings may be empty or repeated."""

    def __init__(
        self, path: Path, reading: Reading, parquet: bool, sheet: tuple[str, bytes] | None = None
    ) -> None:
        self.path, self.reading = path, reading
        self.name = f"{path.name}:{sheet[0]}" if sheet else path.name
        self.sheet = sheet[0] if sheet else None
        self._file = None
        if parquet:
            self._cells = _read_parquet(path)
        else:
            named, content = (path.parent / self.name, sheet[1]) if sheet else (path, None)
            cells, self._file = delimited.read_text(named, reading, content)
            self._cells = _without_filler(cells)
            self._drop_closing_rows()
        self.stacked = bool(self._file and self._file.stacked)
        if not len(self):
            raise DataError(f"{path} has no rows below its header")
        self.headings: dict[int, str] = {}
        for column, heading in enumerate(self._cells.column_names):
            nameless = not heading or heading.startswith(("Unnamed: ", "__index_level_"))
            if not (nameless and self._is_filler(column)):
                self.headings[column] = f"column{column + 1}" if nameless else heading.strip()
        #: The headings as pandas has them, which calls a second ``X`` ``X.1``.
        self.distinct: dict[int, str] = {}
        earlier: Counter[str] = Counter()
        for column, heading in self.headings.items():
            self.distinct[column] = heading + f".{earlier[heading]}" * bool(earlier[heading])
            earlier[heading] += 1

    def __len__(self) -> int:
        return self._cells.num_rows

    def _drop_closing_rows(self) -> None:
        """Leave out totals. A label that also stands higher up is a unit's."""
        while len(self) and _SUMMARY.fullmatch(label := self._cells[0][-1].as_py().strip()):
            same = pc.equal(pc.utf8_trim_whitespace(self._cells[0]), label)
            if pc.sum(same).as_py() > 1:
                return
            self.reading.note(f"The closing row {label!r} of {self.name} was left out.")
            self._cells = self._cells.slice(0, len(self) - 1)

    def keep(self, rows: np.ndarray) -> None:
        """Keep the rows that are True."""
        self._cells = self._cells.filter(pa.array(rows))

    def has_few_values(self, column: int, most: int) -> bool:
        """Whether a column has at most so many distinct values, none of them a list."""
        cells = self._cells[column]
        if pa.types.is_nested(cells.type):
            return False
        return all(len(pc.unique(part)) <= most for part in (cells.slice(0, 4 * most), cells))

    def _is_filler(self, column: int) -> bool:
        """Whether a column is empty, or the row numbers that pandas and R write."""
        values = self.numbers_if_any(column)
        if values is None:
            return False
        distinct = column == 0 and (values % 1 == 0).all() and len(np.unique(values)) == len(values)
        return bool(distinct or np.isnan(values).all()) or self._file is None

    def numbers(self, column: int) -> np.ndarray:
        """A column as doubles, with NaN where a value is missing."""
        cells = self._cells[column]
        if pa.types.is_duration(cells.type):
            return cells.to_pandas().dt.total_seconds().to_numpy()
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        textual = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
        if not textual or (self.reading.decimal or self._marks) in (".", ""):
            with contextlib.suppress(pa.ArrowException):
                return _doubles(cells.chunks, lambda chunk: chunk)
        if not textual:
            raise DataError(
                f"{self.name}: {self._cells.column_names[column]} holds {cells.type}, not "
                "numbers: save one number in each row"
            )
        mark = self._decimal_mark(column, cells)
        try:
            return _doubles(cells.chunks, lambda chunk: _cleaned(chunk, mark))
        except pa.ArrowInvalid:
            bad = next(filter(None, (_first_bad(chunk, mark) for chunk in cells.chunks)))
            raise _NotNumbers(self, column, bad) from None

    def numbers_if_any(self, column: int) -> np.ndarray | None:
        """`numbers`, or None for a column of words."""
        cells = self._cells[column]
        if pa.types.is_nested(cells.type) or pa.types.is_timestamp(cells.type):
            return None
        try:
            return self.numbers(column)
        except _NotNumbers:
            numeric = pc.match_substring_regex(cells.cast(pa.string()), r"^\s*[-+\d.,eE]*\d\s*$")
            if pc.mean(numeric).as_py() > 0.25:
                raise
        except DataError:
            if pa.types.is_string(cells.type):
                raise
        return None

    def categories(self, column: int) -> pd.Series:
        """A column of labels, each kept once, so that millions of rows take little room."""
        cells = self._cells[column]
        if pa.types.is_nested(cells.type):
            raise DataError(f"{self.name}: {self.headings[column]} must have one value in a row")
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        distinct = pc.unique(cells)
        given = [value if str(value).strip() else None for value in distinct.to_pylist()]
        codes, labels = pd.factorize(tidy_labels(given), sort=True)
        rows = [pc.index_in(chunk, distinct).to_numpy() for chunk in cells.chunks]
        codes = np.concatenate([codes.astype(np.int32)[own] for own in rows])
        return pd.Series(pd.Categorical.from_codes(codes, pd.Index(labels.tolist())))

    def labels(self, column: int) -> pd.Series:
        """A column as whole numbers or text, with gaps where it is empty."""
        return tidy_labels(self.categories(column))

    def values(self, column: int) -> Any:
        """A column of conditions: numbers, truth values or text, whichever it holds."""
        try:
            numbers = self.numbers_if_any(column)
        except _NotNumbers:
            numbers = None
        if pa.types.is_nested(self._cells[column].type):
            return [str(value) for value in self._cells[column].to_pylist()]
        cells = self._cells[column]
        if numbers is not None and pa.types.is_string(cells.type) and _any(cells, r"^\s*0\d"):
            # 01 and 1 are two labels.
            known = pc.utf8_trim_whitespace(cells.filter(pa.array(~np.isnan(numbers))))
            if len(pc.unique(known)) > len(np.unique(numbers[~np.isnan(numbers)])):
                numbers = None
        if numbers is not None and not pa.types.is_boolean(cells.type):
            whole = (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()
            return numbers.astype(np.int64) if whole else numbers
        labels = self.labels(column)
        lower = labels.astype(str).str.lower()
        return lower == "true" if lower.isin(["true", "false"]).all() else labels

    def where(self, column: int, value: str) -> str:
        """The file, and if it is text the line, that has a value."""
        return self._file.where(column, value) if self._file else self.name

    @functools.cached_property
    def _marks(self) -> str:
        """The decimal marks that the first rows leave no doubt about."""
        if self._file is None:
            return ""
        head = self._cells.slice(0, 2000).columns[:200]
        cells = pc.utf8_trim_whitespace(pa.chunked_array([c for col in head for c in col.chunks]))
        return "".join(mark for mark in ".," if _any(cells, _sure_of(mark)))

    def _decimal_mark(self, column: int, cells: Any) -> str:
        if self.reading.decimal:
            return self.reading.decimal
        for chunk in map(pc.utf8_trim_whitespace, cells.chunks):
            if sure := [mark for mark in ".," if _any(chunk, _sure_of(mark))]:
                return sure[0]
        cells = pc.utf8_trim_whitespace(cells)
        doubtful = cells.filter(pc.match_substring_regex(cells, r"^[-+−]?\d{1,3}[.,]\d{3}$"))
        if not len(doubtful):
            return "."
        value = doubtful[0].as_py()
        mark, separator = value[-4], self._file.separator if self._file else None
        if mark in self._marks or not self._marks and (mark == "." or separator == ";"):
            return mark
        if self._marks and _any(cells, r"^\d{1,3}$"):
            return self._marks
        raise DataError(
            f"{self.where(column, value)}: in {value!r} the {mark!r} could mark decimals or "
            f"thousands: give --decimal {mark} or --decimal {_OTHER[mark]}"
        )


class _NotNumbers(DataError):
    def __init__(self, table: Table, column: int, value: str) -> None:
        super().__init__()
        self.table, self.column, self.value = table, column, value

    def __str__(self) -> str:
        # Finding the line reads the file again, so it waits until the message is shown.
        return (
            f"{self.table.where(self.column, self.value)}: {self.value[:60]!r} under "
            f"{self.table.headings.get(self.column)!r} is not a number: correct it or leave it "
            "empty (a unit goes in the heading; --decimal sets the decimal mark)"
        )


def _doubles(chunks: list[Any], prepare: Callable[[Any], Any]) -> np.ndarray:
    values, filled = np.empty(sum(map(len, chunks))), 0
    for chunk in chunks:
        doubles = prepare(chunk).cast(pa.float64(), safe=False)
        values[filled : filled + len(chunk)] = doubles.to_numpy(zero_copy_only=False)
        filled += len(chunk)
    return values


def _cleaned(cells: Any, mark: str) -> Any:
    if mark == "," and not pc.any(pc.match_substring(cells, ".")).as_py():
        with contextlib.suppress(pa.ArrowInvalid):
            return pc.replace_substring(cells, ",", ".").cast(pa.float64())
    cells = pc.replace_substring(pc.utf8_trim_whitespace(cells), "−", "-")
    cells = pc.if_else(pc.match_substring_regex(cells, _MISSING), "nan", cells)
    thousands = f"[{_OTHER[mark]} '’\u00a0\u202f]"
    grouped = pc.match_substring_regex(
        cells, rf"^[-+]?[1-9]\d?\d?({thousands}\d{{3}})+([{mark}]|$)"
    )
    if pc.any(grouped).as_py():
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, thousands, ""), cells)
    if mark == ",":
        cells = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    return cells


def _first_bad(cells: Any, mark: str) -> str | None:
    """Bisect for the first cell that is no number."""
    try:
        _cleaned(cells, mark).cast(pa.float64())
    except pa.ArrowInvalid:
        if len(cells) == 1:
            return cells[0].as_py().strip()
        half = len(cells) // 2
        return _first_bad(cells[:half], mark) or _first_bad(cells[half:], mark)
    return None


def _without_filler(cells: pa.Table) -> pa.Table:
    """Without empty rows, comments, and the headers that joining files leaves behind."""
    leading = list(zip(cells.column_names, cells.columns, strict=True))
    kept = []
    for batch in cells.to_batches():
        first = pc.utf8_trim(batch[0], " \t\ufeff\u00a0")
        comment, empty = pc.starts_with(first, "# "), pc.equal(first, "")
        again = pc.equal(first, leading[0][0])
        for number, (heading, _) in enumerate(leading[1:], 1):
            if not pc.any(pc.or_(empty, again)).as_py():
                break
            cell = pc.utf8_trim_whitespace(batch[number])
            empty = pc.and_(empty, pc.equal(cell, ""))
            again = pc.and_(again, pc.equal(cell, heading))
        filler = pc.or_(comment, empty if leading[0][0].isdigit() else pc.or_(empty, again))
        kept.append(batch.filter(pc.invert(filler)) if pc.any(filler).as_py() else batch)
    return pa.Table.from_batches(kept, cells.schema)


def _read_parquet(path: Path) -> pa.Table:
    with path.open("rb") as source, damage_refused(path, "not Parquet"):
        file = pq.ParquetFile(source, page_checksum_verification=True)
        check_size((file.metadata.num_rows, file.metadata.num_columns), str(path))
        cells = file.read(use_threads=False)
        cells.validate(full=True)
        return cells.rename_columns(cells.column_names)
