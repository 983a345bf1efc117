import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances

from bdoa.search.improvers.walk import Walk
from bdoa.search.relaxation.part import Part


@given(instances(), st.integers(0, 99))
def test_the_walks_scores_equal_a_recount(instance, seed):
    matrix, weights = instance.matrix.toarray(), np.ones(instance.n_rows, np.int64)
    walk = Walk(Part.whole(instance), np.arange(instance.n_columns), weights, 0)
    target = instance.costs.sum() + 1
    found, _ = walk.run(target, 100, np.random.default_rng(seed))
    assert instance.verify(found) < target
    chosen = np.isin(np.arange(instance.n_columns), walk.columns)
    coverage = matrix[:, chosen].sum(axis=1)
    gain, loss = (weights * (coverage == 0)) @ matrix, (weights * (coverage == 1)) @ matrix
    assert walk._columns.score.tolist() == np.where(chosen, loss, gain).tolist()
