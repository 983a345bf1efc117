import numpy as np
import pytest
from scipy.sparse import block_diag

import bdoa
from bdoa.search.exact.proofs import Proofs, components
from bdoa.search.improvers.space import Space
from bdoa.search.kernels.clock import Clock
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.part import Part


def test_components_come_smallest_first():
    instance = bdoa.Instance.from_sets([[0, 1], [3], [1, 2], [4, 5], [0, 2], [5]])
    found = [places.tolist() for places in components(Part.whole(instance))]
    assert found == [[1], [3, 5], [0, 2, 4]]


@pytest.mark.parametrize(("unproven", "optimal"), [(0, True), (1, False)])
def test_a_gap_below_the_last_digit_of_the_cost_is_still_a_gap(unproven, optimal):
    triangles = bdoa.Instance(block_diag([1 - np.eye(3)] * 2), [1, 1, 1, 1e17, 1e17, 1e17])
    reduction = Reduction.none(Part.whole(triangles))
    space = Space(reduction, None, np.random.default_rng(0), Clock(None))
    Proofs(space, False, bool)._conclude(np.array([0, 1, 3, 4]), unproven)
    assert (space.incumbent.cost, space.optimal) == (2e17, optimal)
