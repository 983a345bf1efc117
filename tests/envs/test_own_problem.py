"""The env on a problem of the user's, and on the knapsack through the same seam."""

import copy
import math
import pickle
import time
import warnings
from collections import namedtuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from own_problems import Add, Cut, Scripted, Target

import bdoa
from bdoa.agents import UCB, make_agent, run_episode
from bdoa.baselines import greedy, highs
from bdoa.envs import OperatorRecords
from bdoa.search import Greedy, prune

SMALL = {"population": 5, "iterations": 6}
OWN = {"id": "BDOA-v0", "instance": [Cut(0), Cut(1)], "operators": [Add(2), Add(6)], **SMALL}
KNAPSACK = {"id": "BDOAKnapsack-v0", **SMALL}
BOTH = pytest.mark.parametrize("arguments", [OWN, KNAPSACK], ids=["own", "knapsack"])


class Table:
    """The objective of the solution [k] is `values[k]`."""

    def __init__(self, *values, maximize=False):
        self.values, self.n_columns, self.maximize = values, len(values), maximize

    def verify(self, columns):
        if len(columns) != 1:
            raise ValueError("take exactly one")
        return self.values[columns[0]]


def make(problem, *operators, **changes):
    return gym.make("BDOA-v0", instance=problem, operators=[*operators], **SMALL | changes)


def play(env, steps=3):
    return [env.step(step % 2) for step in range(steps)]


@BOTH
def test_both_checkers_pass(arguments):
    sb3_checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(**arguments).unwrapped)
        sb3_checker.check_env(gym.make(**arguments))


