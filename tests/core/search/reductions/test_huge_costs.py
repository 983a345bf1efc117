"""The reductions against exact arithmetic, where a plain sum loses the small costs."""

import numpy as np
import pytest
from exact import exact_cost, exact_optimum, excess, lopsided_instances
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bdoa import Instance
from bdoa.search.reductions.overpriced import find_overpriced
from bdoa.search.reductions.presolve import reduce
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.part import Part

# Column 1 covers both rows, for 5 less than the others together.
BOTH_ROWS = Instance([[0, 1, 1], [1, 1, 0]], [1e17, 1e17, 5])
# Column 0 is a hinge between 1 and 2, and 3 between 2 and 1. Folding adds up 5 - 1e17 + 1e17.
SQUARE = Instance.from_sets([[0, 1], [0, 2], [1, 3], [2, 3]], [1e17, 5, 1e17, 3])


@pytest.mark.parametrize(
    ("costs", "marked"),
    [([1e17, 1e17, 5], False), ([1e17, 1e17 + 16, 5], True), ([0.1, 0.4, 0.3], True)],
)
def test_a_column_is_overpriced_by_its_exact_cost(costs, marked):
    part = Part.whole(Instance(BOTH_ROWS.matrix, costs))
    assert find_overpriced(part, 1e-4)[0].tolist() == [False, marked, False]


@settings(max_examples=500)
@given(lopsided_instances())
@example(BOTH_ROWS)
@example(SQUARE)
def test_an_optimum_of_the_rest_leads_back_to_an_optimum(instance):
    nothing = np.zeros(instance.n_columns, bool)
    reduction, _ = reduce(Reduction.none(Part.whole(instance)), nothing)
    chosen = np.zeros(len(reduction.part.costs), bool)
    if reduction.part.n_rows:
        chosen[exact_optimum(reduction.part.as_instance("rest"))] = True
    assert excess(instance, reduction.lift(chosen, instance.n_columns)) < 1e-9


@settings(max_examples=500)
@given(lopsided_instances(), st.integers(0, 99))
def test_a_cover_that_is_carried_along_gets_no_dearer(instance, seed):
    rng = np.random.default_rng(seed)
    cover = np.zeros(instance.n_columns, bool)
    cover[[rng.choice(instance.columns_of(row)) for row in range(instance.n_rows)]] = True
    reduction, chosen = reduce(Reduction.none(Part.whole(instance)), cover)
    lifted = reduction.lift(chosen, instance.n_columns)
    instance.verify(lifted)
    assert exact_cost(instance.costs, lifted) - exact_cost(instance.costs, cover) < 1e-9
