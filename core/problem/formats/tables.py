"""Finds a table's header below any title, and decides which layout the table has."""

import re
from collections.abc import Sequence
from itertools import dropwhile, pairwise

from bdoa.problem.errors import InstanceError, listed
from bdoa.problem.formats.cells import is_padding
from bdoa.problem.formats.columns import BY_ELEMENT, NUMBERED, PAIRS, PLAIN_SETS, SETS
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Grid, Row
from bdoa.problem.formats.listing import read_listing
from bdoa.problem.formats.matrix import (
    ORIENTATIONS,
    SETS_IN_COLUMNS,
    all_marks,
    find_cost_row,
    lacks_corner,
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

LAYOUTS = (*ORIENTATIONS, SETS, PLAIN_SETS, PAIRS, BY_ELEMENT)
_HEADER_WITHIN = 20
_ROWS_JUDGED = 200


def has_known_header(grid: Grid) -> bool:
    """Where spaces separate the cells, every heading must be known, or a title could pass."""
    index = _known_header(grid.rows)
    return index is not None and (
        grid.delimiter != " " or all(map(role_of, grid.rows[index].cells))
    )


def looks_like_table(grid: Grid) -> bool:
    """False for prose and for bare numbers, which would read as a table of anything."""
    rows = _below_title(grid.rows)
    is_matrix = find_sizes(grid.rows) or is_bare_matrix(rows)
    if has_known_header(grid) or is_matrix or find_cost_row(rows):
        return True
    named = sum(len(row.cells) > 1 and any(map(str.isalpha, "".join(row.cells))) for row in rows)
    return grid.delimiter != " " and len(rows) > 1 and 2 * named > len(rows)


def is_bare_matrix(rows: Sequence[Row]) -> bool:
    """Are these rows of marks, apart from the first row and the first column?"""
    body = [row.cells for row in rows[1:_ROWS_JUDGED]]
    body = body[:-1] if len(body) > 3 else body  # a sample may end inside a line
    marks = {mark(cell) for cells in body for cell in cells[1:]}
    if True not in marks or None in marks:
        return False
    width = len(rows[0].cells) + lacks_corner(rows[0], rows[1 : len(body) + 1])
    is_full = {*map(len, body)} == {width} or any("" in cells for cells in body)
    return is_full and all(is_number(cells[0]) or all_marks(cells[:1]) for cells in body)


def read_table(grid: Grid, format: str | None, priced: frozenset[str]) -> Draft:
    refuse_foreign_costs(grid.rows)
    if format in (None, SETS_IN_COLUMNS) and (sized := find_sizes(grid.rows)):
        return _read_sized(*sized, grid.delimiter)
    index = _known_header(grid.rows)
    rows = _below_title(grid.rows) if index is None else grid.rows[index:]
    if not rows and format not in ORIENTATIONS:
        raise InstanceError("line 1: no line has two cells, so this is not a table")
    rows = [_without_unnamed(rows[0]), *rows[1:]] if rows else grid.rows
    if index and (costs := find_cost_row(grid.rows[:index])):
        rows.insert(1, costs)
    # Above a matrix, a row with a word such as `Costs` in a longer text is a title.
    matrix = rows if any(map(role_of, rows[0].cells)) else _from_header(rows)
    is_matrix = _is_matrix(matrix, False) if index is None else _is_matrix(rows, True)
    if format in ORIENTATIONS or (not format and is_matrix):
        draft = read_matrix(rows := matrix, grid.delimiter, format, priced)
    else:
        draft = read_listing(rows, index is not None, grid.delimiter, format, priced)
        if len(rows[0].cells) == 2 < len(rows[-1].cells) and rows[0].cells[1].isdecimal():
            draft.doubts.append(f"line {rows[0].line} may hold counts: delete it if so")
    read = {row.line for row in rows}
    for row in (row for row in grid.rows if row.line not in read):
        # Above a table of numbers, a lone number may be a count rather than a title.
        judged = row.cells if is_number(rows[0].cells[0]) else row.cells[1:]
        is_prose = len(row.cells) <= 2 and not any(map(is_number, judged))
        said = f"line {row.line} is passed over as a title: {listed(row.cells)}"
        (draft.notes if is_prose else draft.doubts).append(said)
    return draft


def find_sizes(rows: Sequence[Row]) -> tuple[int, list[Row]] | None:
    """Find two sizes above a line of costs and a 0/1 matrix. Return its height, and those rows."""
    rows = list(dropwhile(lambda row: not is_number(row.cells[0]), rows))
    lines = 1 if rows and len(rows[0].cells) == 2 else 2
    sizes = [cell for row in rows[:lines] for cell in row.cells]
    if len(rows) < lines + 2 or len(sizes) != 2 or not all(map(str.isdecimal, sizes)):
        return None
    costs, *body = rows = rows[lines:]
    width = len(costs.cells)
    is_matrix = all(all_marks(row.cells) for row in body[:_ROWS_JUDGED])
    if not (is_matrix and str(width) in sizes and all(map(is_number, costs.cells))):
        return None
    height = sum(map(int, sizes)) - width
    # A first line of 0s and 1s is a row of the matrix, unless the height leaves it over.
    return None if all_marks(costs.cells) and len(body) < height else (height, rows)


def _read_sized(height: int, rows: list[Row], delimiter: str) -> Draft:
    costs, *body = rows
    if len(body) != height:
        raise InstanceError(f"line {rows[-1].line}: the matrix has {len(body)} rows, not {height}")
    if delimiter == " " and (odd := [row for row in body if len(row.cells) != len(costs.cells)]):
        raise InstanceError(f"line {odd[0].line}: the row does not have {len(costs.cells)} cells")
    named = [Row(row.line, [str(number), *row.cells]) for number, row in enumerate(body, 1)]
    headed = Row(costs.line, ["cost", *costs.cells])
    return read_matrix([headed, *named], delimiter, SETS_IN_COLUMNS, frozenset())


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


def _known_header(rows: Sequence[Row]) -> int | None:
    """Return the index of the early row with the most known words, if it can be a header."""
    best, best_score, widest = None, (0.0, 0), 1
    for index, row in enumerate(rows[:_HEADER_WITHIN]):
        if len(row.cells) < 2 or find_cost_row([row]):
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
            return rows if find_cost_row([row]) else rows[index:]
        if all_marks(row.cells[1:]) or find_cost_row([row]):
            break
    return rows


def _is_matrix(rows: list[Row], has_header: bool) -> bool:
    """It is one if its headings are names of their own, or if most of their cells are marks."""
    top, *body = rows[:_ROWS_JUDGED]
    if has_header and {Role.ELEMENT, Role.ELEMENTS} & {*map(role_of, top.cells[1:])}:
        return False
    headings = {
        index: cell
        for index, cell in enumerate(top.cells)
        if index and cell and not role_of(cell) and not mentions_cost(cell)
    }
    cells = (row.cell(index) for row in body for index in headings)
    marks = [mark(cell) for cell in cells if cell and not is_padding(cell)]
    if len(headings) == 2 and mentions_cost(top.cells[0]) and {*marks} == {None}:
        return False  # the two columns of pairs
    are_names = len(headings) > 1 and not all(map(NUMBERED.fullmatch, headings.values()))
    if find_cost_row(rows) or (are_names if has_header else not top.cells[0]):
        return True
    is_narrow = any(len(row.cells) > len(top.cells) + (not has_header) for row in body)
    return not is_narrow and 4 * marks.count(None) < len(marks)
