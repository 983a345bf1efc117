import numpy as np
import pytest

import bdoa
from bdoa.problem.families import FAMILIES, pools

FINGERPRINTS = {
    "weighted": "441ce32a68ba",
    "correlated": "db3ffea8de80",
    "skewed": "84dad52c3927",
    "disks": "5be167e39786",
    "shifts": "edc3d6ffbb1c",
    "pairings": "04083ac18069",
    "routes": "bb1b5f4f0810",
    "hitting": "96d64b9e0a55",
    "formula": "2e38fd30ff96",
    "codes": "6cf21de47308",
    "vertexcover": "f471b18fbafb",
    "cliques": "e2bcc4ade97a",
    "dsrandom": "19f1d4e88953",
    "dsgeometric": "16df3d4883b0",
    "dsgrid": "6cb24c336384",
    "dspower": "470e01f7743b",
    "pools": "571bf4d2cfde",
    "roads": "807f1c60af22",
    "circuits": "efabe577a34f",
    "networks": "b11e35da975d",
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_name_means_one_instance_forever(family):
    assert bdoa.load(f"gen-{family}-0").fingerprint.startswith(FINGERPRINTS[family])


@pytest.mark.parametrize("family", FAMILIES)
def test_sizes_vary_and_no_column_is_empty_or_free(family):
    instances = [bdoa.load(f"gen-{family}-{seed}") for seed in range(8)]
    entries = [len(each.column_rows) for each in instances]
    assert max(entries) > 3 * min(entries)
    assert all(each.costs.min() > 0 and each.matrix.sum(axis=0).min() for each in instances)


@pytest.mark.parametrize(("mixture", "count"), [("mixed", 16), ("broad", 20)])
def test_a_mixture_takes_each_of_its_families_in_turn(mixture, count):
    names = [bdoa.load(f"gen-{mixture}-small-{seed}").name for seed in range(count + 1)]
    turns = [*list(FINGERPRINTS)[:count], "weighted"]
    assert names == [f"gen-{family}-small-{seed}" for seed, family in enumerate(turns)]


def test_a_mixture_gives_its_familys_own_instance():
    assert bdoa.load("gen-mixed-16").fingerprint == bdoa.load("gen-weighted-16").fingerprint
    assert bdoa.load("gen-mixed-large-8").n_rows > 10 * bdoa.load("gen-mixed-small-8").n_rows


def test_an_exchange_keeps_the_customers_of_its_two_routes_and_their_capacity():
    rng = np.random.RandomState(0)
    demands, capacity = np.r_[0, rng.randint(1, 10, 60)], 25
    points = rng.randint(100, size=61)
    distances = np.abs(points[:, None] - points)
    plan = pools._first_plan(distances, demands, capacity, 9)
    assert sorted(plan[plan > 0]) == list(range(1, 61))
    nearest = 1 + np.argsort(distances[:, 1:])[:, 1:16]
    pairs, routes = pools._exchanges(plan, nearest, demands, capacity, rng)
    assert len(pairs) > 20
    for before, after in zip(plan[pairs], routes, strict=True):
        assert sorted(before[before > 0]) == sorted(after[after > 0])
        assert (before != after).any()
        for route in after:
            assert demands[route].sum() <= capacity
            assert route[0] == route[-1] == 0
            assert route[1 : 1 + np.count_nonzero(route)].all()  # no visit to the depot between


def test_a_pool_has_many_routes_for_each_customer_and_none_twice():
    pool = bdoa.load("gen-pools-small-0")
    routes = {pool.rows_of(column).tobytes() for column in range(pool.n_columns)}
    assert len(routes) == pool.n_columns > 20 * pool.n_rows
