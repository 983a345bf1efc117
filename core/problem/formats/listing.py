"""A table that lists the sets: one set to a line, or one set-element pair to a line."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import inside, split_lists, top_level, without_padding
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import UnclearError
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.matrix import mark
from bdoa.problem.formats.named import (
    FLAGS,
    Role,
    build,
    flag,
    is_number,
    is_total,
    mentions_cost,
    parse_costs,
    role_of,
    shape_of,
)

SETS, PLAIN_SETS, PAIRS, BY_ELEMENT = "sets", "plain-sets", "pairs", "by-element"
_SERVED = re.compile(r"(customer|client|demand|town|city|flight|skill|requirement)s?\b", re.I)
_SERVING = re.compile(
    r"(depot|facilit(y|ie)|warehouse|station|supplier|crew|worker|test)s?\b", re.I
)
_NUMBERED = re.compile(r"(element|item|member)[ _]?\d+", re.IGNORECASE)


class _Columns(NamedTuple):
    name: int
    cost: int | None
    skipped: frozenset[int] = frozenset()  # notes, flags and line numbers
    role: Role | None = None  # the heading of the elements: one to a line, or several

    def element_cells(self, row: Row) -> list[str]:
        other = {self.name, self.cost, *self.skipped}
        return [cell for index, cell in enumerate(row.cells) if cell and index not in other]


def is_numbered_element(heading: str) -> bool:
    return _NUMBERED.fullmatch(heading) is not None


def read_listing(
    header: Row | None, rows: list[Row], delimiter: str, format: str | None, priced: frozenset[str]
) -> Draft:
    """Read the rows below a header of known words, or all rows."""
    asked, heading, notes = format, header, []
    if header is None and _is_unknown_header(rows, format, priced):
        heading, *rows = rows
        notes.append(f"line {heading.line} is a header")
    if not rows:
        raise InstanceError(f"line {header.line if header else 1}: no sets follow the header")
    for row in rows:
        if heading and (
            row.cells == heading.cells or (len(row.cells) > 1 and all(map(role_of, row.cells)))
        ):
            raise InstanceError(f"line {row.line}: a second header; keep one table")
    if header:
        columns = _from_header(header, rows, format)
    else:
        columns = _Columns(0, _cost_column(rows, PAIRS if format == BY_ELEMENT else format))
    if len(rows) > 1 and is_total(rows[-1].cells[0]) and not columns.element_cells(rows[-1]):
        notes.append(f"line {rows[-1].line} holds totals")
        rows = rows[:-1]
    cells = [columns.element_cells(row) for row in rows]
    names = [row.cell(columns.name) for row in rows]
    if "" in names:
        raise InstanceError(f"line {rows[names.index('')].line}: the set has no name")
    is_served = heading is not None and _lists_the_served(heading) and not priced
    if not format and columns.role is None:
        if _sets_come_second(rows, columns, priced):
            format, is_served = BY_ELEMENT, False
        elif is_served and _may_turn(rows, columns):
            format = BY_ELEMENT
    format = format or _layout(rows, names, cells, columns.role)
    are_pairs = format == PAIRS or (format == BY_ELEMENT and len(set(names)) < len(names))
    cells, remarks, doubts = _elements(rows, cells, are_pairs)
    elements = None
    if format == BY_ELEMENT:  # turn each line into pairs
        elements = list(dict.fromkeys(map(_element, names)))
        pairs = [(index, name) for index, held in enumerate(cells) for name in held]
        rows, cells = [rows[i] for i, _ in pairs], [[names[i]] for i, _ in pairs]
        names = [name for _, name in pairs]
    members: dict[str, list[str]] = {}
    for row, name, covered in zip(rows, names, cells, strict=True):
        if format in (SETS, PLAIN_SETS) and name in members:
            raise InstanceError(f"line {row.line}: the name {quoted(name)} is used twice")
        members.setdefault(name, []).extend(map(_element, covered))
    costs = None if columns.cost is None else _costs(rows, names, columns.cost, delimiter)
    are_pairs = format in (PAIRS, BY_ELEMENT)
    draft = build(list(members), list(members.values()), costs, elements, are_pairs=are_pairs)
    draft.format = PLAIN_SETS if format == SETS and costs is None else format
    draft.notes += notes + remarks
    draft.doubts += doubts
    if are_pairs:
        draft.retyped = ("elements", "sets")
    if columns.cost is not None:
        title = quoted(heading.cell(columns.cost)) if heading else columns.cost + 1
        draft.cost_source = f"the column {title}"
    for index in sorted(columns.skipped):
        title = header.cells[index] if header else ""
        if (role := role_of(title)) and role in FLAGS:
            flag(draft, role, _marked(rows, names, index, title))
        else:
            draft.notes.append(f"passed over: the column {quoted(title)}")
    if not asked and format == BY_ELEMENT and is_served:
        draft.doubts.append(
            f"which column holds the sets? They are read as {listed(draft.sets, 3)}: pass "
            f"--format {BY_ELEMENT} if so, or else head their column `set`"
        )
    elif not asked and not priced:
        draft.doubts += _unsettled(draft, heading, rows, columns)
    return draft


def _elements(
    rows: Sequence[Row], cells: list[list[str]], are_pairs: bool
) -> tuple[list[list[str]], list[str], list[str]]:
    """Return each line's elements, with notes and doubts."""
    one_cell = all(len(found) <= 1 for found in cells)
    cells, notes = without_padding(cells, may_be_padded=not are_pairs)
    doubts = []
    if are_pairs:
        for row, found in zip(rows, cells, strict=True):
            if len(found) > 1:
                raise InstanceError(f"line {row.line}: a pair has one element, not {len(found)}")
        if lists := [cell for found in cells for cell in found if len(top_level(cell, ";|")) > 1]:
            doubts.append(f"{quoted(lists[0])} is read as one name; give each pair its own line")
    elif one_cell:
        whole = ["".join(found) for found in cells]
        cells, separators = split_lists(whole)
        if all(cell[:1] == "(" for cell in whole) and len({*map(len, cells)}) == 1 < len(cells[0]):
            doubts.append(f"{quoted(whole[0])} is read as a list; if it is one name, add [ and ]")
        if " " in separators and any(len(found) > 1 for found in cells):
            notes.append("spaces separate the elements; if a name has some, separate them by `;`")
        elif "," not in separators and " " not in separators:
            doubts.append("commas are read as parts of names; if they separate, use no `;` or `|`")
        cells, more = without_padding(cells, may_be_padded=False)
        notes += more
    else:
        cells = [_separate_cells(row, found) for row, found in zip(rows, cells, strict=True)]
    return cells, notes, doubts


