"""The test of `forecast` in loops that are not ours, on toy blocks."""

from functools import partial

import forecast_loops as study
import numpy as np
import pandas as pd
import pytest
import result_files
from joblib import Parallel
from unseen_problems import Annealing, Clauses, Facilities, Genetic

from bdoa.agents import Fixed


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(study, "Parallel", lambda _: Parallel(1))


def test_the_costs_are_those_of_the_problems_definitions():
    rng = np.random.default_rng(0)
    sites, clauses = Facilities(rng), Clauses(rng)
    bits = np.isin(np.arange(sites.size), [3, 8])
    ways = sum(min(pair) for pair in zip(sites.ways[3], sites.ways[8], strict=True))
    assert sites.cost(bits) == sites.fixed[3] + sites.fixed[8] + ways
    bits = rng.random(clauses.size) < 0.5
    rows = zip(clauses.variables.T, clauses.signs.T, clauses.weights, strict=True)
    assert clauses.cost(bits) == -sum(w for at, signs, w in rows if any(bits[at] == signs))
    neighbours = bits ^ np.eye(clauses.size, dtype=bool)
    clauses._kick(0, 1, bits, rng)
    assert clauses.cost(bits) == min(map(clauses.cost, neighbours))


@pytest.mark.parametrize("loop", [Annealing, Genetic])
@pytest.mark.parametrize("problem", [Facilities, Clauses])
def test_each_action_runs_and_the_best_cost_never_rises(loop, problem):
    for action in range(7):
        bests = loop(problem, 3)(partial(study.control, Fixed, action), 0)
        assert bests == sorted(bests, reverse=True)


def test_a_block_is_tuned_apart_from_its_test_and_is_run_once(monkeypatch, tmp_path):
    met = []

    def descent(learner, seed):
        """Action a lowers the cost by a."""
        met.append(seed)
        (agent := learner(n_actions=3, seed=seed)).start(bests := [100])
        for _ in range(4):
            agent.report(action := agent.select(), bests[-1] - action)
            bests.append(bests[-1] - action)
        return bests

    monkeypatch.setattr(result_files, "DOCS", tmp_path)
    monkeypatch.setattr(study, "VALUES", tmp_path / "values.csv.xz")
    monkeypatch.setattr(study, "BLOCKS", {"toy": study.Block(descent, 3, 5, (1, 1))})
    monkeypatch.setattr(study, "train", lambda config, resume: None)  # the shipped weights
    study.main()
    assert set(met) == {0, 1, *range(study.FIRST_TEST_SEED, study.FIRST_TEST_SEED + 5)}
    met.clear()
    study.main()
    table = pd.read_csv(tmp_path / "results/learning-forecast-loops.csv", index_col=[1, 2])
    assert not met
    assert table.loc[("fixed:2", "fixed:0"), "Ratio"] == pytest.approx((8 + 8 + 8) / (6 + 4 + 2))
