import math

import numpy as np
import pytest
from scipy.special import erf, expit

from bdoa.search import Swarm
from bdoa.search.swarm.binarization import Binarization
from bdoa.search.swarm.population import Covers

SIZE, N_COLUMNS = 12, 3000
TRANSFERS = {
    **{f"S{n}": lambda x, a=a: expit(a * x) for n, a in enumerate([2, 1, 1 / 2, 1 / 3], 1)},
    "V1": lambda x: abs(erf(np.sqrt(np.pi) * x / 2)),
    "V2": lambda x: abs(np.tanh(x)),
    "V3": lambda x: abs(x) / np.sqrt(1 + x * x),
    "V4": lambda x: abs(2 / np.pi * np.arctan(np.pi * x / 2)),
    **{f"X{n}": lambda x, a=a: 1 - expit(a * x) for n, a in enumerate([2, 1, 1 / 2, 1 / 3], 1)},
    **{f"Z{n}": lambda x, a=a: np.sqrt(1 - a ** -abs(x)) for n, a in enumerate([2, 5, 8, 20], 1)},
}


@pytest.fixture(scope="module")
def swarm():
    """The best is in no position any more, and individuals 7 and 3 are the best fifth."""
    rng, swarm = np.random.default_rng(0), Swarm(SIZE, N_COLUMNS, N_COLUMNS)
    for costs in (range(SIZE), [9, 9, 9, 2, 9, 9, 9, 1, 9, 2, 9, 9]):
        covers = Covers.of([np.flatnonzero(rng.random(N_COLUMNS) < 0.5) for _ in range(SIZE)])
        covers.costs[:] = costs
        swarm.replace(0, covers)
    return swarm


def draws(seed, count):
    """SplitMix64 as it is published, up to its last shift, which leaves the high bits alone."""
    start = np.random.default_rng(seed).bit_generator.random_raw(1)
    z = start + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ (z >> np.uint64(shift))) * np.uint64(factor)
    return z / 2.0**64


def bits_of(swarm, binarization, x, seed=1):
    columns = binarization.columns(swarm)
    moved = np.ascontiguousarray(x[:, columns])
    chosen = binarization.apply(swarm, columns, moved, np.random.default_rng(seed))
    return np.array([np.isin(np.arange(N_COLUMNS), chosen.member(each)) for each in range(SIZE)])


def positions():
    rng = np.random.default_rng(2)
    return rng.choice([0, 1, 1.0, 900], (SIZE, N_COLUMNS)) * rng.normal(size=(SIZE, N_COLUMNS))


def plain(swarm, rule, chances):
    if rule == "STATIC":
        return np.where(chances <= 1 / 3, 0, np.where(chances <= 2 / 3, swarm.positions, 1))
    columns = swarm.best_columns if rule == "ELIT" else np.arange(N_COLUMNS)
    r = np.ones(chances.shape)
    r[:, columns] = draws(1, SIZE * len(columns)).reshape(SIZE, -1)
    return np.where(
        r < chances, {"ELIT": swarm.best, "STD": 1, "COM": 1 - swarm.positions}[rule], 0
    )


@pytest.mark.parametrize("rule", ["ELIT", "STD", "COM", "STATIC"])
def test_each_scheme_gives_the_bits_of_plain_numpy(swarm, rule):
    x = positions()
    for name, function in TRANSFERS.items():
        expected = plain(swarm, rule, function(x))
        assert (bits_of(swarm, Binarization(name, rule), x) == expected).all(), name
    own = Binarization(lambda x: np.cos(x) ** 2, rule)
    assert (bits_of(swarm, own, x) == plain(swarm, rule, np.cos(x) ** 2)).all()


@pytest.mark.parametrize("keep", [0, 0.15, 0.88, 1])
@pytest.mark.parametrize("transfer", ["V3", "X1", TRANSFERS["V2"]])
def test_keep_scales_the_chances_to_its_own_at_1(swarm, transfer, keep):
    x, function = positions(), TRANSFERS.get(transfer, transfer)
    expected = plain(swarm, "ELIT", keep * function(x) / function(1.0))
    assert (bits_of(swarm, Binarization(transfer, keep=keep), x) == expected).all()


def test_the_roulette_takes_the_bits_of_one_of_the_best_fifth(swarm):
    donors, ones = [], np.ones((SIZE, N_COLUMNS))
    for seed, (name, function) in enumerate(TRANSFERS.items()):
        bits = bits_of(swarm, Binarization(name, "ROULETTE"), ones, seed)
        own = [np.flatnonzero((swarm.positions >= row).all(axis=1)).item() for row in bits]
        assert bits.sum() / swarm.positions[own].sum() == pytest.approx(function(1.0), abs=0.012)
        donors += own
    assert set(donors) == {3, 7}
    assert donors.count(3) / len(donors) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (math.tanh, "takes an array"),
        (lambda x: 0.5, r"the shape \(\), not"),
        (lambda x: x + 1, "returned 2.0, which is not between 0 and 1"),
        (lambda x: x * np.nan, "returned nan"),
    ],
)
def test_a_faulty_transfer_function_gets_its_cause(swarm, function, cause):
    with pytest.raises(ValueError, match=cause):
        bits_of(swarm, Binarization(function), np.ones((SIZE, N_COLUMNS)))
