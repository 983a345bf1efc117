"""A table that is a 0/1 matrix, with names and a cost row or column."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import is_padding
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.named import (
    FLAGS,
    Role,
    flag,
    is_number,
    is_total,
    mentions_cost,
    parse_costs,
    role_of,
)
from bdoa.problem.incidence import incidence
from bdoa.problem.labels import Label

ORIENTATIONS = SETS_IN_COLUMNS, SETS_IN_ROWS = "matrix-columns", "matrix-rows"
_BY_CORNER: dict[Role | None, str] = {
    Role.ELEMENT: SETS_IN_COLUMNS,
    Role.ELEMENTS: SETS_IN_COLUMNS,
    Role.SET: SETS_IN_ROWS,
}
# Spreadsheets save TRUE and FALSE in the language of their menus.
_ONE = re.compile(r"1([.,]0*)?(e[+-]?0+)?|[xy×✓✔]|true|yes|wahr|vrai|verdadero", re.IGNORECASE)
_ZERO = re.compile(r"(0([.,]0*)?(e[+-]?0+)?|[-–n]|false|no|falsch|faux|falso)?", re.IGNORECASE)
_FLAG_ADVICE = "name a flag `required`, `forbidden` or `allowed`, and remove any other attribute"
# Headings that suggest a property of the sets or elements, rather than one of them.
_ATTRIBUTE = re.compile(
    r"(is|in|must|can)[ _].*|.*\?|(in)?active|(en|dis)abled|fixed|locked|open|closed|existing|keep"
    r"|optional|selected|chosen|used?|included?|status|flag|priority|capacity|demand|needed|rhs"
    r"|requirement|count|size|index|totals?|sum|solution",
    re.IGNORECASE,
)


@lru_cache(maxsize=256)
def mark(cell: str) -> bool | None:
    """Return what a cell of a matrix says, or None if it says neither 0 nor 1."""
    if _ONE.fullmatch(cell):
        return True
    return False if _ZERO.fullmatch(cell) or (is_padding(cell) and cell != "?") else None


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
    """`Cost` and `Cost (EUR)` always head costs; `Price Street` does not, above 0s and 1s."""
    return role_of(re.sub(r"[(\[].*", "", heading)) is Role.COST or not all_marks(cells)


def read_matrix(
    rows: list[Row], delimiter: str, format: str | None, priced: frozenset[str]
) -> Draft:
    """Read rows that start with the header, if there is one."""
    cost_row, notes = find_cost_row(rows), []
    header, body = _header_and_body([row for row in rows if row is not cost_row])
    if not body:
        raise InstanceError(f"line {rows[-1].line}: the file ends before the matrix")
    width = len(header.cells) if header else max(len(row.cells) for row in rows)
    if wide := next((row for row in rows if len(row.cells) > width), None):
        raise InstanceError(f"line {wide.line}: {len(wide.cells)} cells under a header of {width}")
    top = header or Row(rows[0].line, [])
    cost_column = find_cost_column(top, body)
    columns = [
        index
        for index in range(width)
        if index != cost_column and (not (index and header) or any(r.cell(index) for r in rows))
    ]
    if remarks := [index for index in columns[1:] if role_of(top.cell(index)) is Role.NOTE]:
        notes.append(f"passed over: the column {listed([top.cells[i] for i in remarks])}")
    columns = [index for index in columns if index not in remarks]
    if not columns:
        raise InstanceError(f"line {top.line}: the matrix has no columns")
    if top.cell(columns[0]) and all_marks([row.cell(columns[0]) for row in body]):
        columns.sort(key=lambda index: not _holds_names(top, body, index))  # names come later
    corner = header.cells[columns[0]] if header else None
    if _is_totals_row(body, columns):
        notes.append(f"line {body.pop().line} holds totals")
    row_names: Sequence[Label] = range(1, len(body) + 1)
    firsts = [(row.line, row.cell(columns[0])) for row in body]
    if corner == "" or role_of(corner or "") or cost_row or not all_marks([c for _, c in firsts]):
        row_names, columns = _names(firsts), columns[1:]
    column_names: Sequence[Label] = range(1, len(columns) + 1)
    if header:
        if len(columns) > 1 and is_total(last := header.cells[columns[-1]]):
            raise InstanceError(
                f"line {header.line}: {quoted(last)} may hold totals: delete or rename the column"
            )
        column_names = _names([(header.line, header.cells[index]) for index in columns])
    ones = [_ones(row, columns, column_names) for row in body]
    by_name = [not priced.isdisjoint(map(str, names)) for names in (column_names, row_names)]
    has_costs = bool(cost_row), cost_column is not None
    if not (format or any(has_costs) or all(map(str.isdigit, priced))) and sum(by_name) == 1:
        format = ORIENTATIONS[by_name.index(True)]
    found = _orientation(top.line, corner, *has_costs, format)
    if found == SETS_IN_COLUMNS:
        sets, elements = column_names, row_names
        members: list[list[Label]] = [[] for _ in columns]
        for row_name, marked in zip(row_names, ones, strict=True):
            for position in marked:
                members[position].append(row_name)
        lines = {name: row.line for name, row in zip(row_names, body, strict=True)}
        cells = [(cost_row.line, cost_row.cell(index)) for index in columns] if cost_row else []
    else:
        sets, elements, lines = row_names, column_names, {}
        members = [[column_names[position] for position in marked] for marked in ones]
        cells = [] if cost_column is None else [(row.line, row.cell(cost_column)) for row in body]
    draft = _draft(sets, members, elements)
    costs = parse_costs([(at, str(sets[i]), text) for i, (at, text) in enumerate(cells)], delimiter)
    draft.format, draft.costs, draft.notes = found, costs or None, notes
    draft.place = lambda row: f"line {lines.get(draft.elements[row], top.line)}: "
    may_be_costs = all(map(is_number, map(str, sets))) and not _count_up(sets)
    if may_be_costs and not (costs or priced or role_of(corner or "")):
        draft.doubts.append(f"{listed(sets, 3)} are read as names: head them `set` or `cost`")
    if isinstance(row_names, range) and ["0", "1"] in (body[0].cells, [c for _, c in firsts]):
        draft.doubts.append("a first row or column `0, 1` is read as marks: make names of letters")
    if cost_row:
        draft.cost_source = f"the row {quoted(cost_row.cells[0])}"
    elif cost_column is not None:
        draft.cost_source = f"the column {quoted(top.cells[cost_column])}"
    return draft


def _header_and_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The first row is a header if it has more than marks, or stands above a column of names."""
    if not rows:
        return None, []
    top, *below = rows
    if lacks_corner(top, below):
        return Row(top.line, ["", *top.cells]), below
    # Columns may be named like marks, as in `,0,1` or `site,0,1`, but then the rows have names.
    is_corner = not top.cells[0] or not (is_number(top.cells[0]) or all_marks(top.cells[:1]))
    are_named = all(is_number(row.cells[0]) if top.cells[0] else row.cells[0] for row in below)
    has_corner = is_corner and are_named and all(top.cells[1:]) and bool(below)
    is_header = has_corner or role_of(top.cells[0]) or not all_marks(top.cells[1:])
    return (top, below) if is_header else (None, rows)


