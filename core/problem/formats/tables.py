"""Finds a table's header below any title, and decides which layout the table has."""

import re
from collections.abc import Sequence
from itertools import pairwise

from bdoa.problem.errors import InstanceError, listed
from bdoa.problem.formats.cells import is_padding
from bdoa.problem.formats.columns import (
    BY_ELEMENT,
    PAIRS,
    PLAIN_SETS,
    SETS,
    is_numbered_element,
)
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Grid, Row
from bdoa.problem.formats.listing import read_listing
from bdoa.problem.formats.matrix import (
    SETS_IN_COLUMNS,
    SETS_IN_ROWS,
    all_marks,
    find_cost_row,
    mark,
    read_matrix,
)
from bdoa.problem.formats.named import (
    FOREIGN_COST,
    Role,
    is_number,
    mentions_cost,
    refuse_foreign_cost,
    role_of,
)
from bdoa.problem.formats.numbering import doubt_about_counts, lacks_corner

LAYOUTS = (SETS_IN_COLUMNS, SETS_IN_ROWS, SETS, PLAIN_SETS, PAIRS, BY_ELEMENT)
_HEADER_WITHIN = 20
_ROWS_JUDGED = 200
_COUNTS_ADVICE = "delete any counts, and name the columns in a header such as `set,elements`"


def has_known_header(grid: Grid) -> bool:
    """Where spaces separate the cells, every heading must be known, or a title could pass."""
    index = _known_header(grid.rows)
    return index is not None and (
        grid.delimiter != " " or all(map(role_of, grid.rows[index].cells))
    )


def looks_like_table(grid: Grid) -> bool:
    """False for prose and for bare numbers, which would read as a table of anything."""
    if has_known_header(grid):
        return True
    rows = _below_title(grid.rows)
    if is_numbered_matrix(rows, grid.delimiter):
        return True
    if grid.delimiter == " " or not rows:
        return False
    if 2 * sum(len(row.cells) > 1 for row in grid.rows) < len(grid.rows) - _HEADER_WITHIN // 4:
        return False
    named = sum(any(map(str.isalpha, row.cells[0])) and len(row.cells) > 1 for row in rows)
    bare_matrix = len(rows[0].cells) > 2 and all(all_marks(row.cells) for row in rows)
    headed = len(rows) > 1 and not rows[0].cells[0] and bool(rows[1].cells[0])
    return 2 * named > len(rows) - 1 + (len(rows) < 3) or bare_matrix or headed or _has_costs(rows)


def is_numbered_matrix(rows: Sequence[Row], delimiter: str) -> bool:
    """Are these rows of marks, perhaps below a header and behind a column of numbers?"""
    below = rows[1:_ROWS_JUDGED]
    below = below[:-1] if len(below) > 3 else below  # a sample may end inside a line
    body = [row.cells for row in below]
    if not body or not all(is_number(cells[0]) or all_marks(cells[:1]) for cells in body):
        return False
    width = len(rows[0].cells) + lacks_corner(rows[0], below)
    if width < 2 or any(len(cells) > width for cells in body):
        return False
    marks = [mark(cell) for cells in body for cell in cells[width > 2 :]]
    is_full = all(len(cells) == width for cells in body) or any("" in cells for cells in body)
    return is_full and True in marks and None not in marks


def read_table(grid: Grid, format: str | None, priced: frozenset[str]) -> Draft:
    refuse_foreign_costs(grid.rows)
    index = _known_header(grid.rows)
    rows = _below_title(grid.rows) if index is None else grid.rows[index:]
    if format in (SETS_IN_COLUMNS, SETS_IN_ROWS) and not rows:
        rows = grid.rows
    if not rows:
        raise InstanceError("line 1: no line has two cells, so this is not a table")
    if index and (costs := find_cost_row(grid.rows[:index])):
        rows = [rows[0], costs, *rows[1:]]
    header = None if index is None else _without_unnamed(rows[0])
    rows = [header or rows[0], *rows[1:]]
    if format in (SETS_IN_COLUMNS, SETS_IN_ROWS) or (
        not format
        and (_is_matrix(header, rows) or (not header and is_numbered_matrix(rows, grid.delimiter)))
    ):
        is_header = header and any(map(role_of, header.cells))  # else it may be a title
        rows = rows if is_header else _from_header(rows)
        draft = read_matrix(rows, grid.delimiter, format, priced)
    elif not (header or format) and (len(rows) == 1 or all(is_number(r.cells[0]) for r in rows)):
        formats = (*LAYOUTS, "set-per-line") if grid.delimiter else LAYOUTS  # no sheet has lines
        raise InstanceError(
            f"line {rows[0].line}: a table of one line or of bare numbers needs a header, "
            f"or --format with one of {', '.join(formats)}"
        )
    else:
        draft = read_listing(header, rows[1:] if header else rows, grid.delimiter, format, priced)
        if re.fullmatch(r"[^,]+,[1-9]\d*" if header else r"[mn],\d+", ",".join(rows[0].cells)):
            draft.doubts.append(f"line {rows[0].line} may hold a count: {_COUNTS_ADVICE}")
        elif not header and (doubt := doubt_about_counts(rows)):
            draft.doubts.append(f"{doubt}: {_COUNTS_ADVICE}")
    read = {row.line for row in rows}
    for row in grid.rows:
        if row.line not in read:
            # Above a table of numbers, a lone number may be a count rather than a title.
            judged = row.cells if is_number(rows[0].cells[0]) else row.cells[1:]
            is_prose = len(row.cells) <= 2 and not any(map(is_number, judged))
            said = f"line {row.line} is passed over as a title: {listed(row.cells)}"
            (draft.notes if is_prose else draft.doubts).append(said)
    return draft


