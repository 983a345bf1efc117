"""What `BDOAPlus-v1` promises beyond the contracts of every id."""

import copy
import subprocess
import sys
import time

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from strategies import instances, optimum, sparse_instances

import bdoa
from bdoa.agents import Fixed, Uniform, run_episode
from bdoa.problem.families import FAMILIES
from bdoa.search import Greedy

HARD = "gen-shifts-small-0"
OPERATORS = gym.make("BDOAPlus-v1").unwrapped.operator_names


def make(instance=HARD, **arguments):
    return gym.make("BDOAPlus-v1", instance=instance, **arguments).unwrapped


@settings(max_examples=60)
@given(instances(60, 120) | sparse_instances())
def test_covers_and_bounds_enclose_the_optimum(instance):
    episode, best = run_episode(make(instance, budget=20_000), Uniform(), 0), optimum(instance)
    assert episode.info["lower_bound"] <= best * (1 + 1e-9)
    assert episode.cost == pytest.approx(best, rel=1e-7 if episode.info["optimal"] else 0.05, abs=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_operator_runs_on_every_family(family):
    env = make(f"gen-{family}-small-1", budget=54_000, iterations=18)
    _, info = env.reset(seed=0)
    for step in range(18):
        observation, _, _, _, later = env.step(step % len(OPERATORS))
        assert observation in env.observation_space
        assert info["lower_bound"] <= later["lower_bound"] <= later["best_cost"]
        assert env.instance.verify(env.best_solution) == later["best_cost"] <= info["best_cost"]
        info = later


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("budget", [144_000, 400_000])
def test_steps_are_equal_slices(operator, budget):
    episode = run_episode(make(budget=budget), Fixed(operator), 0)
    assert episode.progress * 24 == pytest.approx(np.arange(1, 25), abs=0.45)


@pytest.mark.parametrize(
    ("operator", "instance"),
    [
        ("hybrid", "gen-hitting-0"),
        ("local-search", "gen-skewed-0"),
        ("wide-search", "gen-hitting-0"),
        ("auction", "gen-dsrandom-0"),
        ("bold-auction", "gen-formula-0"),
        ("sell-off", "gen-pairings-3"),
        ("rebuild", "gen-shifts-0"),
        ("slow-dive", "gen-shifts-0"),
        ("plateau", "gen-cliques-0"),
    ],
)
def test_each_operator_improves_and_a_copy_goes_on_alike(operator, instance):
    env, action = make(instance), OPERATORS.index(operator)
    _, first = env.reset(seed=0)
    env.step(action)
    twin = copy.deepcopy(env)
    courses = [[each.step(action)[4] for _ in range(23)] for each in (env, twin)]
    assert courses[0] == courses[1]
    assert courses[0][-1]["best_cost"] < first["best_cost"]


def test_walks_that_see_every_column_share_their_state():
    def course(actions):
        env = make("gen-hitting-0", operators=["local-search", "wide-search"])
        env.reset(seed=0)
        return [env.step(action)[4] for action in actions], env.best_solution.tolist()

    assert course([0, 1, 0, 1]) == course([0, 0, 0, 0])


def test_the_reward_is_in_per_cent_times_the_budget_left():
    env = make()
    _, first = env.reset(seed=0)
    _, reward, _, _, info = env.step(OPERATORS.index("rebuild"))
    drop = 100 * (1 - info["best_cost"] / first["best_cost"])
    assert drop > 0
    assert reward == pytest.approx(drop * (1 - info["progress"]))


def test_the_instances_do_not_depend_on_the_actions():
    def names(action):
        env = gym.make("BDOAPlus-v1").unwrapped
        env.reset(seed=3)
        seen = []
        for _ in range(4):
            seen.append(env.instance.name)
            env.step(action)
            env.reset()
        return seen

    assert names(0) == names(3)
    assert len({name.split("-")[1] for name in names(0)}) > 1


def test_a_step_after_the_end_does_nothing():
    env = make(budget=20_000)
    episode = run_episode(env, Uniform(), 0)
    _, reward, terminated, _, info = env.step(3)
    assert (reward, terminated, info["step_work"]) == (0, True, 0)
    assert env.best_solution.tolist() == episode.columns.tolist()


def test_the_policy_sees_the_budget():
    def seen(**arguments):
        env = make(**arguments)
        return env.reset(seed=0)[0][env.feature_names.index("slice")]

    assert seen(budget=50_000) < seen() < seen(time_limit=10) < seen(time_limit=60) < 1
    assert seen(budget=25_000) < seen(budget=1e5, budget_spread=4) != seen(budget=1e5)
    with pytest.raises(ValueError, match="budget_spread"):
        gym.make("BDOA-v0", budget_spread=2)


def test_a_first_cover_is_never_dearer_than_the_initial_one():
    good = run_episode(make(), Fixed("rebuild"), 0)
    env = make()
    assert env.reset(seed=1, options={"initial": good.columns})[1]["best_cost"] <= good.cost
    assert env.reset(seed=1)[1]["best_cost"] > good.cost


class Refill:
    """Drops a few columns, and covers their rows greedily."""

    def __init__(self, work=None, pause=0.0):
        self.work, self.pause, self.calls = work, pause, 0

    def improve(self, instance, cover, rng):
        self.calls += 1
        time.sleep(self.pause)
        return Greedy().repair(instance, cover[rng.random(len(cover)) > 0.1], rng)


def test_an_own_operator_improves_and_is_charged_what_it_declares():
    cheap, dear = Refill(work=500), Refill(work=5000)
    envs = [make("gen-disks-0", operators=[each]) for each in (cheap, dear)]
    episodes = [run_episode(env, Uniform(), 0) for env in envs]
    assert episodes[0].cost < episodes[0].first_cost
    assert 0.7 * 144_000 / 5000 < dear.calls <= 144_000 / 5000 + 1 < cheap.calls / 5


def test_an_own_operator_that_declares_nothing_is_charged_its_time():
    class SlowRepair(Refill):
        improve = property()

        def repair(self, instance, columns, rng):
            return Refill.improve(self, instance, columns, rng)

    for slow in (Refill(pause=0.01), SlowRepair(pause=0.01)):
        run_episode(make(operators=[slow], budget=50_000), Uniform(), 0)
        assert 1 <= slow.calls <= 5


def test_an_own_operator_that_returns_no_cover_is_named():
    class Lazy:
        def improve(self, instance, cover, rng):
            return cover[1:]

    with pytest.raises(ValueError, match="operator 'lazy' failed: not a cover"):
        run_episode(make(operators=[Lazy()]), Uniform(), 0)
    with pytest.raises(ValueError, match="on BDOAPlus-v1 an `improve` method"):
        gym.make("BDOA-v0", operators=[Lazy()])


def test_an_instance_that_the_reductions_solve(tiny):
    path = bdoa.Instance.from_sets([[0], [0, 1], [1, 2], [2]], [1, 1.5, 1.5, 1])
    for instance, cost in ((tiny, 5), (path, 2.5)):
        episode = run_episode(make(instance), Uniform(), 0)
        assert (episode.cost, episode.info["optimal"], len(episode.actions)) == (cost, True, 1)


def test_ctrl_c_in_a_dive_raises_and_does_not_crash():
    script = """
import signal, gymnasium as gym
env = gym.make("bdoa:BDOAPlus-v1", instance="gen-shifts-small-0", operators=["rebuild"])
env.reset(seed=0), env.step(0)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(40):
    env.reset()
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.005)
        while True:
            env.step(0)
    except KeyboardInterrupt:
        pass
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
