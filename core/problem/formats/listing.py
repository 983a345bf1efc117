"""A table that lists the sets: one set to a line, or one set-element pair to a line."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from bdoa.problem.errors import InstanceError, quoted
from bdoa.problem.formats.cells import inside, split_lists, top_level, without_padding
from bdoa.problem.formats.columns import (
    BY_ELEMENT,
    PAIRS,
    PLAIN_SETS,
    SETS,
    Columns,
    cost_column,
    doubts_about_columns,
    element_name,
    from_header,
    is_unknown_header,
    may_be_by_element,
    names_elements_first,
    sets_come_second,
    words_of,
)
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.matrix import mark
from bdoa.problem.formats.named import (
    FLAGS,
    Role,
    build,
    flag,
    is_total,
    parse_costs,
    role_of,
)


def read_listing(
    header: Row | None, rows: list[Row], delimiter: str, format: str | None, priced: frozenset[str]
) -> Draft:
    """Read the rows below a header of known words, or all rows."""
    asked, heading, notes = format, header, []
    if header is None and is_unknown_header(rows, format, priced):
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
        columns = from_header(header, rows, format)
    else:
        columns = Columns(0, cost_column(rows, PAIRS if format == BY_ELEMENT else format))
    if len(rows) > 1 and is_total(rows[-1].cells[0]) and not columns.element_cells(rows[-1]):
        notes.append(f"line {rows[-1].line} holds totals")
        rows = rows[:-1]
    cells = [columns.element_cells(row) for row in rows]
    names = [row.cell(columns.name) for row in rows]
    if "" in names:
        raise InstanceError(f"line {rows[names.index('')].line}: the set has no name")
    if not format and columns.role is None:
        if sets_come_second(rows, columns, priced):
            format = BY_ELEMENT
            # Numbered costs may only count the first column's names.
            is_unclear = len(priced) == len({*names}) and all(map(str.isdigit, priced))
        else:
            is_unclear = bool(heading and names_elements_first(heading) and not priced)
            is_unclear = is_unclear and may_be_by_element(rows, columns)
        if is_unclear:
            raise InstanceError(
                "which column holds the sets? Head it `set`, or pass --format "
                f"{BY_ELEMENT} if the elements come first"
            )
    format = format or _layout(rows, names, cells, columns.role)
    are_pairs = format == PAIRS or (format == BY_ELEMENT and len(set(names)) < len(names))
    cells, remarks, doubts = _elements(rows, cells, are_pairs)
    elements = None
    if format == BY_ELEMENT:  # turn each line into pairs
        elements = list(dict.fromkeys(map(element_name, names)))
        pairs = [(index, name) for index, held in enumerate(cells) for name in held]
        rows, cells = [rows[i] for i, _ in pairs], [[names[i]] for i, _ in pairs]
        names = [name for _, name in pairs]
    members: dict[str, list[str]] = {}
    for row, name, covered in zip(rows, names, cells, strict=True):
        if format in (SETS, PLAIN_SETS) and name in members:
            raise InstanceError(f"line {row.line}: the name {quoted(name)} is used twice")
        members.setdefault(name, []).extend(map(element_name, covered))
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
    if not asked and not priced:
        draft.doubts += doubts_about_columns(draft, heading, rows, columns)
    return draft


def _elements(
    rows: Sequence[Row], cells: list[list[str]], are_pairs: bool
) -> tuple[list[list[str]], list[str], list[str]]:
    """Return each line's elements, with notes and doubts."""
    one_cell = all(len(found) <= 1 for found in cells)
    cells, notes = without_padding(cells, "pairs" if are_pairs or one_cell else "cells")
    doubts = []
    if are_pairs:
        for row, found in zip(rows, cells, strict=True):
            if len(found) > 1:
                raise InstanceError(f"line {row.line}: a pair has one element, not {len(found)}")
        if lists := [cell for found in cells for cell in found if _is_list(cell)]:
            doubts.append(f"{quoted(lists[0])} is read as one name; give each pair its own line")
    elif one_cell:
        whole = ["".join(found) for found in cells]
        cells, separators = split_lists(whole)
        if all(cell[:1] == "(" for cell in whole) and len({*map(len, cells)}) == 1 < len(cells[0]):
            doubts.append(f"{quoted(whole[0])} is read as a list; if it is one name, add [ and ]")
        if " " in separators and any(len(found) > 1 for found in cells):
            said = "spaces separate the elements; if a name has some, end each list with `;`"
            (doubts if _has_phrase(cells) else notes).append(said)
        elif "," not in separators and " " not in separators:
            doubts.append("commas are read as parts of names; if they separate, use no `;` or `|`")
        cells, more = without_padding(cells, "lists")
        notes += more
    else:
        cells = [_separate_cells(row, found) for row, found in zip(rows, cells, strict=True)]
    return cells, notes, doubts


def _has_phrase(lists: Sequence[list[str]]) -> bool:
    """Is some word always followed by the same one, as in `New York`?"""
    words = Counter(word for words in lists for word in words)
    pairs = Counter(pair for words in lists for pair in pairwise(words))
    return any(
        words[first] == count and min(len(first), len(second)) > 1 and (first + second).isalpha()
        for (first, second), count in pairs.items()
    )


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
        listed = spaced and role is Role.ELEMENTS
        return PAIRS if role is Role.ELEMENT or (one_each and not listed) else SETS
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


def _separate_cells(row: Row, cells: list[str]) -> list[str]:
    """Each cell is one element, unless the only one is a list in brackets."""
    if len(cells) == 1 and inside(cells[0]) is not None:
        return split_lists(cells)[0][0]
    if joined := next(filter(_is_list, cells), None):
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
