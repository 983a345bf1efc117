"""The guided repairs beside plain NumPy versions, which get the same core and random numbers."""

import copy
import dataclasses
import itertools
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from registered import IDS
from scipy.optimize import linprog
from strategies import instances, random_instance, splitmix

import bdoa
from bdoa.agents import Cycle, Fixed, Uniform, run_episode
from bdoa.search import Displacing, Fractional, Greedy, HardRows, Regret, prune
from bdoa.search.repairs import by_rows, guide, rounds
from bdoa.search.repairs.guide import guide_of
from bdoa.search.repairs.repairer import Repairer
from bdoa.search.swarm.population import Covers

KINDS = [Fractional, HardRows, Regret, Displacing]
NAMES = [kind.name for kind in KINDS]


class Plain:
    def __init__(self, instance, operator):
        self.operator, self.matrix = operator, instance.matrix.toarray().astype(float)
        self.core, self.costs = guide_of(instance).columns.astype(int), guide_of(instance).costs
        self.appeals = np.zeros(instance.n_columns)
        leaning = 1 + operator.lean * np.sqrt(guide_of(instance).shares)
        self.appeals[self.core] = leaning / self.costs[self.core]
        self.hardness = np.ones(instance.n_rows)

    def repair(self, start, seed):
        self.cover, self.draws = list(start), splitmix(seed)
        rows = np.flatnonzero(self.uncovered())
        factors = [1 + self.operator.noise * (2 * next(self.draws) - 1) for _ in rows]
        self.weights = np.zeros(len(self.matrix))
        self.weights[rows] = np.floor(2**16 * self.hardness[rows] * factors) + 1
        getattr(self, type(self.operator).__name__.lower())(rows)
        return sorted(self.cover)

    def uncovered(self):
        return ~self.matrix[:, self.cover].any(axis=1)

    def scores(self):
        return (self.weights * self.uncovered()) @ self.matrix * self.appeals

    def best(self, scores):
        """Scores count to 21 bits, and the later column of the core wins a tie."""
        fractions, exponents = np.frexp(scores[self.core])
        rough = np.ldexp(np.floor(fractions * 2**21), exponents)
        order = np.argsort(rough, kind="stable")[::-1]
        return self.core[order[0]], np.append(rough[order], 0)[:2]

    def fractional(self, rows):
        while self.uncovered().any():
            self.cover.append(self.best(self.scores())[0])

    def hardrows(self, rows):
        self.fractional(rows)
        if len(rows):
            once = self.matrix[rows][:, self.cover].sum(axis=1) == 1
            self.hardness[rows] *= 1 + self.operator.rate * (once - once.mean())
            self.hardness = self.hardness.clip(1 / 8, 8)

    def regret(self, rows):
        while len(rows := np.flatnonzero(self.uncovered())):
            scores = self.scores()
            first, second = np.array([self.best(scores * self.matrix[row])[1] for row in rows]).T
            levels = np.floor(32 * (1 - second / first))
            least = np.sort(levels)[-int(np.ceil(0.06 * len(rows)))]
            for row in rows[levels >= least]:
                if self.uncovered()[row]:
                    self.cover.append(self.best(self.scores() * self.matrix[row])[0])

    def displacing(self, rows):
        standing, rows, matrix = list(self.cover), list(rows), self.matrix
        for number in range(len(rows)):
            drawn = number + int(next(self.draws) * (len(rows) - number))
            row, rows[drawn] = rows[drawn], rows[number]
            if not self.uncovered()[row]:
                continue
            own = matrix[:, standing] * (matrix[:, standing].sum(axis=1) == 1)[:, None]
            displaced = (matrix.T @ own == own.sum(axis=0)) & own.any(axis=0)
            columns = self.core[matrix[row, self.core] > 0]
            sizes = matrix[:, columns].sum(axis=0)
            columns = columns[sizes.cumsum() - sizes < 400]
            savings = displaced[columns] @ self.costs[standing]
            net = 1 - self.operator.rebate * savings / self.costs[columns]
            column = columns[np.argmin(net / self.scores()[columns])]
            self.cover.append(column)
            standing.append(column)
            for shared in np.flatnonzero(matrix[:, column]):
                others = [j for j in standing[:-1] if matrix[shared, j]]
                alone = matrix[:, standing].sum(axis=1) == 1
                if len(others) == 1 and not (matrix[:, others[0]] * alone).any():
                    standing.remove(others[0])


def assert_same_as_plain(instance, operator, seed, repairs=3):
    plain, memory, rng = Plain(instance, operator), {}, np.random.default_rng(seed)
    start = []
    for draw in range(seed, seed + repairs):
        cover = operator.repair(instance, start, np.random.default_rng(draw), memory)
        assert cover.tolist() == plain.repair(start, draw)
        instance.verify(cover)
        start = [column for column in prune(instance, cover) if rng.random() < 0.7]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=100)
