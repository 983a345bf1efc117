import math

import numpy as np
import pytest
from scipy.stats import ks_2samp

from bdoa.search import DOA, Swarm
from bdoa.search.swarm.population import Covers

SIZE, T = 12, 100


def make_swarm(n, seed=0):
    """Two generations, so that the memory differs from the positions."""
    rng, swarm = np.random.default_rng(seed), Swarm(SIZE, n, n)
    for swarm.iteration in range(2):
        covers = Covers.of([np.flatnonzero(rng.random(n) < 0.5) for _ in range(SIZE)])
        covers.costs[:] = rng.random(SIZE)
        swarm.replace(0, covers)
    return swarm


def dense_move(swarm, t, rng, alpha=0.9, u=0.9):
    """All n coordinates, straight from the equations."""
    n, turn = swarm.positions.shape[1], alpha * T
    moved = np.empty((SIZE, n))
    for q in range(1, 6):
        members = range((q - 1) * SIZE // 5, q * SIZE // 5)
        k = rng.integers(math.ceil(n / (8 * q)), math.ceil(n / (3 * q)) + 1)
        for i in members:
            if t <= turn:
                x = swarm.memory[min(members, key=swarm.memory_costs.__getitem__)].astype(float)
                picked = rng.choice(n, k, replace=False)
                if rng.random() < u:
                    x[picked] += rng.random(k) * (np.cos(np.pi * (t + T - turn) / T) + 1) / 2
                else:
                    x[picked] = swarm.positions[rng.integers(SIZE, size=k), picked]
            else:
                x, own = swarm.best.astype(float), rng.integers(2, max(2, math.ceil(n / 3)) + 1)
                picked = rng.choice(n, own, replace=False)
                x[picked] += rng.random(own) * (np.cos(np.pi * t / T) + 1) / 2
            for j in np.flatnonzero(x > 1):
                other = (i + rng.integers(1, SIZE)) % SIZE
                x[j] = rng.random() if n <= 15 else swarm.positions[other, j]
            moved[i] = x
    return moved


@pytest.mark.parametrize(("n", "t"), [(60, 5), (60, 60), (60, 90), (60, 91), (12, 30), (12, 95)])
def test_the_sparse_move_has_the_dense_moves_distribution(n, t):
    swarm, rng, draws = make_swarm(n), np.random.default_rng(1), 800
    swarm.progress, columns = t / T, rng.permutation(n)[: n // 2]
    sparse = np.array([DOA().move(swarm, columns, rng) for _ in range(draws)])
    dense = np.array([dense_move(swarm, t, rng)[:, columns] for _ in range(draws)])

    error = np.sqrt((sparse.var(axis=0) + dense.var(axis=0)) / draws) + 1e-12
    assert (np.abs(sparse.mean(axis=0) - dense.mean(axis=0)) / error).max() < 4.5
    origin = np.median(dense, axis=0)
    for member in range(SIZE):
        for summary in (lambda x: (x != origin).sum(axis=2), lambda x: (x % 1).max(axis=2)):
            samples = summary(sparse)[:, member], summary(dense)[:, member]
            assert ks_2samp(*samples, method="asymp").pvalue > 1e-4


def test_the_swarms_statistics():
    swarm = make_swarm(50)
    positions = swarm.positions.astype(float)
    assert swarm.diversity == pytest.approx(np.abs(positions - positions.mean(axis=0)).mean())
    assert swarm.mean_cost == pytest.approx(swarm.costs.mean())
    assert swarm.best_cost == swarm.memory_costs.min()
    assert (swarm.best == swarm.memory[swarm.memory_costs.argmin()]).all()


def offer(swarm, *solutions):
    covers = Covers.of([np.array(columns) for columns, _ in solutions])
    covers.costs[:] = [cost for _, cost in solutions]
    swarm.replace(0, covers)


@pytest.mark.parametrize(("takes_equal", "best"), [(False, [1, 0, 0]), (True, [0, 1, 0])])
def test_an_equal_solution_replaces_the_bests_only_if_the_swarm_takes_it(takes_equal, best):
    swarm = Swarm(1, 3, 3, takes_equal)
    for column, cost in [(0, 5), (1, 5), (2, 6)]:
        offer(swarm, ([column], cost))
    assert swarm.best.tolist() == swarm.memory[0].tolist() == best
    assert swarm.positions[0].tolist() == [0, 0, 1]


def test_of_equal_solutions_the_one_least_like_the_best_is_taken():
    swarm = Swarm(4, 6, 6, takes_equal=True)
    offer(swarm, ([0, 1, 2], 5), ([3], 9), ([3], 9), ([3], 9))
    offer(swarm, ([0, 1, 2], 5), ([0, 1, 3], 5), ([3, 4, 5], 6), ([0, 4], 5))  # 0, 2, 6 and 3 bits
    assert swarm.best_columns.tolist() == [0, 4]
