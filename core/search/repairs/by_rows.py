"""The kernel of the displacing repair, which covers the rows one by one in a random order.

A row that just one column of the cover holds is that column's *own*. A new column *displaces* one
whose own rows it all covers.
"""

from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.search.kernels.closures import Bound
from bdoa.search.kernels.jit import bound_kernel, inline
from bdoa.search.kernels.layout import ColumnLayout
from bdoa.search.kernels.stream import Stream, below
from bdoa.search.repairs.guide import Guide
from bdoa.search.repairs.kernel import Scratch, choose, collect, take_up
from bdoa.search.repairs.weights import Core, Rows, weigh
from bdoa.search.swarm.population import Covers

_MOST_ENTRIES = 400  # a row looks at its columns, the core's best first, until they have so many
_PER_PICK, _PER_ENTRY = 900, 16  # effort
_ONE = 1 << 32


class Ledger(NamedTuple):
    """Who covers what, without the columns that were displaced.

    One more column, which costs nothing, stands for the owner of the rows that have none.

    Attributes:
        holders: for each row, `_ONE` for each column that holds it, plus the sum of their indices.
        own_rows: for each column of the cover, how many rows are its own.
        hits: how many of those the column in view covers. The last item is where that count began.
    """

    costs: Floats
    holders: Ints
    own_rows: Ints
    hits: Ints

    @classmethod
    def of(cls, guide: Guide) -> "Ledger":
        n_rows, n_columns = len(guide.places_of.starts) - 1, len(guide.costs)
        return cls(
            costs=np.append(guide.costs, 0),
            holders=np.zeros(n_rows, np.int64),
            own_rows=np.zeros(n_columns + 1, np.int64),
            hits=np.zeros(n_columns + 2, np.int64),
        )


@bound_kernel
def repair_by_rows(
    bound: Bound[tuple[ColumnLayout, Core, Scratch, Rows, Ledger]],
    prune: bool,
    partial: Covers,
    repaired: Covers,
    stream: Stream,
) -> tuple[int, int]:
    """Complete each list of columns to a cover. Return how many needed it, and the effort."""
    layout, core, scratch, rows, ledger = bound[0]
    infeasible = scratch.effort[0] = 0
    for member in range(len(partial.sizes)):
        opened = take_up(layout, scratch, partial, member)
        infeasible += opened > 0
        weigh(core, scratch, rows, opened, stream)
        for row in range(len(ledger.holders)):
            ledger.holders[row] = 0
        for place in range(partial.sizes[member]):
            _enter(layout, ledger, partial.columns[member, place])
        for number in range(opened):
            drawn = np.uintp(number + below(stream, opened - number))
            row, rows.open[drawn] = rows.open[drawn], rows.open[number]
            if not scratch.coverage[row]:
                column = _best_column(layout, core, scratch, rows, ledger, row)
                for covered in range(choose(layout, scratch, column)):
                    rows.weights[scratch.rows[covered]] = 0
                _enter(layout, ledger, column)
                _displace(layout, ledger, column)
        collect(layout, scratch, prune, repaired, member)
    return infeasible, int(scratch.effort[0])


@inline
def _best_column(
    layout: ColumnLayout, core: Core, scratch: Scratch, rows: Rows, ledger: Ledger, row: int
) -> int:
    starts, items = layout.rows_of
    best, least, seen = 0, np.inf, 0
    zero = ledger.hits[-1]
    for entry in range(core.places_of.starts[row], core.places_of.starts[row + 1]):
        place = core.places_of.items[entry]
        column, gain, saving = core.columns[place], 0.0, 0.0
        # Counting from above all earlier hits spares a pass to clear them.
        zero += len(rows.weights)
        for held in range(starts[column], starts[column + 1]):
            gain += rows.weights[items[held]]
            owner = _owner(ledger, ledger.holders[items[held]])
            hits = ledger.hits[owner] = max(ledger.hits[owner], zero) + 1
            saving += ledger.costs[owner] * (hits - zero == ledger.own_rows[owner])
        net_share = 1 - core.rule.rebate * saving / ledger.costs[column]
        value = net_share / (gain * core.appeals[place])
        best, least = (int(column), value) if value < least else (best, least)
        seen += starts[column + 1] - starts[column]
        if seen >= _MOST_ENTRIES:
            break
    ledger.hits[-1] = zero
    scratch.effort[0] += _PER_PICK + _PER_ENTRY * seen
    return best


@inline
def _owner(ledger: Ledger, holders: int) -> np.uintp:
    return min(np.uintp(holders - _ONE), np.uintp(len(ledger.costs) - 1))


@inline
def _enter(layout: ColumnLayout, ledger: Ledger, column: int) -> None:
    starts, items = layout.rows_of
    own_rows = 0
    for entry in range(starts[column], starts[column + 1]):
        holders = ledger.holders[items[entry]]
        ledger.own_rows[_owner(ledger, holders)] -= 1
        own_rows += holders == 0
        ledger.holders[items[entry]] = holders + _ONE + column
    ledger.own_rows[column] = own_rows


@inline
def _displace(layout: ColumnLayout, ledger: Ledger, column: int) -> None:
    """Strike out each column that this one has left without a row of its own."""
    starts, items = layout.rows_of
    for entry in range(starts[column], starts[column + 1]):
        others = ledger.holders[items[entry]] - _ONE - column
        other = _owner(ledger, others)
        if not ledger.own_rows[other] and _ONE <= others < 2 * _ONE:
            for held in range(starts[other], starts[other + 1]):
                ledger.holders[items[held]] -= others
                ledger.own_rows[_owner(ledger, ledger.holders[items[held]])] += 1