@given(instance=instances(30, 80), seed=st.integers(0, 99))
def test_picks_equal_the_plain_versions(kind, instance, seed):
    assert_same_as_plain(instance, kind(), seed)


@pytest.mark.parametrize(
    "operator",
    [Fractional(), Fractional(1, 0), HardRows(rate=1), Regret(), Regret(0, 3), Displacing()],
    ids=repr,
)
@pytest.mark.parametrize(
    "build",
    [
        pytest.param(lambda: bdoa.load("gen-4-1"), id="a narrow core"),
        pytest.param(lambda: random_instance(1, 330, 1300, 0.006, "real"), id="short columns"),
        pytest.param(lambda: random_instance(2, 300, 60, 0.2, "equal"), id="long columns"),
    ],
)
def test_each_path_of_the_kernels_equals_the_plain_version(build, operator):
    assert_same_as_plain(build(), operator, 0, repairs=5)


def test_regret_by_hand():
    # Greedy takes the bargain at 1.8/2, and then needs both others. The ends have no second choice.
    instance = bdoa.Instance.from_sets([[0, 1], [1, 2], [2, 3]], [2, 1.8, 2])
    rng = np.random.default_rng(0)
    assert Fractional(noise=0, lean=0).repair(instance, [], rng).tolist() == [0, 1, 2]
    assert Regret(noise=0, lean=0).repair(instance, [], rng).tolist() == [0, 2]


def test_leaning_by_hand():
    # The fractional cover is the two outer columns, whose price of 1 falls to 1/1.2.
    instance = bdoa.Instance.from_sets([[0, 1], [1, 2], [2, 3]], [2, 1.8, 2])
    assert Fractional(0, 0.2).repair(instance, [], np.random.default_rng(0)).tolist() == [0, 2]


def test_displacing_by_hand():
    # Column 1 costs 5 and displaces column 0, which costs 4. Column 2 costs 2.
    instance, rng = bdoa.Instance.from_sets([[0], [0, 1], [1]], [4, 5, 2]), np.random.default_rng(0)
    assert Displacing(0, 0, rebate=0.8).repair(instance, [0], rng).tolist() == [0, 1]  # 5 − 3.2
    assert Displacing(0, 0, rebate=0.7).repair(instance, [0], rng).tolist() == [0, 2]  # 5 − 2.8


def test_hardness_by_hand():
    # The cover is all three columns, so the inner rows are covered twice: ō = ½.
    instance, memory = bdoa.Instance.from_sets([[0, 1], [1, 2], [2, 3]], [2, 1.8, 2]), {}
    operator, rng = HardRows(0, 0, rate=0.5), np.random.default_rng(0)
    assert operator.repair(instance, [], rng, memory).tolist() == [0, 1, 2]
    assert [each.tolist() for each in memory.values()] == [[1.25, 0.75, 0.75, 1.25]]
    assert operator.repair(instance, [], rng, memory).tolist() == [0, 2]  # 2/2 against 1.8/1.5
    assert operator.repair(instance, [], rng).tolist() == [0, 1, 2]


@pytest.mark.parametrize("name", ["gen-4-0", "gen-routes-small-0", "gen-dsgrid-small-0"])
def test_the_shares_are_near_a_solution_of_the_linear_program(name):
    instance = bdoa.load(name)
    found = guide_of(instance)
    exact = linprog(instance.costs, -instance.matrix.astype(float), -np.ones(instance.n_rows))
    assert instance.costs[found.columns] @ found.shares == pytest.approx(exact.fun, rel=0.03)
    assert np.maximum(1 - instance.matrix[:, found.columns] @ found.shares, 0).mean() < 0.03


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("costs", ["any magnitude", "some free", "all free", "one huge"])
def test_odd_costs_give_covers(kind, costs):
    base, rng = random_instance(4, 60, 400, 0.15, "equal"), np.random.default_rng(0)
    values = {
        "any magnitude": 10 ** rng.uniform(-200, 200, 400),
        "some free": rng.integers(3, size=400),
        "all free": np.zeros(400),
        "one huge": np.append(1e18, rng.integers(1, 9, 399)),
    }[costs]
    instance = bdoa.Instance(base.matrix, values)
    cost = instance.verify(prune(instance, kind().repair(instance, [], rng)))
    greedy = instance.verify(prune(instance, Greedy().repair(instance, [], rng)))
    assert costs == "any magnitude" or cost <= 1.5 * greedy


