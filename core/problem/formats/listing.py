"""A table that lists the sets: one set to a line, or one set-element pair to a line."""

from collections.abc import Sequence

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import inside, split_lists, top_level, without_padding
from bdoa.problem.formats.columns import (
    BY_ELEMENT,
    NAME_THE_COLUMNS,
    PAIRS,
    PLAIN_SETS,
    SETS,
    Columns,
    cost_column,
    from_header,
    is_unknown_header,
    words_of,
)
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.matrix import mark
from bdoa.problem.formats.named import FLAGS, Role, build, flag, is_total, parse_costs, role_of


def read_listing(
    rows: list[Row], has_header: bool, delimiter: str, format: str | None, priced: frozenset[str]
) -> Draft:
    """Read rows of which the first may be a header. `has_header` says that it has known words."""
    header, notes = None, []
    if has_header or is_unknown_header(rows, format, priced):
        header, *rows = rows
        notes += [] if has_header else [f"line {header.line} is a header"]
        if not rows:
            raise InstanceError(f"line {header.line}: no sets follow the header")
        for row in rows:
            if row.cells == header.cells or (len(row.cells) > 1 and all(map(role_of, row.cells))):
                raise InstanceError(f"line {row.line}: a second header; keep one table")
    columns = from_header(header, rows, format) if header else Columns(0, None)
    if not has_header and (header is None or len(header.cells) == 2):  # which may be a title
        columns = columns._replace(cost=cost_column(rows, format))
    if len(rows) > 1 and is_total(rows[-1].cells[0]) and not columns.element_cells(rows[-1]):
        notes.append(f"line {rows[-1].line} holds totals")
        rows = rows[:-1]
    cells = [columns.element_cells(row) for row in rows]
    names = [row.cell(columns.name) for row in rows]
    if "" in names:
        raise InstanceError(f"line {rows[names.index('')].line}: the set has no name")
    if not format and priced.isdisjoint(names) and not all(map(priced.isdisjoint, cells)):
        raise InstanceError("the costs name another column than the sets': head that one `set`")
    layout = format or _layout(rows, names, cells, columns.role)
    are_pairs = layout == PAIRS or (layout == BY_ELEMENT and len(set(names)) < len(names))
    is_one_cell = all(len(found) <= 1 for found in cells)
    cells, elements = _elements(rows, cells, are_pairs, notes), None
    if layout == BY_ELEMENT:  # turn each line into pairs
        elements = list(dict.fromkeys(map(_element_name, names)))
        pairs = [(index, name) for index, held in enumerate(cells) for name in held]
        rows, cells = [rows[i] for i, _ in pairs], [[names[i]] for i, _ in pairs]
        names = [name for _, name in pairs]
    members: dict[str, list[str]] = {}
    for row, name, covered in zip(rows, names, cells, strict=True):
        if layout in (SETS, PLAIN_SETS) and name in members:
            raise InstanceError(f"line {row.line}: the name {quoted(name)} is used twice")
        members.setdefault(name, []).extend(map(_element_name, covered))
    costs = None if columns.cost is None else _costs(rows, names, columns.cost, delimiter)
    draft = build(list(members), list(members.values()), costs, elements)
    draft.format, draft.notes = PLAIN_SETS if layout == SETS and not costs else layout, notes
    if layout in (PAIRS, BY_ELEMENT):
        draft.retyped = ("elements", "sets")
    if columns.cost is not None:
        title = quoted(header.cell(columns.cost)) if header and has_header else columns.cost + 1
        draft.cost_source = f"the column {title}"
    for index in sorted(columns.skipped):
        title = header.cells[index] if header else ""
        if (role := role_of(title)) and role in FLAGS:
            flag(draft, role, _marked(rows, names, index, title))
        else:
            notes.append(f"passed over: the column {quoted(title)}")
    is_headed = columns.role or (header and role_of(header.cell(columns.name)))
    # Costs or lists show which column holds the sets. Among pairs, an element's costs must differ.
    is_plain = (header is None and is_one_cell) or bool(costs)
    if layout == PAIRS:
        own = zip(members.values(), costs or (), strict=False)
        is_plain = len({(x, cost) for held, cost in own for x in held}) > len(draft.elements)
    if not (format or priced or is_headed or is_plain):
        draft.doubts.append(
            f"no heading says which column holds the sets, so they are {listed(draft.sets, 3)}: "
            f"pass --format {draft.format} if so, or else {NAME_THE_COLUMNS}"
        )
    return draft


def _element_name(cell: str) -> str:
    """A spreadsheet may write the element 7 as 7.0."""
    return cell[:-2] if cell.endswith((".0", ",0")) and cell[:-2].isdigit() else cell


def _elements(
    rows: Sequence[Row], cells: list[list[str]], are_pairs: bool, notes: list[str]
) -> list[list[str]]:
    """Return each line's elements, and add to `notes` how they were found."""
    if not are_pairs and all(len(found) <= 1 for found in cells):
        lists, separators = split_lists(["".join(found) for found in cells])
        if " " in separators and any(len(found) > 1 for found in lists):
            notes.append("spaces separate the elements; if a name has some, end each list with `;`")
        elif "," not in separators and " " not in separators:
            notes.append("commas are parts of names, since `;` or `|` separate the elements")
        return without_padding(lists, notes)
    cells = without_padding(cells, notes)
    for row, found in zip(rows, cells, strict=True):
        if are_pairs and len(found) > 1:
            raise InstanceError(f"line {row.line}: a pair has one element, not {len(found)}")
        if not are_pairs and len(found) == 1 and inside(found[0]) is not None:
            found[:] = split_lists(found)[0][0]
        elif joined := next(filter(_is_list, found), None):
            raise InstanceError(
                f"line {row.line}: {quoted(joined)} lists elements in one cell, while other lines "
                "give each its own cell; keep to one way"
            )
    return cells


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


def _layout(
    rows: Sequence[Row], names: Sequence[str], cells: Sequence[list[str]], role: Role | None
) -> str:
    one_each = all(len(found) <= 1 for found in cells)
    spaced = [i for i, found in enumerate(cells) if found and len(words_of(found[0])) > 1]
    if len(set(names)) < len(names):
        are_lists = spaced and role is Role.ELEMENTS
        return PAIRS if role is Role.ELEMENT or (one_each and not are_lists) else SETS
    if role is Role.ELEMENT and one_each:
        if spaced:
            raise InstanceError(
                f"line {rows[spaced[0]].line}: {quoted(cells[spaced[0]][0])} may be one element "
                f"or several: pass --format {PAIRS} or --format {SETS}"
            )
        return PAIRS
    return SETS


def _is_list(cell: str) -> bool:
    return (";" in cell or "|" in cell) and top_level(cell, ";|") != [cell]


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
                f"line {line}: set {quoted(name)} costs {cost:g} here and {costs[name]:g} above; "
                "if the sets are in another column, head that one `set`"
            )
    return [costs[name] for name in dict.fromkeys(names)]