@BOTH
@pytest.mark.parametrize("travel", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(arguments, travel):
    (env := gym.make(**arguments)).reset(seed=0)
    play(env)
    assert data_equivalence(play(travel(env)), play(env), exact=True)


@BOTH
def test_the_vector_env_equals_gymnasiums(arguments):
    results = []
    for mode, more in (("sync", {}), ("vector_entry_point", {"threads": 2})):
        envs = gym.make_vec(num_envs=4, vectorization_mode=mode, **arguments | more)
        results.append([envs.reset(seed=0), *(envs.step([0, 1, n % 2, 0]) for n in range(16))])
    assert data_equivalence(*results, exact=True)


def test_paired_envs_take_turns_at_their_one_problem():
    sb3 = pytest.importorskip("bdoa.envs.sb3")

    class Slow(Target):
        def verify(self, columns):
            self.held = columns
            time.sleep(1e-4)  # which lets another thread in
            return super().verify(self.held)

    results = []
    for threads in (1, 2):
        settings = {"instance": Slow(), "operators": [Add(1), Add(4)], **SMALL}
        envs = sb3.make_threaded_vec_env("BDOA-v0", 4, 0, threads, paired=4, **settings)
        first = envs.reset()
        assert (first == first[0]).all()
        results.append([envs.step(np.array([0, 1, 0, 1]))[:3] for _ in range(8)])
    assert data_equivalence(*results, exact=True)


@pytest.mark.parametrize(
    ("problem", "costs", "relative"),
    [
        (Table(10, 15, 40, maximize=True), [-10, -15, -40], [0.5, 2.5]),
        (Table(-10, -15, -40), [-10, -15, -40], [0.5, 2.5]),
        (Table(4, 1, 0), [4, 1, 0], [0.75, 0.25]),
        (Table(4, -4, -6), [4, -4, -6], [2, 0.5]),
        (Table(0, 2, 5, maximize=True), [0, -2, -5], [2, 3]),
    ],
)
def test_costs_and_rewards_by_hand(problem, costs, relative):
    env = make(problem, Scripted([0], [1], [2]), reward="relative", iterations=2)
    first, steps = env.reset(seed=0), [env.step(0), env.step(0)]
    assert [each[-1]["best_cost"] for each in (first, *steps)] == costs
    assert [step[1] for step in steps] == relative
    assert all(each[0] in env.observation_space for each in (first, *steps))
    assert all(step[0][env.unwrapped.feature_names.index("last_improvement")] > 0 for step in steps)


@pytest.mark.parametrize("move", ["doa", "sca", "psa", "gwo", "bgo", "aoa"])
@pytest.mark.parametrize("problem", [Cut(shift=-640), Cut(maximize=False), Target()])
def test_every_move_and_sign_gives_valid_steps(problem, move):
    env = make(problem, Add(0), Add(4), metaheuristic=move, iterations=20, rule="STD")
    env.reset(seed=0)
    steps = play(env, 20)
    assert all(step[0] in env.observation_space and step[1] >= 0 for step in steps)
    assert abs(steps[-1][-1]["best_cost"]) == abs(problem.verify(env.unwrapped.last_solution))


def test_the_empty_solution_may_be_the_best():
    env = make(Target(), Scripted([]))
    env.reset(seed=0)
    observation, *_, info = env.step(0)
    assert (info["best_cost"], info["diversity"], info["infeasible_share"]) == (8, 0, 0)
    assert observation in env.observation_space


@pytest.mark.parametrize("spec", ["forecast", "linucb", "q-learning", "stay", "epsilon-greedy"])
def test_any_agent_plays_and_the_episode_has_the_users_sign(spec):
    env = gym.make(**OWN | {"instance": (problem := Cut(shift=-640))})
    episode = run_episode(env, make_agent(spec, env), 0)
    assert episode.objective == -episode.cost == problem.verify(episode.columns)


def test_an_unbound_learner_knows_the_knapsack_and_takes_no_other_problem_for_one():
    knapsack, other = gym.make(**KNAPSACK), make(Target(), *map(Add, range(7)))
    assert knapsack.observation_space == other.observation_space
    assert UCB().predict(knapsack.reset(seed=0)[0])[0] in knapsack.action_space
    with pytest.raises(ValueError, match=r"call agent\.bind"):
        UCB().predict(other.reset(seed=0)[0])


def test_the_records_run_on_any_problem():
    env = OperatorRecords(gym.make(**OWN))
    env.reset(seed=0)
    assert all(step[0] in env.observation_space for step in play(env, 6))


def test_the_first_repair_starts_each_gets_every_candidate_and_each_is_verified_once():
    class Counting(Target):
        calls = 0

        def verify(self, columns):
            self.calls += 1
            columns[:] = 0  # which must not reach the search
            return 1.0

    first, second, problem = Scripted({5, 3}), Scripted(np.array([7, 3, 3], np.uint8)), Counting()
    env = make(problem, first, second)
    env.reset(seed=0)
    assert (len(first.given), len(second.given), problem.calls) == (5, 0, 5)
    assert env.step(1)[-1]["infeasible_share"] == 1
    assert (len(first.given), len(second.given), problem.calls) == (5, 5, 10)
    assert all(set(each) <= {3, 5} for each in second.given)
    assert env.unwrapped.best_solution.tolist() == [3, 5]
    assert env.unwrapped.instance is problem


def test_an_initial_solution_is_kept():
    env = make(Target(), Scripted([1]))
    assert env.reset(options={"initial": range(0, 16, 2)})[1]["best_cost"] == 0


def test_a_problems_features_end_the_observation():
    env = make([Cut(1)], Add())
    assert env.unwrapped.feature_names[-3:] == ("density", "parity", "cover_share")
    share = env.reset(seed=0)[0][-2:], len(env.unwrapped.best_solution) / 24
    assert share[0].tolist() == pytest.approx([1, share[1]])
    other = changed(Target(), features={"parity": 0.5, "size": 1})
    with pytest.warns(UserWarning, match="Target has other features than density, parity"):
        assert env.reset(options={"instance": other})[0][-3:-1].tolist() == [0, 0.5]
    assert make(Cut(), Add(), features=[]).unwrapped.feature_names[-2] == "add3_success"


def test_a_problem_may_be_a_named_tuple_or_a_spec():
    class Ones(namedtuple("Ones", "n_columns maximize")):
        def verify(self, columns):
            return len(columns)

    assert make(Ones(3, True), Scripted([0, 1, 2])).reset()[1]["best_cost"] == -3
    env = make("own_problems.Cut:seed=4..5,shift=1", "own_problems.Add:count=2")
    seen = {(env.reset(seed=n), env.unwrapped.instance.seed)[1] for n in range(9)}
    assert (seen, env.unwrapped.instance.shift) == ({4, 5}, 1)


def changed(problem, **attributes):
    vars(problem).update(attributes)
    return problem


@pytest.mark.parametrize(
    ("problem", "answer", "message"),
    [
        (Table(1, 2, 3), [0, 1], "'scripted' returned an infeasible .* Table: take exactly one"),
        (Table(math.nan, 2), [0], "verify of Table returned nan: it must return a finite"),
        (Table(math.inf, 2), [0], "returned inf"),
        (Table(None, 2), [0], "returned None"),
        (Table(True, 2), [0], "returned True"),
        (Table(1, 2, 3), [3], "'scripted' failed: column index 3 is not in 0..2"),
        (Table(1, 2, 3), [-1], "column index -1"),
        (Table(1, 2, 3), [0, 1, 0], "use np.flatnonzero"),
        (Table(1, 2, 3), np.array([False, True, False]), "use np.flatnonzero"),
        (Table(1, 2, 3), None, "flat list of whole-number indices"),
        (Table(), [0], "n_columns of Table must be a whole number"),
        (Table(1, maximize="no"), [0], "maximize of Table must be True or False"),
        (changed(Target(), maximise=True), [0], "write `maximize`"),
        (changed(Target(), features={"size": 7}), [0], "feature size of Target must be"),
        (changed(Target(), features={"progress": 1}), [0], "a feature of the same name"),
        (Target, [0], "an object with `n_columns` and a method `verify`"),
    ],
)
def test_a_fault_gets_one_message(problem, answer, message):
    with pytest.raises(ValueError, match=message):
        make(problem, Scripted(answer)).reset(seed=0)


def test_an_objective_that_does_not_repeat_is_refused():
    noisy = changed(Target(), verify=lambda columns: np.random.random())
    env = make(noisy, Add())
    with pytest.raises(ValueError, match="equal columns an equal objective"):
        run_episode(env, make_agent("uniform", env), 0)


@pytest.mark.parametrize("problem", [Target(), bdoa.load("gen-kp-weak-0")])
@pytest.mark.parametrize(
    "call",
    [
        lambda problem: gym.make("BDOA-v0", instance=problem),
        lambda problem: make(problem, Add(), "regret"),
        lambda problem: gym.make("BDOARepairs-v0").reset(options={"instance": problem}),
        lambda problem: gym.make("BDOAPlus-v1", instance=problem, operators=[Add()]),
        lambda problem: Greedy().repair(problem, [], np.random.default_rng(0)),
        lambda problem: prune(problem, []),
        lambda problem: bdoa.load(problem, unicost=True),
        bdoa.solve,
        greedy,
    ],
)
def test_what_is_for_set_covering_refuses_another_problem(problem, call):
    with pytest.raises(ValueError, match=r"is for set covering, and .*(Target|gen-kp-weak-0)"):
        call(problem)


def test_what_is_for_the_knapsack_refuses_another_problem():
    with pytest.raises(ValueError, match="ratio is for a knapsack, and not for gen-4-0"):
        gym.make("BDOAKnapsack-v0", instance="gen-4-0")
    with pytest.raises(ValueError, match="Target is another problem"):
        highs(Target())