@pytest.mark.parametrize("kind", KINDS)
def test_a_batch_is_pruned_as_single_repairs_are(kind):
    instance = bdoa.load("gen-shifts-small-0")
    lists = Covers.of([np.arange(size) for size in (5, instance.n_columns, 0, 40)])
    (whole, *_), (pruned, infeasible, work) = (
        Repairer(instance).run(kind().rule, lists, flag, np.random.default_rng(0))
        for flag in (False, True)
    )
    assert (infeasible, work > 0) == (3, True)
    for member in range(4):
        assert sorted(pruned.member(member)) == prune(instance, whole.member(member)).tolist()
        assert pruned.costs[member] == instance.verify(pruned.member(member))


@pytest.mark.parametrize("kind", KINDS)
def test_the_work_grows_linearly(kind):
    works = []
    for n in (4_000, 32_000):
        ends = np.random.default_rng(0).integers(n, size=(n, 4))
        instance = bdoa.Instance.from_sets([{j, *map(int, ends[j])} for j in range(n)])
        rng = np.random.default_rng(0)
        works.append(Repairer(instance).run(kind().rule, Covers.empty(1, 1), True, rng)[2])
    assert works[1] < 10 * works[0]


def test_the_kernels_release_the_gil():
    kernels = (rounds.repair_in_rounds, by_rows.repair_by_rows)
    assert all(each.targetoptions["nogil"] for each in kernels)


@pytest.mark.parametrize("constants", [{"noise": 1.5}, {"lean": -1}, {"rebate": "much"}])
def test_a_bad_constant_is_named(constants):
    with pytest.raises(ValueError, match=f"{next(iter(constants))} must be"):
        Displacing(**constants)


def test_a_subclass_may_add_fields():
    @dataclasses.dataclass(frozen=True)
    class Named(Regret):
        name: str = "calm"

    env = gym.make("BDOA-v0", operators=[Named(noise=0.1)], population=5, iterations=2)
    assert (env.unwrapped.operator_names, Named(noise=0.1).rule) == (("calm",), Regret(0.1).rule)
    assert len(run_episode(env, Uniform(), 0).actions) == 2


def paper_env(instance="gen-6-0", **options):
    return gym.make("BDOA-v0", instance=instance, operators="all", population=5, **options)


def test_all_is_the_papers_four_and_then_the_guided_ones():
    env = paper_env(iterations=12)
    plain = gym.make("BDOA-v0", instance="gen-6-0", population=5, iterations=12)
    assert env.unwrapped.operator_names == (*plain.unwrapped.operator_names, *NAMES)
    episode = run_episode(plain, Uniform(), 0)
    env.reset(seed=0)
    assert [env.step(each)[4]["mean_cost"] for each in episode.actions] == list(episode.mean_costs)
    with pytest.raises(ValueError, match='on BDOA-v0 "all"'):
        gym.make("BDOAPlus-v1", operators="all")


@pytest.mark.parametrize("env_id", IDS)
def test_each_runs_by_name_on_every_id_and_replays(env_id):
    env = gym.make(env_id, instance="gen-correlated-small-0", operators=NAMES, iterations=12)
    first, again = (run_episode(env, Uniform(), 1) for _ in range(2))
    assert set(first.actions) == {0, 1, 2, 3}
    assert first.mean_costs.tolist() == again.mean_costs.tolist()
    assert first.progress.tolist() == again.progress.tolist()


def test_a_copy_keeps_the_hardness_and_a_reset_drops_it():
    env, hard_rows = paper_env("gen-shifts-small-0"), 5

    def costs(env, steps):
        return [env.step(hard_rows)[4]["mean_cost"] for _ in range(steps)]

    env.reset(seed=0)
    whole = costs(env, 30)
    env.reset(seed=0)
    assert costs(env, 20) == whole[:20]
    twins = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    assert [costs(each, 10) for each in (*twins, env)] == [whole[20:]] * 3


def test_the_spec_keeps_the_operators():
    env = gym.make("BDOA-v0", operators=[Regret(noise=0.1), "displacing"])
    again = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped._settings.operators == (Regret(noise=0.1), Displacing())


def test_the_relaxation_is_solved_when_first_needed_and_charged_to_every_episode(monkeypatch):
    guide._load_kernels()
    ticks = itertools.count(step=1000)
    monkeypatch.setattr(guide, "thread_time", lambda: next(ticks))
    instance = random_instance(9, 30, 90, 0.1, "whole")
    env = paper_env(instance, iterations=8)
    assert run_episode(env, Fixed("hybrid"), 0).seconds < 1000
    assert instance not in guide._SOLVED
    assert run_episode(env, Fixed("regret"), 0).seconds < 1000  # it took its own, real time
    later = run_episode(env, Cycle(["hybrid", *NAMES]), 0)
    assert later.elapsed[0] < 1000 < later.elapsed[1] <= later.seconds < 2000
    assert len(run_episode(paper_env(instance, time_limit=999), Fixed("regret"), 0).actions) == 1
    assert next(ticks) == 2000  # so it was timed once
