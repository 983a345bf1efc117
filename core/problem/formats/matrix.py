"""A table that is a 0/1 matrix, with names and a cost row or column."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from bdoa.problem.formats.faults import UnclearError, quoted
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.named import (
    Role,
    build,
    is_number,
    is_total,
    mentions_cost,
    parse_costs,
    role_of,
)
from bdoa.problem.instance import Instance, InstanceError, Label

SETS_IN_COLUMNS, SETS_IN_ROWS = "matrix-columns", "matrix-rows"
_ONE = re.compile(r"1([.,]0*)?(e[+-]?0+)?|[xy×✓✔]|true|yes|wahr|vrai|verdadero", re.IGNORECASE)
_ZERO = re.compile(r"(0([.,]0*)?(e[+-]?0+)?|[-–n]|false|no|falsch|faux|falso)?", re.IGNORECASE)


@lru_cache(maxsize=256)
def mark(cell: str) -> bool | None:
    """Return what a cell of a matrix says, or None if it says neither 0 nor 1."""
    return True if _ONE.fullmatch(cell) else False if _ZERO.fullmatch(cell) else None


def all_marks(cells: Sequence[str]) -> bool:
    return None not in map(mark, cells)


def find_cost_row(rows: Sequence[Row]) -> Row | None:
    found = [
        row
        for row in rows
        if mentions_cost(row.cells[0])
        and 2 * sum(map(is_number, row.cells[1:])) >= len(row.cells) - 1 > 0
        and _holds_costs(row.cells[0], row.cells[1:])
    ]
    if len(found) > 1:
        raise InstanceError(f"line {found[1].line}: a second row of costs")
    return found[0] if found else None


def find_cost_column(header: Row, body: Sequence[Row]) -> int | None:
    found = [
        index
        for index, heading in enumerate(header.cells)
        if mentions_cost(heading)
        and (index > 0 or all(is_number(row.cells[0]) for row in body[:1]))
        and _holds_costs(heading, [row.cell(index) for row in body])
    ]
    if len(found) > 1:
        raise InstanceError(f"line {header.line}: two columns of costs")
    return found[0] if found else None


def _holds_costs(heading: str, cells: Sequence[str]) -> bool:
    """`Price Street` over 0s and 1s is a name; `Cost` and `Cost (EUR)` are costs over anything."""
    return role_of(re.sub(r"[(\[].*", "", heading)) is Role.COST or not all_marks(cells)


def read_matrix(
    rows: list[Row], delimiter: str, name: str, format: str | None
) -> tuple[Instance, str]:
    """Read rows that start with the header, if there is one. Return the format too."""
    cost_row = find_cost_row(rows)
    body = [row for row in rows if row is not cost_row]
    header = body.pop(0) if body and _is_header(body[0], body[1:]) else None
    if not body:
        raise InstanceError(f"line {rows[-1].line}: the file ends before the matrix")
    width = len(header.cells) if header else max(len(row.cells) for row in rows)
    if wide := next((row for row in rows if len(row.cells) > width), None):
        raise InstanceError(f"line {wide.line}: {len(wide.cells)} cells under a header of {width}")
    cost_column = find_cost_column(header, body) if header else None
    columns = [index for index in range(width) if index != cost_column]
    if not columns:
        raise InstanceError(f"line {rows[0].line}: the matrix has no columns")
    if header and header.cells[columns[0]] and all_marks([row.cell(columns[0]) for row in body]):
        columns.sort(key=lambda index: not _holds_names(header, body, index))  # names come later
    corner = header.cells[columns[0]] if header else None
    if _is_totals_row(body, columns):
        body.pop()
    if header and _is_totals_column(header, body, columns):
        columns.pop()
    is_named = corner == "" or role_of(corner or "") or cost_row
    row_names: Sequence[Label] = range(1, len(body) + 1)
    if is_named or not all_marks([row.cell(columns[0]) for row in body]):
        name_column = columns.pop(0)
        row_names = _names([(row.line, row.cell(name_column)) for row in body])
    column_names: Sequence[Label] = range(1, len(columns) + 1)
    if header:
        columns = [
            index
            for index in columns
            if (header.cells[index] or any(row.cell(index) for row in rows))
            and role_of(header.cells[index]) is not Role.NOTE
        ]
        column_names = _names([(header.line, header.cells[index]) for index in columns])
    ones = [_ones(row, columns, column_names) for row in body]
    format = _orientation(rows[0].line, corner, bool(cost_row), cost_column is not None, format)

    by_column: list[list[Label]] = [[] for _ in columns]
    for row_name, marked in zip(row_names, ones, strict=True):
        for position in marked:
            by_column[position].append(row_name)
    if format == SETS_IN_COLUMNS:
        sets, elements, members = column_names, row_names, by_column
        bare = [(row.line, row_names[i]) for i, row in enumerate(body) if not ones[i]]
        cells = [(cost_row.line, cost_row.cell(index)) for index in columns] if cost_row else []
    else:
        sets, elements = row_names, column_names
        members = [[column_names[position] for position in marked] for marked in ones]
        bare = [(rows[0].line, elements[i]) for i, found in enumerate(by_column) if not found]
        cells = [] if cost_column is None else [(row.line, row.cell(cost_column)) for row in body]
    if bare:
        raise InstanceError(f"line {bare[0][0]}: element {quoted(bare[0][1])} is in no set")
    costs = parse_costs([(at, str(sets[i]), text) for i, (at, text) in enumerate(cells)], delimiter)
    return build(name, sets, members, costs or None, elements), format


def _holds_names(header: Row, body: Sequence[Row], index: int) -> bool:
    if role_of(header.cells[index]) is Role.NOTE or not header.cells[index]:
        return False
    return all(mark(cell := row.cell(index)) is None and not is_number(cell) for row in body)


def _adds_up(total: str, cells: Iterable[str]) -> bool:
    return total.removesuffix(".0") == str(sum(mark(cell) is True for cell in cells))


def _is_totals_row(body: Sequence[Row], columns: Sequence[int]) -> bool:
    """A last row `Total` is no set or element if it does hold the sums. So with a column."""
    *above, last = body
    return (
        bool(above)
        and is_total(last.cell(columns[0]))
        and all(_adds_up(last.cell(i), (row.cell(i) for row in above)) for i in columns[1:])
    )


def _is_totals_column(header: Row, body: Sequence[Row], columns: Sequence[int]) -> bool:
    return (
        len(columns) > 2
        and is_total(header.cells[columns[-1]])
        and all(_adds_up(row.cell(columns[-1]), map(row.cell, columns[1:-1])) for row in body)
    )


def _is_header(row: Row, below: Sequence[Row]) -> bool:
    if role_of(row.cells[0]) or not all_marks(row.cells[1:]):
        return True
    # Columns may be named like marks, as in `,0,1` or `,x,y`, but then the rows have names.
    return not row.cells[0] and all(other.cells[0] for other in below) and all(row.cells[1:])


def _names(cells: Sequence[tuple[int, str]]) -> list[str]:
    seen: dict[str, None] = {}
    for line, text in cells:
        if not text or text in seen:
            cause = f"the name {quoted(text)} is used twice" if text else "a name is missing"
            raise InstanceError(f"line {line}: {cause}")
        seen[text] = None
    return list(seen)


def _ones(row: Row, columns: Sequence[int], names: Sequence[Label]) -> list[int]:
    marked = []
    for position, index in enumerate(columns):
        if index >= len(row.cells):
            break
        if (value := mark(row.cells[index])) is None:
            raise InstanceError(
                f"line {row.line}: {quoted(row.cells[index])} under {quoted(names[position])} is "
                "not 0 or 1 (a row or column of costs is named `cost`)"
            )
        if value:
            marked.append(position)
    return marked


def _orientation(
    line: int, corner: str | None, cost_row: bool, cost_column: bool, format: str | None
) -> str:
    """Costs belong to sets; without costs, the first column's heading may say what it names."""
    if cost_row and cost_column:
        raise InstanceError(f"line {line}: there is both a row and a column of costs")
    if cost_row or cost_column:
        found = SETS_IN_COLUMNS if cost_row else SETS_IN_ROWS
        if format not in (None, found):
            raise InstanceError(f"line {line}: the place of the costs makes this {found}")
        return found
    if format:
        return format
    if role_of(corner or "") in (Role.ELEMENT, Role.ELEMENTS):
        return SETS_IN_COLUMNS
    if role_of(corner or "") is Role.SET:
        return SETS_IN_ROWS
    raise UnclearError(
        f"line {line}: without a row or column named `cost`, the matrix's orientation is unclear: "
        f"pass --format {SETS_IN_COLUMNS} if each column is a set, or --format {SETS_IN_ROWS}"
    )
