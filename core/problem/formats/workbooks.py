"""Decides what each sheet of a workbook holds: the sets, their costs, or something else."""

import re
from collections.abc import Callable

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import naming
from bdoa.problem.formats.grid import Grid, split_workbook
from bdoa.problem.formats.matrix import find_cost_row
from bdoa.problem.formats.named import mentions_cost, refuse_foreign_cost
from bdoa.problem.formats.prices import Prices, sheet_prices, table_prices
from bdoa.problem.formats.tables import has_known_header, looks_like_table, read_table
from bdoa.problem.labels import in_order

_PROSE = re.compile(r"notes?|comments?|read ?me|about|info|help|instructions|description", re.I)


def read_workbook(data: bytes, format: str | None, priced: frozenset[str]) -> Draft:
    sheets, hidden = split_workbook(data)
    prices = sheet_prices(sheets) if len(sheets) > 1 else {}
    main = _main_sheet(sheets, prices)
    prices.pop(main, None)
    names = frozenset().union(*(found.names for found in prices.values()))
    with naming(f"sheet {quoted(main)}"):
        draft = read_table(sheets[main], format, priced or names)
    draft.cost_source += f" of the sheet {quoted(main)}"
    used = [main, *([] if priced else _take_costs(draft, prices))]
    for title in (title for title in (*sheets, *hidden) if title not in used):
        if title in sheets and draft.costs is None and not priced:
            with naming(f"sheet {quoted(title)}"):
                refuse_foreign_cost(title)
                if mentions_cost(title):
                    table_prices(sheets[title])  # raises what is wrong with it
        said = f"the {'hidden ' * (title in hidden)}sheet {quoted(title)} is not read"
        is_prose = _PROSE.fullmatch(title) and title not in prices
        (draft.notes if is_prose else draft.doubts).append(f"{said}; {quoted(main)} has the sets")
    return draft


def _main_sheet(sheets: dict[str, Grid], prices: dict[str, Prices]) -> str:
    """Narrow the sheets down to one, by each test that leaves any."""
    if not (titles := list(sheets)):
        raise InstanceError("the workbook is empty")
    tests: list[Callable[[str], object]] = [
        lambda title: not _PROSE.fullmatch(title),
        lambda title: looks_like_table(sheets[title]),
        lambda title: title not in prices,
        lambda title: not mentions_cost(title),
        lambda title: has_known_header(sheets[title]) or find_cost_row(sheets[title].rows),
    ]
    for passes in tests:
        titles = [*filter(passes, titles)] or titles
    if len(titles) > 1:
        raise InstanceError(
            f"the sheets {listed(titles)} could each be the instance: keep one, or hide the others"
        )
    return titles[0]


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