def _marked(rows: Sequence[Row], names: Sequence[str], column: int, title: str) -> list[str]:
    said: dict[str, bool] = {}
    for row, name in zip(rows, names, strict=True):
        if (value := mark(cell := row.cell(column))) is None:
            raise InstanceError(
                f"line {row.line}: {quoted(cell)} under {quoted(title)} is not 0 or 1"
            )
        if cell and said.setdefault(name, value) != value:
            raise InstanceError(f"line {row.line}: {quoted(title)} changes for {quoted(name)}")
    return [name for name, value in said.items() if value]


def _lists_the_served(heading: Row) -> bool:
    """Headings such as `customer,depot` speak against the rule that the set comes first."""
    first, second = (heading.cell(index).replace("_", " ") for index in (0, 1))
    return bool(_SERVED.match(first) and _SERVING.match(second))


def _is_steady(keys: Sequence[str], rows: Sequence[Row], cost: int) -> bool:
    """Does each key come with at most one cost?"""
    priced = {(key, row.cell(cost)) for key, row in zip(keys, rows, strict=True) if row.cell(cost)}
    return len(priced) == len({key for key, _ in priced})


def _may_turn(rows: Sequence[Row], columns: _Columns) -> bool:
    """Costs belong to sets. Could these belong to the cells that are taken for elements?"""
    if columns.cost is None:
        return True
    cells = [columns.element_cells(row) for row in rows]
    if any(len(found) != 1 or len(top_level(found[0], ";,|")) > 1 for found in cells):
        return False
    seconds = [found[0] for found in cells]
    return len(set(seconds)) < len(seconds) and _is_steady(seconds, rows, columns.cost)


