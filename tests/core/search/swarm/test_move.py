import math

import numpy as np
import pytest
from scipy.special import erf, expit
from scipy.stats import ks_2samp

from bdoa.search import DOA, Swarm
from bdoa.search.swarm.binarization import Binarization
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


TRANSFERS = {
    "S1": lambda x: expit(2 * x),
    "S2": expit,
    "S3": lambda x: expit(x / 2),
    "S4": lambda x: expit(x / 3),
    "V1": lambda x: abs(erf(np.sqrt(np.pi) * x / 2)),
    "V2": lambda x: abs(np.tanh(x)),
    "V3": lambda x: abs(x) / np.sqrt(1 + x * x),
    "V4": lambda x: abs(2 / np.pi * np.arctan(np.pi * x / 2)),
}


@pytest.mark.parametrize("rule", ["ELIT", "STD", "COM"])
@pytest.mark.parametrize("transfer", TRANSFERS)
def test_bits_come_with_the_transfers_chance(transfer, rule):
    swarm, rng, scheme = make_swarm(8000), np.random.default_rng(0), Binarization(transfer, rule)
    possible = {"ELIT": np.tile(swarm.best, (SIZE, 1)), "COM": 1 - swarm.positions}
    allowed = possible.get(rule, np.ones_like(swarm.positions)).astype(bool)
    columns = scheme.columns(swarm)
    for x in (-1.5, 0.0, 0.4, 1.0):
        chosen = scheme.apply(swarm, columns, np.full((SIZE, len(columns)), x), rng)
        assert all(allowed[i, chosen.member(i)].all() for i in range(SIZE))
        assert chosen.sizes.sum() / allowed.sum() == pytest.approx(
            TRANSFERS[transfer](x), abs=0.008
        )


def test_the_swarms_statistics():
    swarm = make_swarm(50)
    positions = swarm.positions.astype(float)
    assert swarm.diversity == pytest.approx(np.abs(positions - positions.mean(axis=0)).mean())
    assert swarm.mean_cost == pytest.approx(swarm.costs.mean())
    assert swarm.best_cost == swarm.memory_costs.min()
    assert (swarm.best == swarm.memory[swarm.memory_costs.argmin()]).all()


def test_bests_change_on_strict_improvement_only():
    swarm = Swarm(1, 3, 3)
    for column, cost in [(0, 5), (1, 5), (2, 6)]:
        covers = Covers.of([np.array([column])])
        covers.costs[:] = cost
        swarm.replace(0, covers)
    assert swarm.best.tolist() == swarm.memory[0].tolist() == [1, 0, 0]
    assert swarm.positions[0].tolist() == [0, 0, 1]
