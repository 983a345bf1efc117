"""Decides which column of a listing holds what, and says where that was assumed."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import top_level
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.named import (
    FLAGS,
    Role,
    is_number,
    mentions_cost,
    role_of,
    shape_of,
)

SETS, PLAIN_SETS, PAIRS, BY_ELEMENT = "sets", "plain-sets", "pairs", "by-element"
_SERVED = r"(customer|client|demand point|town|city|flight|skill|requirement)s?"
_SERVING = r"(depot|facilit(y|ie)|warehouse|station|supplier|crew|worker|test)s?"
_NUMBERED = re.compile(r"(element|item|member)[ _]?\d+", re.IGNORECASE)


class Columns(NamedTuple):
    name: int
    cost: int | None
    skipped: frozenset[int] = frozenset()  # notes, flags and line numbers
    role: Role | None = None  # ELEMENT or ELEMENTS, if a heading says so

    def element_cells(self, row: Row) -> list[str]:
        other = {self.name, self.cost, *self.skipped}
        return [cell for index, cell in enumerate(row.cells) if cell and index not in other]


def is_numbered_element(heading: str) -> bool:
    return _NUMBERED.fullmatch(heading) is not None


def names_elements_first(heading: Row) -> bool:
    """Under headings such as `customer,depot`, the rule that the set comes first would misread."""
    pattern = rf"{_SERVED}([ _]?(id|name))?,{_SERVING}([ _]?(id|name))?"
    return re.fullmatch(pattern, ",".join(heading.cells[:2]), re.IGNORECASE) is not None


def _have_one_cost(keys: Sequence[str], rows: Sequence[Row], cost: int) -> bool:
    """Does each key come with at most one cost?"""
    priced = {(key, row.cell(cost)) for key, row in zip(keys, rows, strict=True) if row.cell(cost)}
    return len(priced) == len({key for key, _ in priced})


def may_be_by_element(rows: Sequence[Row], columns: Columns) -> bool:
    """Could the column of elements hold the sets? With costs, each must keep one cost."""
    if columns.cost is None:
        return True
    cells = [columns.element_cells(row) for row in rows]
    if any(len(found) != 1 or len(top_level(found[0], ";,|")) > 1 for found in cells):
        return False
    seconds = [found[0] for found in cells]
    return len(set(seconds)) < len(seconds) and _have_one_cost(seconds, rows, columns.cost)


def sets_come_second(rows: Sequence[Row], columns: Columns, priced: frozenset[str]) -> bool:
    names = [row.cell(columns.name) for row in rows]
    if priced and priced.isdisjoint(names):
        cells = (cell for row in rows for cell in columns.element_cells(row))
        return any(priced.intersection([cell, *words_of(cell)]) for cell in cells)
    if columns.cost is None or _have_one_cost(names, rows, columns.cost):
        return False
    return may_be_by_element(rows, columns)


def doubts_about_columns(
    draft: Draft, heading: Row | None, rows: Sequence[Row], columns: Columns
) -> list[str]:
    """Return a doubt for each assumption about the columns that no heading confirms."""
    role = role_of(heading.cell(columns.name)) if heading else None
    if role is Role.SET or draft.format == BY_ELEMENT:
        return []
    doubts = []
    if columns.role is not None:  # as in `element,depots`
        are_lists = any(len(top_level(str(name), ";|,")) > 1 for name in draft.sets)
        is_open = are_lists and role is None and columns.name > 0
    else:
        is_open = draft.format == PAIRS or (heading is not None and role is None)
    if is_open and may_be_by_element(rows, columns):
        doubts.append(
            f"which column holds the sets? They are read as {listed(draft.sets, 3)}: head that "
            f"column `set` or pass --format {draft.format} if so; if not, --format {BY_ELEMENT}"
        )
    if heading is None and columns.cost is None:
        own = {(row.cells[0], cell) for row in rows for cell in row.cells[1:]}
        named = {*draft.sets}
        if both := [name for name in draft.elements if name in named and (name, name) not in own]:
            doubts.append(
                f"each line's first cell is read as the set's name, though {quoted(both[0])} is an "
                f"element too: pass --format {draft.format} if so, or --format set-per-line"
            )
    cells = [columns.element_cells(row) for row in rows]
    if columns.role is None and len(rows) > 1 and all(len(found) > 1 for found in cells):
        counts = Counter(cell for found in cells for cell in found)
        for place in (0, -1):
            column = [found[place] for found in cells]
            is_prose = all(counts[cell] == 1 for cell in column) and (
                all(" " in cell or "/" in cell for cell in column)
                or (len(rows) > 2 and max(counts.values()) > 1 and place == 0)
            )
            if is_prose or all(re.fullmatch("(?i)yes|no|true|false", cell) for cell in column):
                doubts.append(
                    f"read as elements: {listed(column, 3)}; head their column `notes` or "
                    f"`required` if they are none, or else pass --format {draft.format}"
                )
    return doubts


def element_name(cell: str) -> str:
    """A spreadsheet may write the element 7 as 7.0."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdigit() else cell


