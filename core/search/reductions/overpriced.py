"""Columns that cost no less than the cheapest columns of their rows do together."""

from bdoa.arrays import Ints, Mask
from bdoa.search.relaxation.part import Part, price


def find_overpriced(part: Part) -> tuple[Mask, Ints]:
    """Mark those columns, which no cover needs. Also return each row's cheapest column."""
    cheapest = part.least_per_row(part.costs, 1)[:, 0]
    overpriced = price(part, part.costs[cheapest]) >= 0
    overpriced[cheapest] = False
    return overpriced, cheapest
