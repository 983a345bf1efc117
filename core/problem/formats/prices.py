"""Costs that stand apart from the sets: in another file, or on another sheet."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.content import is_workbook, plain_text
from bdoa.problem.formats.grid import Grid, Row, split_text, split_workbook
from bdoa.problem.formats.json_sets import json_cost, parse_json
from bdoa.problem.formats.matrix import all_marks
from bdoa.problem.formats.named import (
    Role,
    is_number,
    is_total,
    mentions_cost,
    parse_costs,
    role_of,
)


class Prices(NamedTuple):
    costs: dict[str, float] | list[float]  # by name, or in the sets' order
    unread: list[str]  # the headings of other columns

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.costs if isinstance(self.costs, dict) else ())


def read_prices(data: bytes) -> Prices:
    if is_workbook(data):
        sheets, _ = split_workbook(data)
        if len(sheets) == 1:
            return table_prices(*sheets.values())
        if len(found := sheet_prices(sheets)) != 1:
            raise InstanceError(f"expected one sheet of costs, and found {len(found)}")
        return next(iter(found.values()))
    text = plain_text(data)
    if not re.match(rb'\s*(\{\s*"|\[\s*[\d-])', text):
        return table_prices(split_text(text))
    costs = parse_json(text)
    if isinstance(costs, dict) and len(costs) == 1 and role_of(*costs) is Role.COST:
        (costs,) = costs.values()
    if isinstance(costs, dict):
        return Prices({name: json_cost(name, cost) for name, cost in costs.items()}, [])
    if not isinstance(costs, list):
        raise InstanceError("expected an object or a list of costs")
    return Prices([json_cost(number, cost) for number, cost in enumerate(costs, 1)], [])


def sheet_prices(sheets: dict[str, Grid]) -> dict[str, Prices]:
    """Return the sheets that hold names and costs, or that are titled as costs and hold some."""
    found = {}
    for title, grid in sheets.items():
        with suppress(InstanceError):
            prices = table_prices(grid)
            if (mentions_cost(title) or prices.names) and not _has_marks(grid, prices.unread):
                found[title] = prices
    return found


def _has_marks(grid: Grid, headings: list[str]) -> bool:
    """0s and 1s beside the costs make a matrix of the sheet, unless they are flags."""
    header, *body = [row for row in grid.rows if len(row.cells) > 1] or grid.rows
    return any(
        heading in headings and not role_of(heading) and all_marks([row.cell(i) for row in body])
        for i, heading in enumerate(header.cells)
    )


def table_prices(grid: Grid) -> Prices:
    """Read a column of names and one of costs, or two such rows, or bare costs in order."""
    rows = grid.rows
    while rows and len(rows[0].cells) == 1 and not is_number(rows[0].cells[0]):
        rows = rows[1:]
    if not rows:
        raise InstanceError("there are no costs")
    if len(rows) == 1 and role_of(rows[0].cells[0]) is Role.COST:
        rows = [Row(rows[0].line, rows[0].cells[1:])]
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    if len(cells) == len(rows) or (len(rows) == 1 and is_number(rows[0].cells[0])):
        numbered = [(line, str(number), cell) for number, (line, cell) in enumerate(cells, 1)]
        return Prices(parse_costs(numbered, grid.delimiter), [])
    if len(rows) == 2 and _runs_across(*rows):
        pairs = [Row(rows[1].line, [name, rows[1].cell(i)]) for i, name in enumerate(rows[0].cells)]
        if len(rows[1].cells) > len(pairs):
            raise InstanceError(f"line {rows[1].line}: more costs than names")
        rows = pairs
    name, cost, width = 0, 1, 2
    unread: list[str] = []
    is_frame = rows[0].cells == ["", "0"]  # how pandas heads a series that has no name
    if (is_frame or not any(map(is_number, rows[0].cells[1:]))) and len(rows) > 1:
        header, *rows = rows
        name, cost, unread = _columns(header)
        width = len(header.cells)
    for row in rows:
        if len(row.cells) > width:
            raise InstanceError(f"line {row.line}: expected a set's name and its cost, and no more")
    values = parse_costs([(r.line, r.cell(name), r.cell(cost)) for r in rows], grid.delimiter)
    if is_total(rows[-1].cell(name)) and abs(2 * values[-1] - sum(values)) <= 1e-9 * values[-1]:
        rows = rows[:-1]
    costs: dict[str, float] = {}
    for row, value in zip(rows, values, strict=False):
        if costs.setdefault(row.cell(name), value) != value:
            raise InstanceError(f"line {row.line}: a second cost for {quoted(row.cell(name))}")
    return Prices(costs, unread)


def _runs_across(names: Row, costs: Row) -> bool:
    if len(names.cells) == 2:  # `set,cost` above `A,3` runs down, and so does `A,3` above `B,2`
        return (
            all(map(is_number, costs.cells))
            and not any(map(is_number, names.cells))
            and not any(map(role_of, names.cells))
        )
    return all(map(is_number, costs.cells[1:])) and not any(map(mentions_cost, names.cells[1:]))


def _columns(header: Row) -> tuple[int, int, list[str]]:
    headings: Sequence[str] = header.cells
    roles = [role_of(heading) for heading in headings]
    if {Role.ELEMENT, Role.ELEMENTS} & {*roles[1:]}:
        raise InstanceError(f"line {header.line}: this lists elements, not only costs")
    costs = [i for i, heading in enumerate(headings) if mentions_cost(heading)]
    costs = costs or [1] * (len(headings) == 2)
    if len(costs) != 1:
        raise InstanceError(f"line {header.line}: name one of {listed(headings)} `cost`")
    others = [i for i in range(len(headings)) if i != costs[0] and roles[i] is not Role.NOTE]
    if not others:
        raise InstanceError(f"line {header.line}: no column names the sets")
    name = min(others, key=lambda i: (roles[i] not in (Role.SET, Role.NAME), not headings[i]))
    return name, costs[0], [headings[i] for i in others if i != name and headings[i]]
