"""The tree must give the picks and the effort of the plain scan."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csc_array

import bdoa
from bdoa.search.kernels.layout import layout_of
from bdoa.search.loops.paper import PAPER_OPERATORS
from bdoa.search.repairs import kernel, shortlist, tournament
from bdoa.search.repairs.repairer import Repairer
from bdoa.search.repairs.shortlist import Rule
from bdoa.search.swarm.population import Covers

COSTS = {
    "unit": lambda rng, n: np.ones(n),
    "equal and real": lambda rng, n: np.full(n, 0.1),
    "few": lambda rng, n: rng.integers(1, 4, n),
    "some free": lambda rng, n: rng.integers(0, 3, n),
    "whole": lambda rng, n: rng.integers(1, 101, n),
    "real": lambda rng, n: rng.uniform(1, 2, n),
    "nearly equal": lambda rng, n: 1 + 3e-7 * rng.integers(0, 9, n),
    "any magnitude": lambda rng, n: 10.0 ** rng.integers(-200, 200, n),
}
RULES = [operator.rule for operator in PAPER_OPERATORS]
RULES += [Rule(penalty=1e6), Rule(choices=40), Rule(noise=1e-9), Rule(3.0, 2, 50.0)]


def sparse_instance(seed, n, costs, hub=0):
    """Column j covers row j and about two more, and column 0 the first `hub` rows as well."""
    rng = np.random.default_rng(seed)
    rows = np.r_[np.arange(n), rng.integers(n, size=2 * n), np.arange(hub)]
    columns = np.r_[np.arange(n), rng.integers(n, size=2 * n), np.zeros(hub, int)]
    ones = csc_array((np.ones(len(rows)), (rows, columns)), (n, n)) > 0
    return bdoa.Instance(ones, COSTS[costs](rng, n))


def repairs(instance, rule, by_tree):
    rng, n = np.random.default_rng(0), instance.n_columns
    partial = Covers.of([np.flatnonzero(rng.random(n) < share) for share in (0, 1, 0.3, 0.9)])
    with patch.object(shortlist, "_DENSE_BYTES", 0):
        repairer = Repairer(instance, np.arange(n), by_tree)
        results = [repairer.run(rule, partial, prune, rng) for prune in (False, True)]
    assert (repairer.closure(rule).kernel is kernel.repair_by_tree) == by_tree
    return [(covers.columns.tobytes(), *counts) for covers, *counts in results]


@pytest.mark.parametrize("costs", COSTS)
@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1, 33, 500, 3000]), st.sampled_from(RULES))
def test_picks_and_effort_are_those_of_the_scan(costs, seed, n, rule):
    instance = sparse_instance(seed, n, costs)
    assert repairs(instance, rule, by_tree=True) == repairs(instance, rule, by_tree=False)


@pytest.mark.parametrize("hub", [0, 300])
@pytest.mark.parametrize("rule", RULES)
def test_masses_of_ties_over_many_shelves(rule, hub):
    instance = sparse_instance(0, 5000, "unit", hub)
    assert repairs(instance, rule, by_tree=True) == repairs(instance, rule, by_tree=False)


@pytest.mark.parametrize(
    ("n", "rule", "has_tree"),
    [
        (5000, Rule(penalty=0.5), False),
        (20_000, Rule(), False),
        (20_000, Rule(penalty=0.5), True),
        (80_000, Rule(), True),
    ],
)
def test_only_a_long_shortlist_gets_a_tree(n, rule, has_tree):
    layout = layout_of(sparse_instance(0, n, "unit"))
    listed = shortlist.build_shortlist(layout, n, rule, layout.by_cost)
    assert tournament.tree_pays(listed) == has_tree
