"""A table that lists the sets: one set to a line, or one set-element pair to a line."""

import re
from collections.abc import Sequence
from typing import NamedTuple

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
from bdoa.problem.instance import Instance, InstanceError

SETS, PLAIN_SETS, PAIRS = "sets", "plain-sets", "pairs"
_SEPARATOR = re.compile(r"[;,|\n]")
_NUMBERED = re.compile(r"(element|item|member)[ _]?\d+", re.IGNORECASE)


class _Columns(NamedTuple):
    name: int
    cost: int | None
    skipped: frozenset[int] = frozenset()
    role: Role | None = None  # the heading of the elements: one to a line, or several

    def element_cells(self, row: Row) -> list[str]:
        other = {self.name, self.cost, *self.skipped}
        return [cell for index, cell in enumerate(row.cells) if cell and index not in other]


def is_numbered_element(heading: str) -> bool:
    return _NUMBERED.fullmatch(heading) is not None


def read_listing(
    header: Row | None, rows: list[Row], delimiter: str, name: str, format: str | None
) -> tuple[Instance, str]:
    """Read the rows below a header of known words, or all rows. Return the format too."""
    if header is None and _is_unknown_header(rows, format):
        rows = rows[1:]
    if not rows:
        raise InstanceError(f"line {header.line if header else 1}: no sets follow the header")
    columns = _from_header(header, rows) if header else _Columns(0, _cost_column(rows, format))
    if len(rows) > 1 and is_total(rows[-1].cells[0]) and not columns.element_cells(rows[-1]):
        rows = rows[:-1]
    cells = [columns.element_cells(row) for row in rows]
    names = [row.cell(columns.name) for row in rows]
    if "" in names:
        raise InstanceError(f"line {rows[names.index('')].line}: the set has no name")
    format = format or _layout(rows, names, cells, columns.role)
    if format != PAIRS and all(len(found) <= 1 for found in cells):
        cells = _split_cells(["".join(found) for found in cells])
    elif format != PAIRS:
        cells = [_separate_cells(row, found) for row, found in zip(rows, cells, strict=True)]
    members: dict[str, list[str]] = {}
    for row, set_name, elements in zip(rows, names, cells, strict=True):
        if format == PAIRS and len(elements) > 1:
            raise InstanceError(f"line {row.line}: a pair has one element, not {len(elements)}")
        if format != PAIRS and set_name in members:
            raise InstanceError(f"line {row.line}: the name {quoted(set_name)} is used twice")
        members.setdefault(set_name, []).extend(map(_element, elements))
    costs = None if columns.cost is None else _costs(rows, names, columns.cost, delimiter)
    if format == SETS and costs is None:
        format = PLAIN_SETS
    return build(name, list(members), members.values(), costs), format


