"""Decides what each sheet of a workbook holds: the sets, their costs, or something else."""

import re

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Grid, split_workbook
from bdoa.problem.formats.named import mentions_cost
from bdoa.problem.formats.prices import Prices, sheet_prices, table_prices
from bdoa.problem.formats.tables import looks_like_table, may_be_instance, read_table
from bdoa.problem.labels import in_order

_PROSE = re.compile(r"notes?|comments?|read ?me|about|info|help|instructions|description", re.I)


def read_workbook(data: bytes, format: str | None, priced: frozenset[str]) -> Draft:
    sheets, hidden = split_workbook(data)
    prices = sheet_prices(sheets)
    rest = {title: grid for title, grid in sheets.items() if title not in prices}
    if not any(map(looks_like_table, rest.values())):  # then the sets only look like costs
        prices = {title: found for title, found in prices.items() if mentions_cost(title)}
        prices = prices if len(prices) < len(sheets) else {}
        rest = {title: grid for title, grid in sheets.items() if title not in prices}
    for title in rest:
        if mentions_cost(title) and len(rest) > 1 and _has_two_columns(rest[title]):
            try:
                table_prices(rest[title])
            except InstanceError as error:
                raise InstanceError(f"sheet {quoted(title)}, {error}") from None
    main = _main_sheet(rest)
    names = frozenset().union(*(found.names for found in prices.values()))
    try:
        draft = read_table(sheets[main], format, priced or names)
    except InstanceError as error:
        raise InstanceError(f"sheet {quoted(main)}, {error}") from None
    draft.cost_source += f" of the sheet {quoted(main)}"
    used = [main, *([] if priced else _take_costs(draft, prices))]
    for title in (*sheets, *hidden):
        if title not in used:
            said = f"the {'hidden ' * (title in hidden)}sheet {quoted(title)} is not read"
            is_prose = _PROSE.fullmatch(title) and not (title in sheets and title in prices)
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
