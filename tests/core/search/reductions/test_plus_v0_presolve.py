import numpy as np
import pytest
from hypothesis import given, settings
from strategies import instances, optimum

import bdoa
from bdoa.envs import BDOAEnv
from bdoa.search.reductions.plus_v0_presolve import presolve

NONE = np.zeros(0, np.int64)


def test_presolve_by_hand():
    # 3 is alone in row 3, 5 is free, and 4 costs more than 0 and 1 together.
    sets = [[0, 1], [1, 2], [0, 2], [3], [0, 1, 2], [4]]
    reduced = presolve(bdoa.Instance.from_sets(sets, [2, 2, 2, 9, 6, 0]), NONE)
    assert reduced.columns.tolist() == [0, 1, 2]
    assert (reduced.fixed.tolist(), reduced.fixed_cost) == ([3, 5], 9)
    assert reduced.instance.n_rows == 3


@settings(max_examples=300)
@given(instances())
def test_presolve_keeps_the_optimum(instance):
    reduced = presolve(instance, NONE)
    total = optimum(reduced.instance) + reduced.fixed_cost
    assert total == pytest.approx(optimum(instance), rel=1e-9, abs=0)
    instance.verify([*reduced.fixed, *reduced.columns])


@pytest.mark.parametrize("cost", [0, 1])
def test_an_initial_cover_may_hold_an_empty_column(cost):
    env = BDOAEnv(bdoa.Instance.from_sets([[], [0]], [cost, 2]), variant="plus")
    assert env.reset(options={"initial": [0, 1]})[1]["best_cost"] == 2
    assert env.best_solution.tolist() == [1]
