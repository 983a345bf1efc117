"""Turns delimited text or a workbook into rows of trimmed cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from bdoa.problem.errors import InstanceError
from bdoa.problem.formats import faults
from bdoa.problem.formats.cells import depth
from bdoa.problem.formats.faults import check_bytes, check_size
from bdoa.problem.formats.named import role_of

SAMPLE_BYTES = 2**16
_DELIMITERS = "\t;,|"
_COMMENT = re.compile(r"(#+|//|%)(\s+|$)")
_OPENING = re.compile(r"[(\[{]")
_SHEET_ROWS = 2**20


class Row(NamedTuple):
    line: int
    cells: list[str]  # never ends in an empty cell

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    delimiter: str  # a space if the text has no other; empty for a sheet


def split_text(content: bytes, *, sample: bool = False) -> Grid:
    """Split CSV or TSV. With `sample`, split only the start, and forgive a broken quote."""
    text = content[:SAMPLE_BYTES].decode(errors="ignore") if sample else content.decode()
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _find_delimiter(text[:SAMPLE_BYTES])
    if delimiter not in _DELIMITERS:
        lines = enumerate((line.split() for line in text.split("\n")), 1)
        return Grid(_tidy(lines, " "), " ")
    check_size(entries=text.count(delimiter))
    if '" ' in text:
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|\n|$)', '"', text)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a cell may hold a whole set
    return Grid(_tidy(_records(text, delimiter, strict=not sample), delimiter), delimiter)


def _records(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InstanceError(
            f"line {line}: a quoted cell is not closed properly ({error})"
        ) from None


def _find_delimiter(sample: str) -> str:
    """Take the one that most lines have and, on a tie, the one that comes first in them."""
    unquoted = re.sub(r'"[^"]*"', "q", sample).split("\n")
    lines = [line for line in unquoted if not _COMMENT.match(line)]
    firsts = [found[0] for line in lines if (found := re.search(f"[{_DELIMITERS}]", line.strip()))]
    if not firsts:
        return " "
    return max(
        _DELIMITERS,
        key=lambda mark: (mark in firsts, sum(mark in line for line in lines), firsts.count(mark)),
    )


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Put together what the delimiter cut inside brackets, as in an unquoted `(0,1)` or `{a,b}`."""
    joined: list[str] = []
    held: list[str] = []
    level = 0
    for cell in cells:
        if held or len(cell) > 1 or delimiter == " ":  # a bracket alone may be an element
            level += depth(cell)
        held.append(cell)
        if level <= 0:
            joined.append(delimiter.join(held))
            held, level = [], 0
    return joined + held


def _tidy(records: Iterable[tuple[int, list[str]]], delimiter: str) -> list[Row]:
    """Trim cells. Drop blank rows, comments, and blank columns to the left of the table."""
    rows: list[Row] = []
    for line, raw in records:
        cells = [cell.strip() for cell in raw]
        if _OPENING.search("".join(cells)):
            cells = _rejoined(cells, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if not cells or (len(cells) == 1 and cells[0].startswith(("#", "//", "```"))):
            continue
        if comment := _COMMENT.match(cells[0]):
            cells[0] = cells[0][comment.end() :]
            # A header may be written as a comment, and `#` alone may head a column of numbers.
            is_header = all(map(role_of, cells if cells[0] else cells[1:2])) and len(cells) > 1
            if rows or not is_header:
                continue
        rows.append(Row(line, cells))
    indents = [next(i for i, cell in enumerate(row.cells) if cell) for row in rows]
    wide = [i for i, row in zip(indents, rows, strict=True) if len(row.cells) > i + 1]
    if margin := min(wide, default=0):
        rows = [Row(row.line, row.cells[min(margin, len(row.cells) - 1) :]) for row in rows]
    return rows


def split_workbook(data: bytes) -> tuple[dict[str, Grid], list[str]]:
    """Return the visible sheets that are not blank, by title, and the hidden ones' titles."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(part.file_size for part in archive.infolist()), "the file expands past")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            grids = {
                sheet.title: Grid(_tidy(_sheet_records(sheet, formulas[sheet.title]), ","), "")
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            }
            hidden = [sheet.title for sheet in values.worksheets if sheet.title not in grids]
    except InstanceError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InstanceError(f"not a readable xlsx workbook ({error})") from None
    return {title: grid for title, grid in grids.items() if grid.rows}, hidden


def _sheet_records(values: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    values.reset_dimensions()  # the size that a sheet declares is often wrong
    formulas.reset_dimensions()
    count = 0
    for line, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        count += len(row)
        if line > _SHEET_ROWS or count > faults.MAX_ENTRIES:
            raise InstanceError(f"line {line}: the sheet is over the limit of rows or cells")
        for cell, source in zip(row, written, strict=True):
            unsaved = source.data_type == "f" and cell.value is None and cell.data_type == "n"
            if unsaved or cell.data_type == "e":
                cause = "a formula with no saved value" if unsaved else f"the error {cell.value}"
                raise InstanceError(f"line {line}: cell {source.coordinate} holds {cause}")
        yield line, [_cell_text(cell.value) for cell in row]


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else unicodedata.normalize("NFC", str(value).replace("\xa0", " "))
