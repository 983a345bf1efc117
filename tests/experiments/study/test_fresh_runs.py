"""A run's result depends on its seed alone."""

import random
import threading
from itertools import count
from unittest.mock import patch

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from small_studies import outcomes

from bdoa.agents import Selector, run_episode
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study import run_study
from bdoa.experiments.study.store import Store
from bdoa.search import DOA, Greedy

STATEFUL = """
import random
import numpy as np
from bdoa.agents import Selector
from bdoa.search import DOA, Greedy

class Roulette(Selector):
    def __init__(self):
        self.weights = [1.0] * 3
    def select(self, observation):
        return self.rng.choices(range(3), self.weights)[0]
    def update(self, action, reward):
        self.weights[action] += 1

class ClassTable(Selector):
    uses = [0, 0, 0]
    def select(self, observation):
        self.uses[0] += 1
        return self.uses[0] // 4 % 3

class Unseeded:
    def __init__(self):
        self.own, self.offset = np.random.default_rng(), random.randrange(3)
    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        return (self.offset + self.own.integers(3) + np.random.randint(3)) % 3, state

class Cooling:
    work, share = 300, 0.4
    def improve(self, instance, cover, rng):
        self.share *= 0.9
        return Greedy().repair(instance, cover[np.random.rand(len(cover)) > self.share], rng)

class Tiring:
    moves = 0
    def move(self, swarm, columns, rng):
        self.moves += 1
        return DOA(u=1 / self.moves).move(swarm, columns, rng)
"""
AGENTS = ["stateful.Roulette", "stateful.ClassTable", "stateful.Unseeded", "ucb"]
INSTANCES = ["gen-shifts-small-0", "gen-hitting-small-0"]
SEEDS = [0, 1]
RUNS = len(AGENTS) * len(INSTANCES) * len(SEEDS)


def table(study, store, agents, instances, seeds, workers, stop_after=None):
    path = study(f"""
        agents = {agents}
        instances = {instances}
        seeds = {seeds}
        metaheuristics = "stateful.Tiring"
        [settings]
        env = "BDOAPlus-v1"
        budget = 12000
        operators = ["hybrid", "stateful.Cooling", "auction"]
    """)
    store.unlink(missing_ok=True)
    if stop_after is not None:
        add, added = Store.add, count()

        def interrupted(*arguments):
            if next(added) == stop_after:
                raise KeyboardInterrupt
            add(*arguments)

        with patch.object(Store, "add", interrupted), pytest.raises(KeyboardInterrupt):
            run_study(path, store, workers=workers)
    tally = run_study(path, store, workers=workers)
    assert (tally.reused, tally.errors) == (stop_after or 0, [])
    return {(row["label"], row["instance"], row["seed"]): row for row in outcomes(store)}


@pytest.fixture
def reference(study, store, tmp_path):
    (tmp_path / "stateful.py").write_text(STATEFUL)
    rows = table(study, store, AGENTS, INSTANCES, SEEDS, 1)
    assert len({str(row["trace"]) for row in rows.values()}) == RUNS
    return rows


@settings(max_examples=2, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    orders=st.tuples(*map(st.permutations, (AGENTS, INSTANCES, SEEDS))),
    workers=st.just(1),
    stop_after=st.integers(0, RUNS - 1),
)
@example(orders=(AGENTS[::-1], INSTANCES[::-1], SEEDS[::-1]), workers=2, stop_after=5)
def test_a_studys_table_is_the_same_for_any_workers_order_and_interruption(
    study, store, reference, orders, workers, stop_after
):
    assert table(study, store, *orders, workers, stop_after) == reference


class Wearing:
    """A repair that gets lazier with each call, also from one episode to the next."""

    def __init__(self):
        self.calls = []
        self.lock = threading.Lock()

    def repair(self, instance, columns, rng):
        self.calls.append(len(columns))
        return Greedy().repair(instance, columns[len(self.calls) % 7 :], rng)


class Drifting:
    u = 1.0

    def move(self, swarm, columns, rng):
        self.u *= 0.8
        return DOA(u=self.u).move(swarm, columns, rng)


class InTurn(Selector):
    def __init__(self, steps=None):
        self.steps = steps or count()

    def select(self, observation):
        return next(self.steps) % self.n_actions


def covers(agent, seeds, **env_kwargs):
    options = {"env_kwargs": {"population": 5, "iterations": 7} | env_kwargs, "progress": False}
    return [run.columns for run in evaluate({"a": agent}, ["gen-4-0"], seeds, **options).runs]


@pytest.mark.filterwarnings("error::UserWarning")
def test_objects_are_copied_for_each_run_but_for_their_locks():
    parts = {"operators": [Wearing(), "hybrid"], "metaheuristic": Drifting()}
    together = covers(InTurn(), range(4), **parts)
    for seed, cover in enumerate(together):
        new = {"operators": [Wearing(), "hybrid"], "metaheuristic": Drifting()}
        env = gym.make("BDOA-v0", population=5, iterations=7, **new)
        assert run_episode(env, InTurn(), seed).columns.tolist() == cover
    assert (parts["operators"][0].calls, parts["metaheuristic"].u) == ([], 1)


def test_state_that_cannot_be_copied_is_reported():
    with pytest.warns(UserWarning, match="all runs share a generator"):
        covers(InTurn(step for step in range(99)), [0])


@pytest.mark.parametrize("library", ["random", "numpy", "torch"])
def test_the_seed_fixes_the_global_streams_and_the_caller_gets_them_back(library):
    seed, draw = random.seed, random.random
    if library == "numpy":
        seed, draw = np.random.seed, np.random.rand
    if library == "torch":
        torch = pytest.importorskip("torch")
        seed, draw = torch.manual_seed, lambda: torch.rand(1).item()

    class Sampling:
        def predict(self, observation, **_):
            return int(4 * draw()), None

    seed(5)
    expected = draw()
    seed(5)
    env = gym.make("BDOA-v0", population=5, iterations=20)
    first, other, again = (
        run_episode(env, Sampling(), each).actions.tolist() for each in (0, 1, 0)
    )
    assert first == again != other
    assert covers(Sampling(), [0, 1]) == covers(Sampling(), [1, 0])[::-1]
    assert draw() == expected
