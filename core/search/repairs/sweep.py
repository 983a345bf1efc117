"""A greedy cover in a few passes over the columns, for when a heap of them would take too long."""

import numpy as np

from bdoa.arrays import Floats, Mask
from bdoa.search.kernels.jit import kernel
from bdoa.search.relaxation.part import Part

_TOLERANCE = 1.1  # a pass takes the columns within this factor of the least cost per row


def sweep_cover(part: Part) -> Mask:
    """Take, pass by pass, each column whose cost per uncovered row is near the least."""
    cover = np.zeros(len(part.costs), np.bool_)
    _sweep(part, part.costs / np.diff(part.rows_of.starts), np.ones(part.n_rows, np.bool_), cover)
    return cover


@kernel
def _sweep(part: Part, rates: Floats, uncovered: Mask, cover: Mask) -> None:
    starts, rows = part.rows_of
    limit = 0.0
    while limit < np.inf:
        least = np.inf
        for place in range(len(rates)):
            if rates[place] <= limit:  # rates only rise, so the others need no new look
                gain = 0
                for entry in range(starts[place], starts[place + 1]):
                    gain += uncovered[rows[entry]]
                rates[place] = part.costs[place] / gain if gain else np.inf
            if rates[place] <= limit:
                cover[place], rates[place] = True, np.inf
                for entry in range(starts[place], starts[place + 1]):
                    uncovered[rows[entry]] = False
            least = min(least, rates[place])
        limit = least * _TOLERANCE
