"""The greedy rule, leaning towards the fractional cover: `_greedy_round` in rounds.py."""

from dataclasses import dataclass

from bdoa.search.repairs.guided import GuidedOperator
from bdoa.search.repairs.weights import GREEDY


@dataclass(frozen=True)
class Fractional(GuidedOperator):
    """Adds the column of least price p = c/(G·(1 + `lean`·√x)).

    A column costs c, and has the share x in the cover of the linear relaxation. G is the weight of
    its uncovered rows, each of which draws one from U(1 − `noise`, 1 + `noise`) for this repair.
    Only the columns of a core take part, which the relaxation's reduced costs select.
    """

    name = "fractional"
    order = GREEDY
    noise: float = 0.3
    lean: float = 0.15
