import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import instances, optimum, sparse_instances

from bdoa import Instance
from bdoa.search.reductions.presolve import reduce
from bdoa.search.reductions.reduction import Reduction
from bdoa.search.relaxation.part import Part


def reduced(instance, cover=()):
    chosen = np.isin(np.arange(instance.n_columns), cover)
    return reduce(Reduction.none(Part.whole(instance)), chosen)


def cycle(length):
    """The vertex cover of a cycle."""
    return Instance.from_sets([[vertex, (vertex + 1) % length] for vertex in range(length)])


@settings(max_examples=250)
@given(instances() | sparse_instances())
def test_the_optimum_is_kept(instance):
    reduction, _ = reduced(instance)
    rest = optimum(reduction.part.as_instance("rest")) if reduction.part.n_rows else 0
    assert reduction.offset + rest == pytest.approx(optimum(instance), rel=1e-7, abs=0)


@settings(max_examples=250)
@given(instances() | sparse_instances(), st.integers(0, 99))
def test_a_cover_goes_down_no_dearer_and_comes_back_at_its_cost(instance, seed):
    rng = np.random.default_rng(seed)
    cover = {int(rng.choice(instance.columns_of(row))) for row in range(instance.n_rows)}
    reduction, chosen = reduced(instance, list(cover))
    cost = instance.verify(reduction.lift(chosen, instance.n_columns))
    reduced_cost = reduction.offset + reduction.part.costs[chosen].sum()
    assert cost == pytest.approx(reduced_cost, rel=1e-12, abs=0)
    assert cost <= instance.verify(cover) * (1 + 1e-12)


@given(instances() | sparse_instances())
def test_nothing_dominated_is_left(instance):
    part = reduced(instance)[0].part
    if part.n_rows:
        matrix = part.as_instance("rest").matrix.toarray().astype(int)
        assert matrix.sum(axis=1).min() >= 2
        row_within = matrix @ (1 - matrix).T == 0
        column_within = (matrix.T @ (1 - matrix) == 0) & (part.costs[:, None] >= part.costs)
        assert (row_within.sum(), column_within.sum()) == matrix.shape


@pytest.mark.parametrize(("length", "size"), [(3, 2), (8, 4), (1001, 501)])
def test_folding_solves_a_cycle_in_which_nothing_is_dominated(length, size):
    reduction, chosen = reduced(cycle(length))
    assert (reduction.part.n_rows, reduction.offset) == (0, size)
    assert cycle(length).verify(reduction.lift(chosen, length)) == size


def test_a_reduction_that_is_cut_short_still_leads_back_to_a_cover():
    instance = cycle(120_001)
    everything = np.ones(instance.n_columns, bool)
    reduction, chosen = reduce(Reduction.none(Part.whole(instance)), everything, lambda: True)
    assert reduction.part.n_rows == instance.n_rows
    assert instance.verify(reduction.lift(chosen, instance.n_columns)) == instance.n_columns
