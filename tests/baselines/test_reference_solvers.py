import itertools
import math
import sys

import numpy as np
import pytest

import bdoa
from bdoa.baselines import cft, greedy, highs


def random_instance(seed):
    """Fractional costs, and a first column that covers nothing."""
    rng = np.random.default_rng(seed)
    matrix = rng.random((8, 11)) < 0.3
    matrix[np.arange(8), rng.integers(1, 11, 8)] = True
    matrix[:, 0] = False
    return bdoa.Instance(matrix, rng.uniform(0.1, 0.9, 11))


def optimum(instance):
    choices = np.array(list(itertools.product([0, 1], repeat=instance.n_columns)))
    covers = choices[(choices @ instance.matrix.toarray().T).all(axis=1)]
    return (covers @ instance.costs).min()


def test_greedy_takes_the_best_ratio_even_where_it_is_wrong():
    # Column 0 has the ratio 1, and the others 1.1; they are then 2.2 for the one row left to each.
    instance = bdoa.Instance.from_sets([[1, 2], [0, 1], [2, 3], [0], [3]], [2, 2.2, 2.2, 2, 2])
    answer = greedy(instance)
    assert (answer.cost, answer.columns.tolist(), answer.found) == (6, [0, 3, 4], True)
    assert highs(instance).cost == pytest.approx(4.4)


@pytest.mark.parametrize("seed", range(5))
def test_highs_agrees_with_enumeration(seed):
    instance = random_instance(seed)
    answer = highs(instance, seed=seed)
    assert answer.cost == instance.verify(answer.columns) == pytest.approx(optimum(instance))
    assert answer.lower_bound == pytest.approx(answer.cost)


@pytest.mark.parametrize("seed", range(5))
def test_cft_agrees_with_enumeration(seed):
    pytest.importorskip("pycft")
    instance = random_instance(seed)
    answer = cft(instance, seed=seed)
    assert answer.cost == instance.verify(answer.columns) == pytest.approx(optimum(instance))
    assert 0 < answer.lower_bound <= answer.cost


def test_highs_without_time_finds_no_cover():
    answer = highs(bdoa.load("gen-4-0"), time_limit=0)
    assert (answer.found, answer.cost, answer.columns.size) == (False, math.inf, 0)
    assert answer.lower_bound == 0


def test_cft_refuses_more_rows_than_it_can_index():
    pytest.importorskip("pycft")
    with pytest.raises(ValueError, match="not 40000"):
        cft(bdoa.Instance(np.ones((40_000, 1))))


def test_cft_names_its_extra(tiny, monkeypatch):
    monkeypatch.setitem(sys.modules, "pycft", None)
    with pytest.raises(ImportError, match=r"\[bench\]"):
        cft(tiny)


def test_a_negative_time_limit_is_refused(tiny):
    with pytest.raises(ValueError, match="time_limit"):
        highs(tiny, time_limit=-1)
