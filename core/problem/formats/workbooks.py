"""Decides what each sheet of a workbook holds: the sets, their costs, or something else."""

import re

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import naming
from bdoa.problem.formats.grid import Grid, split_workbook
from bdoa.problem.formats.named import mentions_cost, refuse_foreign_cost
from bdoa.problem.formats.prices import Prices, sheet_prices, table_prices
from bdoa.problem.formats.tables import (
    looks_like_table,
    may_be_instance,
    read_table,
    refuse_foreign_costs,
)
from bdoa.problem.labels import in_order

_PROSE = re.compile(r"notes?|comments?|read ?me|about|info|help|instructions|description", re.I)


def read_workbook(data: bytes, format: str | None, priced: frozenset[str]) -> Draft:
    sheets, hidden = split_workbook(data)
    prices = sheet_prices(sheets) if len(sheets) > 1 else {}
    rest = {title: grid for title, grid in sheets.items() if title not in prices}
    # A table with more than names and costs may itself be the instance.
    is_instance = (
        may_be_instance if any(found.unread for found in prices.values()) else looks_like_table
    )
    if not any(map(is_instance, rest.values())):
        prices = {title: found for title, found in prices.items() if not found.unread}
        rest = {title: grid for title, grid in sheets.items() if title not in prices}
    if not any(map(looks_like_table, rest.values())):
        prices, rest = {}, sheets
    # A sheet that is titled as costs but did not read as costs is not the instance.
    faulty = {
        title for title, grid in rest.items() if mentions_cost(title) and _has_two_columns(grid)
    }
    main = _main_sheet({title: grid for title, grid in rest.items() if title not in faulty} or rest)
    names = frozenset().union(*(found.names for found in prices.values()))
    try:
        draft = read_table(sheets[main], format, priced or names)
    except InstanceError as error:
        raise InstanceError(f"sheet {quoted(main)}, {error}") from None
    draft.cost_source += f" of the sheet {quoted(main)}"
    used = [main, *([] if priced else _take_costs(draft, prices))]
    for title, grid in sheets.items() if draft.costs is None and not priced else ():
        with naming(f"sheet {quoted(title)}"):
            refuse_foreign_cost(title)
            refuse_foreign_costs(grid.rows)
            if title in faulty and title != main:
                table_prices(grid)  # raises what is wrong with it
    for title in (*sheets, *hidden):
        if title not in used:
            said = f"the {'hidden ' * (title in hidden)}sheet {quoted(title)} is not read"
            is_prose = _PROSE.fullmatch(title) and title not in prices
            (draft.notes if is_prose else draft.doubts).append(
                f"{said}; {quoted(main)} has the sets"
            )
    return draft


def _has_two_columns(grid: Grid) -> bool:
    return max(len(row.cells) for row in grid.rows) == 2


def _main_sheet(sheets: dict[str, Grid]) -> str:
    for is_table in (looks_like_table, may_be_instance):
        if len(sheets) > 1:
            sheets = {title: grid for title, grid in sheets.items() if is_table(grid)} or sheets
    if not sheets:
        raise InstanceError("the workbook is empty")
    if len(sheets) > 1:
        titles = listed(list(sheets))
        raise InstanceError(
            f"the sheets {titles} could each be the instance: keep one, or hide the others"
        )
    return next(iter(sheets))


def _take_costs(draft: Draft, prices: dict[str, Prices]) -> list[str]:
    """Give sets without costs those of the one sheet that prices them. Return its title."""
    sets = {*map(str, draft.sets)}
    titles = [
        title for title, found in prices.items() if mentions_cost(title) or found.names & sets
    ]
    if draft.costs is not None or not titles:
        return []
    if len(titles) > 1:
        raise InstanceError(
            f"the sheets {listed(titles)} could each hold the costs: hide all but one"
        )
    found, draft.cost_source = prices[titles[0]], f"the sheet {quoted(titles[0])}"
    draft.costs = in_order(found.costs, draft.sets, draft.cost_source)
    if found.unread:
        draft.doubts.append(
            f"of {draft.cost_source}, only the costs are read, not {listed(found.unread)}"
        )
    return titles