def from_header(header: Row, rows: Sequence[Row], format: str | None) -> Columns:
    roles = [role_of(cell) for cell in header.cells]
    costs = [index for index, cell in enumerate(header.cells) if mentions_cost(cell)]
    if len(costs) > 1:
        raise InstanceError(f"line {header.line}: two columns of costs")
    skipped = {index for index, role in enumerate(roles) if role in (Role.NOTE, *FLAGS)}
    if not header.cells[0] and {Role.SET, Role.NAME} & {*roles}:
        skipped.add(0)  # the line numbers that a data frame writes
    free = [index for index in range(len(roles)) if index not in {*costs, *skipped}]
    elements = [
        index
        for index in free
        if roles[index] in (Role.ELEMENT, Role.ELEMENTS) or is_numbered_element(header.cells[index])
    ]
    others = [index for index in free if index not in elements]
    if not others:
        raise InstanceError(f"line {header.line}: no column names the sets")
    name = min(others, key=lambda i: (roles[i] is not Role.SET, roles[i] is not Role.NAME))
    unknown = [index for index in others if index != name and header.cells[index]]
    if surplus := unknown[0 if elements else 1 :]:
        raise InstanceError(
            f"line {header.line}: what the column {quoted(header.cells[surplus[0]])} holds is "
            "unclear; name the columns `set`, `cost`, `elements` and `notes`"
        )
    if format == BY_ELEMENT:
        return Columns(free[0], costs[0] if costs else None, frozenset(skipped))
    if min(free) < name and header.cells[name].lower().endswith("sets") and (elements or not costs):
        raise InstanceError(
            f"line {header.line}: list each set's elements, not the reverse, or pass --format "
            f"{BY_ELEMENT}"
        )
    first = min(elements or unknown, default=len(roles))
    if first < len(roles) - 1 and roles[-1] is not None and len(elements) <= 1:
        for row in rows:  # the elements cannot run on past a later column
            if len(row.cells) > len(roles):
                raise InstanceError(f"line {row.line}: more cells than the header has")
    role = roles[first] if elements else None
    return Columns(name, costs[0] if costs else None, frozenset(skipped), role)


def is_unknown_header(rows: Sequence[Row], format: str | None, priced: frozenset[str]) -> bool:
    """Decide whether a first row with no known word is a header or a set."""
    first, rest = rows[0], rows[1:]
    if not rest or any(map(is_number, first.cells[1:2])):
        return False
    if names_elements_first(first):
        return True
    for index in (0, 1):
        if priced and all(row.cell(index) in priced for row in rest):
            # `S0` above `S1` is a set that lacks a cost, as when the costs count from 1.
            name = first.cell(index)
            return name not in priced and shape_of(name) not in map(shape_of, priced)
    words = {word for row in rest for cell in row.cells for word in words_of(cell)}
    recurs = any(words.issuperset(words_of(cell)) for cell in first.cells if cell)
    if recurs or not words.isdisjoint(words_of(first.cells[-1])):
        return False
    digits = [[re.search(r"\d", cell) is not None for cell in row.cells] for row in rows]
    if len(rest) > 1 and not any(digits[0]) and all(map(all, digits[1:])):
        return True  # such as `Crew,Flight` above `C1,F7`
    if shape_of(first.cells[0]) in {shape_of(row.cells[0]) for row in rest}:
        return False
    for index in range(len(first.cells)):
        if not digits[0][index] and all(is_number(row.cell(index)) for row in rest):
            return True
    if format not in (None, BY_ELEMENT) or (len(first.cells) == 3 and is_number(first.cells[2])):
        return False
    raise InstanceError(
        f"line {first.line}: this may be a header or a set: name the columns `set`, `cost` and "
        f"`elements` in a header, or pass --format {PAIRS} or --format {PLAIN_SETS} if it is a set"
    )


def words_of(cell: str) -> list[str]:
    return top_level(cell, " \t\n;,|")


def cost_column(rows: Sequence[Row], format: str | None) -> int | None:
    """Find the costs where no header names them: they are the numbers among words."""
    width = max(len(row.cells) for row in rows)
    if format == PLAIN_SETS or width < 3:
        return None
    second = [is_number(row.cell(1)) for row in rows]
    later = [is_number(cell) for row in rows for cell in row.cells[2:] if cell]
    if width == 3 and all(later) and not all(second):
        return 2 if format == PAIRS or not any(second) or len(later) == len(rows) else 1
    ends_in_number = all(is_number(row.cells[-1]) for row in rows)
    if not format and ends_in_number and not any(second) and sum(later) == len(rows):
        raise InstanceError(
            f"line {rows[0].line}: the last cell may be a cost or an element: put costs second, "
            f"or pass --format {PLAIN_SETS} if there are none"
        )
    if not all(later):
        return 1 if 2 * sum(second) >= len(rows) or (any(second) and not any(later)) else None
    if format:
        return 2 if format == PAIRS else 1
    may_be_pairs = width == 3 and len({row.cells[0] for row in rows}) < len(rows)
    if not may_be_pairs and not all(element_name(row.cell(1) or "0").isdigit() for row in rows):
        return 1
    raise InstanceError(
        f"line {rows[0].line}: the second cell may be a cost or an element: add a header, or pass "
        f"--format {SETS} (set, cost, elements), --format {PLAIN_SETS} (set, elements) or "
        f"--format {PAIRS} (set, element, cost)"
    )