def _sets_come_second(rows: Sequence[Row], columns: _Columns, priced: frozenset[str]) -> bool:
    names = [row.cell(columns.name) for row in rows]
    if priced and priced.isdisjoint(names):
        cells = (cell for row in rows for cell in columns.element_cells(row))
        return any(priced.intersection([cell, *_words(cell)]) for cell in cells)
    if columns.cost is None or _is_steady(names, rows, columns.cost):
        return False
    return _may_turn(rows, columns)


def _unsettled(
    draft: Draft, heading: Row | None, rows: Sequence[Row], columns: _Columns
) -> list[str]:
    """Say what was assumed where no heading settles it."""
    role = role_of(heading.cell(columns.name)) if heading else None
    if role is Role.SET or draft.format == BY_ELEMENT:
        return []
    doubts = []
    cells = [columns.element_cells(row) for row in rows]
    if columns.role is not None:  # as in `element,depots`
        are_lists = any(len(top_level(str(name), ";|,")) > 1 for name in draft.sets)
        is_open = are_lists and role is None and columns.name > 0
    else:
        is_open = draft.format == PAIRS or (heading is not None and role is None)
    if is_open and _may_turn(rows, columns):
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


def _element(cell: str) -> str:
    """A spreadsheet may write the element 7 as 7.0."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdigit() else cell


def _from_header(header: Row, rows: Sequence[Row], format: str | None) -> _Columns:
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
        return _Columns(free[0], costs[0] if costs else None, frozenset(skipped))
    if min(free) < name and header.cells[name].lower().endswith("sets") and (elements or not costs):
        raise UnclearError(
            f"line {header.line}: list each set's elements, not the reverse, or pass --format "
            f"{BY_ELEMENT}"
        )
    first = min(elements or unknown, default=len(roles))
    if first < len(roles) - 1 and roles[-1] is not None and len(elements) <= 1:
        for row in rows:  # the elements cannot run on past a later column
            if len(row.cells) > len(roles):
                raise InstanceError(f"line {row.line}: more cells than the header has")
    role = roles[first] if elements else None
    return _Columns(name, costs[0] if costs else None, frozenset(skipped), role)


def _is_unknown_header(rows: Sequence[Row], format: str | None, priced: frozenset[str]) -> bool:
    """Decide whether a first row with no known word is a header or a set."""
    first, rest = rows[0], rows[1:]
    if not rest or any(map(is_number, first.cells[1:2])):
        return False
    if _lists_the_served(first):
        return True
    if priced and all(row.cells[0] in priced for row in rest):
        return first.cells[0] not in priced
    if priced and all(row.cell(1) in priced for row in rest):
        return first.cell(1) not in priced
    words = {word for row in rest for cell in row.cells for word in _words(cell)}
    recurs = any(words.issuperset(_words(cell)) for cell in first.cells if cell)
    if recurs or not words.isdisjoint(_words(first.cells[-1])):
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
    raise UnclearError(
        f"line {first.line}: this may be a header or a set: name the columns `set`, `cost` and "
        f"`elements` in a header, or pass --format {PAIRS} or --format {PLAIN_SETS} if it is a set"
    )


def _words(cell: str) -> list[str]:
    return top_level(cell, " \t\n;,|")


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


def _separate_cells(row: Row, cells: list[str]) -> list[str]:
    """Each cell is one element, unless the only one is a list in brackets."""
    if len(cells) == 1 and inside(cells[0]) is not None:
        return split_lists(cells)[0][0]
    if joined := next(
        (
            cell
            for cell in cells
            if (";" in cell or "|" in cell) and top_level(cell, ";|") != [cell]
        ),
        None,
    ):
        raise InstanceError(
            f"line {row.line}: {quoted(joined)} lists elements in one cell, while other lines "
            "give each its own cell; keep to one way"
        )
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