def _holds_names(header: Row, body: Sequence[Row], index: int) -> bool:
    are_words = all(mark(cell := row.cell(index)) is None and not is_number(cell) for row in body)
    return are_words or role_of(header.cell(index)) in (Role.SET, Role.NAME)


def lacks_corner(top: Row, below: Sequence[Row]) -> bool:
    """R, and pandas between spaces, write nothing above the rows' numbers."""
    are_wider = len(below) > 1 and all(len(row.cells) == len(top.cells) + 1 for row in below)
    are_names = _count_up(top.cells) or not (is_number(top.cells[0]) or role_of(top.cells[0]))
    return are_wider and are_names and _count_up([row.cells[0] for row in below])


def _count_up(names: Sequence[Label]) -> bool:
    texts = [str(name).removesuffix(".0") for name in names]
    return any(texts == [*map(str, range(start, start + len(texts)))] for start in (0, 1))


def _draft(sets: Sequence[Label], members: list[list[Label]], names: Sequence[Label]) -> Draft:
    """Tell the elements from flags such as `required`, which stand among them."""
    flags = {name: role for name in names if (role := role_of(str(name))) and role in FLAGS}
    if astray := [name for name in sets if role_of(str(name)) in FLAGS]:
        raise InstanceError(f"{listed(astray)} flags elements, but only sets can be flagged")
    kept = ([name for name in covered if name not in flags] for covered in members)
    matrix, elements = incidence(kept, [name for name in names if name not in flags])
    draft = Draft(matrix, None, sets, elements)
    for name, role in flags.items():
        flag(draft, role, [one for one, held in zip(sets, members, strict=True) if name in held])
    for kind, labels in (("an element", elements), ("a set", sets)):
        if odd := [name for name in labels if _ATTRIBUTE.fullmatch(str(name))]:
            draft.doubts.append(f"read as {kind}: {listed(odd)}; {_FLAG_ADVICE}")
    return draft


def _is_totals_row(body: Sequence[Row], columns: Sequence[int]) -> bool:
    """A last row `Total` is no set or element if it does hold the sums."""
    *above, last = body
    sums = (str(sum(mark(row.cell(i)) is True for row in above)) for i in columns[1:])
    stated = (last.cell(i).removesuffix(".0") for i in columns[1:])
    return bool(above) and is_total(last.cell(columns[0])) and [*sums] == [*stated]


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
                "not 0 or 1 (head costs `cost`, the sets' names `set`, and listed elements "
                "`elements` or `element 1`, `element 2`)"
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
    headed = _BY_CORNER.get(role_of(corner or ""))
    if cost_row or cost_column:
        found = SETS_IN_COLUMNS if cost_row else SETS_IN_ROWS
        if (format or (cost_column and headed) or found) != found:
            raise InstanceError(f"line {line}: the costs' place makes this --format {found}")
        return found
    if stated := format or headed:
        return stated
    raise InstanceError(
        f"line {line}: without a row or column named `cost`, the matrix's orientation is unclear: "
        f"pass --format {SETS_IN_COLUMNS} if each column is a set, or --format {SETS_IN_ROWS}"
    )
