"""The preset `auto`."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.sparse import block_diag, hstack, vstack
from strategies import instances, optimum, random_instance, sparse_instances

import bdoa
from bdoa.agents import Selector, run_episode, solve
from bdoa.agents.solver.restless import Restless, Swapper
from bdoa.search import Greedy
from bdoa.search.improvers.swap import SWAPS
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS

pytestmark = pytest.mark.usefixtures("short_solves")

TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]


@pytest.mark.parametrize("preset", ["auto", "plus-v1"])
@settings(max_examples=40)
@given(instances(50, 100) | sparse_instances())
def test_small_instances_are_solved_and_proven(preset, instance):
    result, best = solve(instance, preset=preset), optimum(instance)
    assert result.cost == pytest.approx(best, rel=1e-7, abs=0)
    assert result.optimal
    assert result.lower_bound <= best * (1 + 1e-12)


@pytest.mark.parametrize("preset", ["auto", "plus-v1"])
def test_components_are_proven_apart(preset):
    parts = [random_instance(seed, 30, 40, 0.12, "equal") for seed in range(12)]
    result = solve(bdoa.Instance(block_diag([each.matrix for each in parts])), preset=preset)
    assert (result.cost, result.optimal) == (sum(map(optimum, parts)) / 3, True)


def test_a_seed_fixes_the_result_also_where_highs_is_cut_short():
    first, second = (solve("gen-a-3", seed=4) for _ in range(2))
    assert first.columns == second.columns
    assert (first.lower_bound, first.iterations) == (second.lower_bound, second.iterations)


@pytest.fixture(scope="module")
def plain():
    instance = bdoa.load("gen-4-1")
    return instance, optimum(instance)


@pytest.mark.parametrize("huge", [1e6, 1e12])
@pytest.mark.parametrize("factor", [1, 1.013])
@pytest.mark.parametrize("tied", [False, True])
def test_penalty_columns_spoil_neither_the_cover_nor_the_bound(plain, huge, factor, tied):
    instance, best = plain
    # A tied penalty column also covers an ordinary row, which every cover holds anyway.
    ties = np.zeros((instance.n_rows + 1, 3))
    ties[-1] = tied
    ordinary = vstack([instance.matrix, instance.matrix[[0]], np.zeros((3, instance.n_columns))])
    matrix = hstack([ordinary, np.vstack([ties, TRIANGLE])])
    costs = [*instance.costs * factor, huge, huge + 0.5, huge]
    result = solve(bdoa.Instance(matrix, costs), agent="sequence:auction,local-search,rebuild")
    assert result.cost - 2 * huge == pytest.approx(best * factor, abs=1e-2)
    assert result.lower_bound - 2 * huge <= best * factor + 1e-3


def test_the_reported_case_of_penalties(public_data):
    instance = bdoa.load("scpa1")
    costs = [*instance.costs, 1e9, 1e9, 1e9 + 0.5]
    assert solve(bdoa.Instance(block_diag([instance.matrix, TRIANGLE]), costs)).cost == 2e9 + 253


def test_an_agent_of_the_users_runs_on_v1():
    class Own:
        def predict(self, observation, **_):
            seen.append(observation.shape)
            return 3, None

    seen = []
    solve("gen-4-0", agent=Own(), on_step=lambda _: True)
    assert seen == [gym.make("BDOAPlus-v1").observation_space.shape]


@pytest.mark.parametrize(
    ("instance", "tried"),
    [
        ("gen-cliques-small-0", {"plateau", "wide-search"}),
        ("gen-codes-small-0", {"slow-dive", "sell-off", "rebuild", "bold-auction"}),
    ],
)
def test_the_default_agent_tries_what_the_policy_would_not(instance, tried):
    env = gym.make("BDOAPlus-v1", instance=instance).unwrapped
    actions = run_episode(env, Restless(), 0).actions
    assert tried <= {env.operator_names[action] for action in actions}


@pytest.mark.parametrize(
    ("cover_size", "gains", "expected"),
    [
        (0.7, {}, "bold quick swap swap quick bold swap rebuild quick wide"),
        (0.7, {"swap": 1}, "bold quick swap swap swap bold swap swap swap swap swap rebuild"),
        (1.0, {}, "bold bold bold bold quick swap bold auction rebuild quick wide swap"),
        (1.0, {"bold": 2, "quick": 1}, "bold quick swap bold bold bold bold"),
    ],
)
def test_the_agent_for_equal_costs(cover_size, gains, expected):
    env = gym.make("BDOAPlus-v1", operators=[*PLUS_V1_OPERATORS, *SWAPS]).unwrapped
    agent = Swapper().bind(env)
    observation = cover_size * (np.array(env.feature_names) == "cover_size")
    for name in expected.split():
        action = agent.select(observation)
        assert env.operator_names[action].partition("-")[0] == name
        agent.update(action, gains.get(name, 0))


def test_the_swaps_pay_on_equal_costs_whatever_their_size():
    matrix = bdoa.load("gen-hitting-large-1").matrix

    def size(cost, preset):
        instance = bdoa.Instance(matrix, np.full(matrix.shape[1], cost))
        result = solve(instance, preset=preset, on_step=lambda info: info["iteration"] == 3)
        return len(result.columns)

    assert max(size(1, "auto"), size(0.3, "auto")) < 0.99 * size(1, "plus-v1")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_class_of_ones_own_runs_on_v1_if_asked_or_named(tmp_path, monkeypatch):
    class Third(Selector):
        def select(self, observation=None):
            return 3

    def columns(agent, **arguments):
        return solve("gen-shifts-small-0", agent=agent, on_step=lambda _: True, **arguments).columns

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "for_solve.py").write_text(
        "class Always:\n def __init__(self, arm): self.predict = lambda *_, **__: (arm, None)\n"
    )
    expected = columns("fixed:auction")
    assert columns(Third(), preset="plus-v1") == columns("for_solve.Always:arm=3") == expected
    assert columns("fixed:plateau") != expected


class Counted:
    work, calls = 500, 0

    def repair(self, instance, columns, rng):
        self.calls += 1
        return Greedy().repair(instance, columns, rng)


@pytest.mark.parametrize("preset", ["auto", "plus-v1", "paper"])
def test_each_preset_takes_a_users_operators(preset):
    mine, instance = Counted(), bdoa.load("gen-shifts-small-0")
    operators = ["hybrid", "bdoa.search.Penalized:penalty=2", mine]
    result = solve(instance, preset=preset, operators=operators, on_step=lambda _: mine.calls > 0)
    assert mine.calls > 0
    assert instance.verify(result.columns) == result.cost
