"""Decides which column of a listing holds what."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bdoa.problem.errors import InstanceError, quoted
from bdoa.problem.formats.cells import is_padding, top_level
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.named import FLAGS, Role, is_number, mentions_cost, role_of

SETS, PLAIN_SETS, PAIRS, BY_ELEMENT = "sets", "plain-sets", "pairs", "by-element"
NAME_THE_COLUMNS = "name the columns `set`, `cost` and `elements` in a header"
NUMBERED = re.compile(r"(element|item|member|v)[ _]?\d+", re.IGNORECASE)  # R writes V1, V2
# Under such a pair of headings, the rule that the set comes first would misread.
_SERVED_FIRST = re.compile(
    r"(customer|client|demand point|town|city|flight|skill|requirement)[^,]*,"
    r"(depot|facilit|warehouse|station|supplier|crew|worker|test|sets)",
    re.IGNORECASE,
)


class Columns(NamedTuple):
    name: int
    cost: int | None
    skipped: frozenset[int] = frozenset()  # notes, flags and line numbers
    role: Role | None = None  # ELEMENT or ELEMENTS, if a heading says so

    def element_cells(self, row: Row) -> list[str]:
        other = {self.name, self.cost, *self.skipped}
        return [cell for index, cell in enumerate(row.cells) if cell and index not in other]


def from_header(header: Row, rows: Sequence[Row], format: str | None) -> Columns:
    roles = [role_of(cell) for cell in header.cells]
    costs = [index for index, cell in enumerate(header.cells) if mentions_cost(cell)]
    if len(costs) > 1:
        raise InstanceError(f"line {header.line}: two columns of costs")
    cost = costs[0] if costs else None
    skipped = {index for index, role in enumerate(roles) if role in (Role.NOTE, *FLAGS)}
    if not header.cells[0] and {Role.SET, Role.NAME} & {*roles}:
        skipped.add(0)  # the line numbers that a data frame writes
    free = [index for index in range(len(roles)) if index != cost and index not in skipped]
    elements = [
        index
        for index in free
        if roles[index] in (Role.ELEMENT, Role.ELEMENTS) or NUMBERED.fullmatch(header.cells[index])
    ]
    if not (others := [index for index in free if index not in elements]):
        raise InstanceError(f"line {header.line}: no column names the sets")
    name = min(others, key=lambda i: (roles[i] is not Role.SET, roles[i] is not Role.NAME))
    unknown = [index for index in others if index != name and header.cells[index]]
    if surplus := unknown[0 if elements else 1 :]:
        raise InstanceError(
            f"line {header.line}: what the column {quoted(header.cells[surplus[0]])} holds is "
            "unclear; name the columns `set`, `cost`, `elements` and `notes`"
        )
    if format == BY_ELEMENT:
        return Columns(free[0], cost, frozenset(skipped))
    headings = ",".join(header.cells[index] for index in free)
    lists_sets = min(free) < name and header.cells[name].lower().endswith("s") and cost is None
    if not format and (lists_sets or (_SERVED_FIRST.match(headings) and name == free[0])):
        raise InstanceError(
            f"line {header.line}: which column holds the sets? Head it `set`, or pass --format "
            f"{BY_ELEMENT} if each line has an element and then its sets"
        )
    first = min(elements or unknown, default=len(roles))
    if first < len(roles) - 1 and roles[-1] is not None and len(elements) <= 1:
        for row in rows:  # the elements cannot run on past a later column
            if len(row.cells) > len(roles):
                raise InstanceError(f"line {row.line}: more cells than the header has")
    return Columns(name, cost, frozenset(skipped), roles[first] if elements else None)


def is_unknown_header(rows: Sequence[Row], format: str | None, priced: frozenset[str]) -> bool:
    """Decide whether a first row with no known word is a header or a set."""
    first, *rest = rows
    words = {word for row in rest for cell in row.cells for word in words_of(cell)}
    own = [word for cell in first.cells for word in words_of(cell)]
    if not rest or first.cells[0] in priced or words & {*own} or re.search(r"\d", "".join(own)):
        return False
    places = range(len(first.cells))
    if priced or any(all(re.search(r"\d", row.cell(i)) for row in rest) for i in places):
        return True
    if format in (None, BY_ELEMENT):
        raise InstanceError(
            f"line {first.line}: this may be a header or a set: {NAME_THE_COLUMNS}, or pass "
            f"--format {PAIRS} or --format {PLAIN_SETS} if it is a set"
        )
    return False


def words_of(cell: str) -> list[str]:
    return top_level(cell, " \t\n;,|")


def cost_column(rows: Sequence[Row], format: str | None) -> int | None:
    """Find the costs where no header names them: they are the one column of numbers among words."""
    width = max(len(row.cells) for row in rows)
    if format == PLAIN_SETS or width < 3:
        return None
    cells = ((i, cell) for row in rows for i, cell in enumerate(row.cells) if i)
    places = {index for index, cell in cells if is_number(cell) and not is_padding(cell)}
    if format and places:
        return 2 if format != SETS and (2 in places or width > 3) else 1
    priced = {(row.cells[0], row.cell(2)) for row in rows}
    are_pairs = len(priced) == len(dict(priced)) < len(rows) - 1  # sets recur, each with one cost
    if width == 3 and (places == {2} or (2 in places and are_pairs)):
        return 2
    # No element is a fraction, or stands beside a list.
    is_clear = any(len(words_of(row.cell(2))) > 1 or not row.cell(1).isdigit() for row in rows)
    if places == {1} or (is_clear and all(is_number(row.cell(1)) for row in rows)):
        return 1
    if places:
        raise InstanceError(
            f"line {rows[0].line}: a number may be a cost or an element: {NAME_THE_COLUMNS}, or "
            f"pass --format {SETS} (set, cost, elements), --format {PLAIN_SETS} (set, elements) "
            f"or --format {PAIRS} (set, element, cost)"
        )
    return None
