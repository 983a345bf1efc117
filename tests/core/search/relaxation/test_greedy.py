import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances

import bdoa
from bdoa.search.relaxation.greedy import complete
from bdoa.search.relaxation.part import Part
from bdoa.search.relaxation.work import Meter


@given(instances(), st.integers(0, 99))
def test_the_lagrangian_greedy_equals_a_plain_one(instance, seed):
    rng, matrix = np.random.default_rng(seed), instance.matrix.toarray()
    costs, multipliers = rng.random(instance.n_columns), rng.random(instance.n_rows) / 3
    uncovered = rng.random(instance.n_rows) < 0.8
    part = Part.whole(bdoa.Instance(matrix, costs))
    picks = complete(part, multipliers, uncovered, Meter()).tolist()
    for pick in picks:
        gain, slack = matrix[uncovered].sum(axis=0), costs - (multipliers * uncovered) @ matrix
        score = np.where(slack > 0, slack / np.maximum(gain, 1), slack * gain)
        assert pick == np.where(gain > 0, score, np.inf).argmin()
        uncovered &= ~matrix[:, pick]
    assert not uncovered.any()