def _element(cell: str) -> str:
    """A spreadsheet may write the element 7 as 7.0."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdigit() else cell


def _from_header(header: Row, rows: Sequence[Row]) -> _Columns:
    roles = [role_of(cell) for cell in header.cells]
    costs = [index for index, cell in enumerate(header.cells) if mentions_cost(cell)]
    if len(costs) > 1:
        raise InstanceError(f"line {header.line}: two columns of costs")
    skipped = {index for index, role in enumerate(roles) if role is Role.NOTE}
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
    if elements and elements[0] < name and header.cells[name].lower().endswith("sets"):
        raise InstanceError(f"line {header.line}: list each set's elements, not the reverse")
    first = min(elements or unknown, default=len(roles))
    if first < len(roles) - 1 and roles[-1] is not None and len(elements) <= 1:
        for row in rows:  # the elements cannot run on past a later column
            if len(row.cells) > len(roles):
                raise InstanceError(f"line {row.line}: more cells than the header has")
    role = roles[first] if elements else None
    return _Columns(name, costs[0] if costs else None, frozenset(skipped), role)


def _is_unknown_header(rows: Sequence[Row], format: str | None) -> bool:
    """Decide whether a first row with no known word is a header or a set."""
    first, rest = rows[0], rows[1:]
    if not rest or any(map(is_number, first.cells[1:2])):
        return False
    words = {word for row in rest for cell in row.cells for word in _words(cell)}
    recurs = any(words.issuperset(_words(cell)) for cell in first.cells if cell)
    if recurs or not words.isdisjoint(_words(first.cells[-1])):
        return False
    digits = [[re.search(r"\d", cell) is not None for cell in row.cells] for row in rows]
    if len(rest) > 1 and not any(digits[0]) and all(map(all, digits[1:])):
        return True  # such as `Crew,Flight` above `C1,F7`
    if _shape(first.cells[0]) in {_shape(row.cells[0]) for row in rest}:
        return False
    for index in range(len(first.cells)):
        if not digits[0][index] and all(is_number(row.cell(index)) for row in rest):
            return True
    if format or (len(first.cells) == 3 and is_number(first.cells[2])):
        return False
    raise UnclearError(
        f"line {first.line}: this may be a header or a set: name the columns `set`, `cost` and "
        f"`elements` in a header, or pass --format {PAIRS} or --format {PLAIN_SETS} if it is a set"
    )


def _words(cell: str) -> list[str]:
    return re.findall(r"[^\s;,|]+", cell)


def _shape(name: str) -> str:
    """`S1` is like `S2`, and `A` is like `B`."""
    return re.sub(r"\d+|\b\w\b", "#", name)


def _cost_column(rows: Sequence[Row], format: str | None) -> int | None:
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
        raise UnclearError(
            f"line {rows[0].line}: the last cell may be a cost or an element: put costs second, "
            f"or pass --format {PLAIN_SETS} if there are none"
        )
    if not all(later):
        return 1 if 2 * sum(second) >= len(rows) or (any(second) and not any(later)) else None
    if format:
        return 2 if format == PAIRS else 1
    n_sets = len({row.cells[0] for row in rows})
    if width == 3 and n_sets < len(rows):
        steady = [i for i in (1, 2) if len({(r.cells[0], r.cell(i)) for r in rows}) == n_sets]
        if len(steady) == 1:
            return steady[0]
    elif not all(_element(row.cell(1) or "0").isdigit() for row in rows):
        return 1
    raise UnclearError(
        f"line {rows[0].line}: the second cell may be a cost or an element: add a header, or pass "
        f"--format {SETS} (set, cost, elements), --format {PLAIN_SETS} (set, elements) or "
        f"--format {PAIRS} (set, element, cost)"
    )


def _layout(
    rows: Sequence[Row], names: Sequence[str], cells: Sequence[list[str]], role: Role | None
) -> str:
    one_each = all(len(found) <= 1 for found in cells)
    spaced = [i for i, found in enumerate(cells) if found and len(_words(found[0])) > 1]
    if len(set(names)) < len(names):
        listed = spaced and role is Role.ELEMENTS
        return PAIRS if role is Role.ELEMENT or (one_each and not listed) else SETS
    if role is Role.ELEMENT and one_each:
        if spaced:
            raise UnclearError(
                f"line {rows[spaced[0]].line}: {quoted(cells[spaced[0]][0])} may be one element "
                f"or several: pass --format {PAIRS} or --format {SETS}"
            )
        return PAIRS
    return SETS


def _split_cells(cells: Sequence[str]) -> list[list[str]]:
    """Split at punctuation if any cell has some, so that names may hold spaces; else at spaces."""
    separator = _SEPARATOR if any(map(_SEPARATOR.search, cells)) else re.compile(r"\s")
    lists = []
    for cell in cells:
        bracketed = cell[:1] + cell[-1:] in ("[]", "{}")
        parts = separator.split(cell[1:-1] if bracketed else cell)
        stripped = (part.strip().strip("'\"" if bracketed else "") for part in parts)
        lists.append([part for part in stripped if part])
    return lists


def _separate_cells(row: Row, cells: list[str]) -> list[str]:
    """Each cell is one element, unless it is an unquoted list `{a,b}` that the commas cut up."""
    if joined := next((cell for cell in cells if ";" in cell or "|" in cell), None):
        raise InstanceError(
            f"line {row.line}: {quoted(joined)} lists elements in one cell, while other lines "
            "give each its own cell; keep to one way"
        )
    if cells and cells[0][0] + cells[-1][-1] in ("[]", "{}"):
        stripped = (cell.strip("[]{}'\" ") for cell in cells)
        return [cell for cell in stripped if cell]
    return cells


def _costs(rows: Sequence[Row], names: Sequence[str], column: int, delimiter: str) -> list[float]:
    """Among pairs, a set's cost may stand on one of its lines or on all."""
    priced = {name for row, name in zip(rows, names, strict=True) if row.cell(column)}
    cells = [
        (row.line, name, row.cell(column))
        for row, name in zip(rows, names, strict=True)
        if row.cell(column) or name not in priced
    ]
    costs: dict[str, float] = {}
    for (line, name, _), cost in zip(cells, parse_costs(cells, delimiter), strict=True):
        if costs.setdefault(name, cost) != cost:
            raise InstanceError(
                f"line {line}: set {quoted(name)} costs {cost:g} here and {costs[name]:g} above"
            )
    return [costs[name] for name in dict.fromkeys(names)]
