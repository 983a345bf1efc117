import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import instances, is_irredundant

import bdoa
from bdoa.envs import BDOAEnv
from bdoa.search import DOA, Greedy, Stochastic


class Watcher:
    """DOA, but it first checks every individual."""

    def __init__(self, instance):
        self.instance, self.checked = instance, 0

    def move(self, swarm, columns, rng):
        for position, cost in zip(swarm.positions, swarm.costs, strict=True):
            cover = np.flatnonzero(position)
            assert self.instance.verify(cover) == pytest.approx(cost, 1e-12, 0)
            assert is_irredundant(self.instance, cover)
            self.checked += 1
        return DOA().move(swarm, columns, rng)


class Cheapest:
    def repair(self, instance, columns, rng):
        cheapest = (
            min(instance.columns_of(row), key=instance.costs.__getitem__) for row in range(4)
        )
        return [*columns, *cheapest]


@given(instances(), st.sampled_from(["ELIT", "STD", "COM"]), st.sampled_from(["V3", "S1"]))
def test_every_individual_is_an_irredundant_cover(instance, rule, transfer):
    watcher = Watcher(instance)
    env = BDOAEnv(
        instance, population=5, iterations=8, metaheuristic=watcher, rule=rule, transfer=transfer
    )
    env.reset(seed=0)
    for step in range(8):
        env.step(step % 4)
    assert watcher.checked == 40


def test_without_pruning_redundant_columns_stay():
    env = BDOAEnv(prune=False)
    env.reset(seed=0)
    assert 400 < len(env.best_solution) < 600
    assert env.step(0)[4]["best_cost"] == env.instance.verify(env.best_solution)


def test_the_rewards():
    envs = {
        name: BDOAEnv(reward=name, iterations=10) for name in ("absolute", "relative", "anytime")
    }
    (first,) = {env.reset(seed=0)[1]["best_cost"] for env in envs.values()}
    steps = {name: env.step(0) for name, env in envs.items()}
    drop = first - steps["absolute"][4]["best_cost"]
    assert drop > 0
    assert [step[1] for step in steps.values()] == [drop, drop / first, drop / first * 0.9]


def test_features_follow_the_episode():
    env = BDOAEnv(iterations=10, metaheuristic=DOA(alpha=0.2))
    first = env.reset(seed=0)[1]["best_cost"]
    early = dict(zip(env.feature_names, env.step(2)[0], strict=True))
    observation, reward, *_, info = env.step(1)
    late = dict(zip(env.feature_names, observation, strict=True))
    assert (early["exploiting"], late["exploiting"]) == (0, 1)
    assert (late["stochastic_last"], late["penalized_last"]) == (0, 1)
    assert (late["stochastic_use"], late["penalized_use"]) == pytest.approx((0.09, 0.1))
    assert late["last_improvement"] == pytest.approx(reward / first)
    assert late["total_improvement"] == pytest.approx(1 - info["best_cost"] / first)
    assert late["aspect"] == pytest.approx(200 / 1200)


def test_a_users_own_operator(tiny):
    env = BDOAEnv(tiny, operators=[Cheapest(), "hybrid", Stochastic(2)], population=5)
    assert env.operator_names == ("cheapest", "hybrid", "stochastic")
    env.reset(seed=0)
    infos = [env.step(0)[4] for _ in range(10)]
    assert max(info["infeasible_share"] for info in infos) > 0
    assert env.best_solution.tolist() == [1, 2]


def test_a_subclass_that_overrides_repair_is_called(tiny):
    class Lazy(Greedy):
        def repair(self, instance, columns, rng):
            return columns

    env = BDOAEnv(tiny, operators=[Lazy()])
    env.reset(seed=0)
    with pytest.raises(ValueError, match="operator 'greedy' failed: not a cover"):
        env.step(0)


def test_a_move_of_the_wrong_shape_is_refused():
    class Whole:
        def move(self, swarm, columns, rng):
            return swarm.positions

    env = BDOAEnv(metaheuristic=Whole())
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"shape \(40, 1000\)"):
        env.step(0)


def test_an_option_picks_the_instance_of_one_episode(tiny):
    env = gym.make("BDOA-v0")
    env.reset(options={"instance": tiny})
    assert env.unwrapped.instance is tiny
    env.reset()
    assert env.unwrapped.instance.name == "gen-4-0"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"population": 4}, "population must be a whole number of at least 5"),
        ({"iterations": 0}, "iterations must"),
        ({"iterations": 2.5}, "iterations must"),
        ({"budget": 1000}, "budget counts the work units of BDOAPlus-v1"),
        ({"time_limit": float("nan")}, "time_limit must"),
        ({"reward": "gap"}, "reward must be one of absolute"),
        ({"transfer": "V9"}, "transfer must"),
        ({"operators": []}, "at least one operator"),
        ({"operators": ["restart"]}, "unknown operator 'restart'.*of greedy, penalized"),
        ({"operators": [Greedy]}, "needs a `repair` method"),
        ({"metaheuristic": "wolf"}, "unknown metaheuristic 'wolf'"),
        ({"metaheuristic": object()}, "`move` method"),
        ({"operators": ["stochastic:choises=5"]}, "nearest is 'choices'"),
        ({"instance": []}, "empty"),
        ({"instance": "gen-z"}, "unknown family"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        BDOAEnv(**arguments)


@pytest.mark.parametrize("action", [-1, 4, 1.5, "greedy", np.array([1, 2]), None])
def test_bad_actions(action):
    env = BDOAEnv(bdoa.Instance([[1]]))
    env.reset()
    with pytest.raises(ValueError, match=r"action must be in 0\.\.3"):
        env.step(action)
