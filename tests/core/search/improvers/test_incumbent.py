import numpy as np
import pytest
from exact import exact_cost, lopsided_instances
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances, is_irredundant, sparse_instances

from bdoa import Instance
from bdoa.search import prune
from bdoa.search.improvers.incumbent import Incumbent, merge
from bdoa.search.relaxation.part import Part


def mask(instance, columns):
    return np.isin(np.arange(instance.n_columns), columns)


def random_cover(instance, rng):
    return [rng.choice(instance.columns_of(row)) for row in range(instance.n_rows)]


@pytest.mark.parametrize("offered", [[1, 3], [1]])
def test_a_gain_counts_though_the_rest_is_worse_or_uncovered(offered):
    instance = Instance.from_sets([[0], [0], [1], [1]], [5, 3, 2, 9])
    incumbent = Incumbent.of(Part.whole(instance), mask(instance, [0, 2]))
    merge(incumbent, mask(instance, offered))
    assert (np.flatnonzero(incumbent.chosen).tolist(), incumbent.cost) == ([1, 2], 5)


@settings(max_examples=200)
@given(instances() | sparse_instances(), st.integers(0, 99))
def test_the_merged_cover_is_no_dearer_than_either(instance, seed):
    rng = np.random.default_rng(seed)
    incumbent = Incumbent.of(Part.whole(instance), mask(instance, random_cover(instance, rng)))
    for whole in (False, True, False, True):
        before, other = incumbent.cost, prune(instance, random_cover(instance, rng))
        merge(incumbent, mask(instance, other if whole else other[rng.random(len(other)) < 0.7]))
        columns = np.flatnonzero(incumbent.chosen)
        assert instance.verify(columns) == pytest.approx(incumbent.cost, rel=1e-12, abs=0)
        assert incumbent.cost <= min(before, instance.verify(other) if whole else before) * 1.000001
        assert (incumbent.coverage == instance.matrix.toarray()[:, columns].sum(axis=1)).all()
        assert not whole or incumbent.cost == before or is_irredundant(instance, columns)


@settings(max_examples=500)
@given(lopsided_instances(), st.integers(0, 99))
def test_nor_is_it_in_exact_arithmetic_beside_huge_costs(instance, seed):
    rng = np.random.default_rng(seed)
    incumbent = Incumbent.of(Part.whole(instance), mask(instance, random_cover(instance, rng)))
    for _ in range(4):
        covers = incumbent.chosen.copy(), mask(instance, random_cover(instance, rng))
        merge(incumbent, covers[1])
        least = min(exact_cost(instance.costs, cover) for cover in covers)
        assert exact_cost(instance.costs, incumbent.chosen) <= least