def refuse_foreign_costs(rows: Sequence[Row]) -> None:
    """Check each word that stands above a number, or that starts a row of numbers."""
    for row, below in pairwise(rows[:_HEADER_WITHIN]):
        for index, cell in enumerate(row.cells if len(row.cells) > 1 else ()):
            if is_number(below.cell(index)) and len(below.cells) > 1:
                refuse_foreign_cost(cell, f"line {row.line}: ")
    for row in (row for row in rows if FOREIGN_COST.search(row.cells[0])):
        if len(row.cells) > 1 and all(map(is_number, row.cells[1:])):
            refuse_foreign_cost(row.cells[0], f"line {row.line}: ")


def _without_unnamed(header: Row) -> Row:
    """pandas heads a nameless column `Unnamed: 3`."""
    cells = [re.sub(r"^Unnamed: \d+$", "", cell) for cell in header.cells]
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return Row(header.line, cells)


def may_be_instance(grid: Grid) -> bool:
    return has_known_header(grid) or _has_costs(grid.rows)


def _has_costs(rows: Sequence[Row]) -> bool:
    return find_cost_row(rows) is not None


def _known_header(rows: Sequence[Row]) -> int | None:
    """Return the index of the early row with the most known words, if it can be a header."""
    best, best_score, widest = None, (0.0, 0), 1
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if len(row.cells) < 2 or _has_costs([row]):
            continue
        known = sum(1.0 if role_of(cell) else 0.5 * mentions_cost(cell) for cell in row.cells)
        # A row of data may hold one such word as a name, but is no wider than the rows above it.
        is_widest = len(row.cells) > widest
        is_data = any(map(is_number, row.cells[1:])) and len(row.cells) <= 3 and known < 1
        if known and not is_data and (is_widest or known >= 2):
            score = (known, len(row.cells))
            if best is None or (is_widest and known >= 1) or score > best_score:
                best, best_score = index, score
        if any(map(is_number, row.cells[1:])) and (best is not None or widest > 1):
            break
        widest = max(widest, len(row.cells))
    return best


def _below_title(rows: list[Row]) -> list[Row]:
    return rows[next((i for i, row in enumerate(rows) if len(row.cells) > 1), len(rows)) :]


def _from_header(rows: list[Row]) -> list[Row]:
    """Drop titles of several cells: they are narrower than the matrix, and not made of marks."""
    width = max(len(row.cells) for row in rows)
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if len(row.cells) == width and (not index or not all_marks(row.cells[1:])):
            return rows if _has_costs([row]) else rows[index:]
        if all_marks(row.cells[1:]) or _has_costs([row]):
            break
    return rows


def _is_matrix(header: Row | None, rows: list[Row]) -> bool:
    if header and any(role_of(cell) in (Role.ELEMENT, Role.ELEMENTS) for cell in header.cells[1:]):
        return False
    first = header or _from_header(rows)[0]
    body = [row for row in rows if row.line > first.line][:_ROWS_JUDGED]
    headings = {
        index: cell
        for index, cell in enumerate(first.cells)
        if index and cell and not role_of(cell) and not mentions_cost(cell)
    }
    cells = [cell for row in body for index in headings if (cell := row.cell(index))]
    marks = [mark(cell) for cell in cells if not is_padding(cell)]
    if marks.count(None) < 2:  # then padding is no sign of a list
        marks = [
            mark(cell) for cell in cells if cell == "-" or not is_padding(cell) or None not in marks
        ]
    if _has_costs(rows) and (header or None not in marks or len(headings) > 1):
        return True
    if header is None:
        return not first.cells[0] or (len(headings) > 1 and 2 * marks.count(None) < len(marks))
    if len(headings) == 2 and mentions_cost(header.cells[0]) and set(marks) == {None}:
        return False  # the two columns of pairs
    if len(headings) > 1 and not all(map(is_numbered_element, headings.values())):
        return True
    if any(len(row.cells) > len(header.cells) for row in body):
        return False
    return 4 * marks.count(None) < len(marks)
