"""Actions that hold a binarization."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from own_problems import Add, Cut, Few, Target, steep

import bdoa
from bdoa.agents import UCB, make_agent, run_episode
from bdoa.envs import BDOAEnv
from bdoa.search import DOA, Action, Greedy, Regret, schemes


class InPython(DOA):
    pass


class Watching:
    """Sets all bits, and keeps the candidates."""

    def __init__(self, keep=None):
        self.keep, self.given = keep, []

    def repair(self, problem, columns, rng):
        self.given.append(columns)
        return np.arange(problem.n_columns)


def make(instance="gen-4-0", **arguments):
    return BDOAEnv(instance, **{"population": 10, "iterations": 100} | arguments)


def play(env, actions, seed=0):
    steps = [env.reset(seed=seed), *map(env.step, actions)]
    return [(step[0].tolist(), step[-1]) for step in steps], env.best_solution.tolist()


@pytest.mark.parametrize("instance", ["gen-6-0", "gen-mkp-weak-0"])
def test_the_kernel_takes_every_schemes_step_as_python_does(instance, monkeypatch):
    arguments = {"operators": [*schemes(80), "first:keep=0.3"], "accept": "equal"}
    arguments["variant"] = "schemes"
    in_python = play(make(instance, metaheuristic=InPython(), **arguments), range(81))
    monkeypatch.delattr(BDOAEnv, "_step_in_parts")
    (observed, best) = play(make(instance, **arguments), range(81))
    assert (observed, best) == in_python
    assert abs(observed[-1][1]["best_cost"]) == bdoa.load(instance).verify(best)


@pytest.mark.parametrize("metaheuristic", ["doa", "gwo"])
def test_an_actions_scheme_is_that_of_an_env_with_it(metaheuristic):
    own = ["regret", "greedy:transfer=v4,rule=com", Action(Greedy(), "Z1"), Action("greedy", steep)]
    env = make(operators=own, transfer="S2", rule="ROULETTE", metaheuristic=metaheuristic)
    assert env.operator_names == ("regret", "greedy-V4-COM", "greedy-Z1", "greedy-steep")
    for action, scheme in enumerate([("V4", "COM"), ("Z1", "ROULETTE"), (steep, "ROULETTE")], 1):
        transfer, rule = scheme
        fixed = make(
            operators=["greedy"] * 4, transfer=transfer, rule=rule, metaheuristic=metaheuristic
        )
        assert play(env, [action] * 5) == play(fixed, [action] * 5)


def test_keep_is_the_share_of_the_best_that_a_candidate_has():
    repair = Watching()
    env = make(
        Cut(), operators=[Action(repair, keep=each) for each in (0.15, 0.88)], metaheuristic="psa"
    )
    env.reset(seed=0)
    for action, keep in enumerate((0.15, 0.88)):
        repair.given.clear()
        for _ in range(20):
            env.step(action)
        assert np.mean([*map(len, repair.given)]) / Cut.n_columns == pytest.approx(keep, abs=0.02)


def test_only_accept_equal_lets_the_best_move_on_a_plateau():
    moves = {}
    for accept in ("better", "equal"):
        env, moves[accept] = make("gen-vertexcover-small-0", accept=accept), 0
        env.reset(seed=0)
        for _ in range(60):
            before, info = env.best_solution.tolist(), env.step(0)[-1]
            assert env.instance.verify(env.best_solution) == info["best_cost"]
            moves[accept] += env.best_solution.tolist() != before and not info["improvement"]
    assert moves["better"] == 0 < moves["equal"]


@pytest.mark.parametrize(
    ("instance", "first"), [("gen-4-0", "greedy"), ("gen-kp-weak-0", "ratio"), (Target(), None)]
)
def test_the_authors_schemes_take_the_problems_first_repair(instance, first):
    env, more = (make(instance, operators=f"schemes-{count}") for count in (40, 80))
    assert len(set(more.operator_names)) == 80
    assert env.operator_names == more.operator_names[:40]
    assert {name[0] for name in env.operator_names} == {"S", "V"}
    spelt_out = make(instance, operators=schemes(40, first))
    assert play(env, range(40)) == play(spelt_out, range(40))


def test_a_learner_on_the_schemes_solves_a_problem_without_a_repair():
    env = make(Target(), operators="schemes-40", iterations=300)
    assert run_episode(env, make_agent("uniform", env), seed=0).objective == 0


@pytest.mark.parametrize("instance", [Few(), Few(56, 59), "gen-4-0", "gen-kp-weak-0"])
def test_without_a_repair_an_infeasible_candidate_leaves_its_individual(instance):
    nothing, everything = (Action(None, lambda x, p=p: 0 * x + p, "STD") for p in (0, 1))
    env = make(instance, operators=[nothing, everything, "none:keep=1"])
    env.reset(seed=0)
    swarm = env.search.swarm
    for action in (1, 0) if instance in ("gen-kp-weak-0",) or isinstance(instance, Few) else (0, 1):
        before, info = swarm.positions.copy(), env.step(action)[-1]
        assert info["infeasible_share"] in (0, 1)
        assert (swarm.positions == before).all() == info["infeasible_share"]
    for _ in range(20):
        env.step(2)
        objectives = [env.instance.verify(np.flatnonzero(row)) for row in swarm.positions]
        assert np.abs(swarm.costs).tolist() == objectives


def test_a_start_without_a_repair_or_a_feasible_draw_asks_for_one():
    class Needle(Few):
        def verify(self, columns):
            return super().verify(columns if columns.tolist() == [3, 5] else range(9))

    env = make(Needle(), operators="schemes-40")
    with pytest.raises(
        ValueError, match="no action has a repair, and no random solution of Needle"
    ):
        env.reset(seed=0)
    env.reset(seed=0, options={"initial": [5, 3]})
    assert env.search.swarm.positions[:, [3, 5]].all()


def test_a_spec_gives_a_users_class_the_options_that_it_takes():
    specs = [
        "own_problems.Add:count=2,keep=0.5,transfer=own_problems.steep",
        f"{__name__}.Watching:keep=7",
    ]
    first, second = make(Cut(), operators=specs).settings.operators
    assert (first.repair.count, first.keep, first.transfer, second.keep) == (2, 0.5, steep, 7)


def test_an_envs_spec_and_its_pickle_keep_the_actions():
    actions = [Action(Regret(), keep=0.2), Action(None, "S1", "STD"), "stochastic:choices=5,keep=1"]
    env = gym.make("BDOASchemes-v0", instance="gen-4-0", operators=actions)
    again = gym.make(EnvSpec.from_json(env.spec.to_json())).unwrapped
    assert again.operator_names == ("regret@0.2", "S1-STD", "stochastic@1")
    assert play(again, [0, 1, 2]) == play(env.unwrapped, [0, 1, 2])
    copy = pickle.loads(pickle.dumps(again))
    assert [copy.step(a)[-1] for a in (2, 1, 0)] == [again.step(a)[-1] for a in (2, 1, 0)]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"operators": ["regret:keep=1.5"]}, "keep must be a finite number between 0 and 1"),
        ({"operators": ["regret:kep=0.5"]}, "the nearest is 'keep'"),
        ({"operators": ["greedy:transfer=V9"]}, "transfer must be one of S1"),
        ({"operators": ["greedy:rule=best"]}, "rule must be one of ELIT"),
        ({"operators": ["greedy:keep=0.5"], "rule": "COM"}, "and COM has none"),
        ({"operators": [Action(None, lambda x: 1 - x, keep=0.5)]}, "0 at the position 1"),
        ({"operators": [Action(steep)]}, "needs a `repair` method"),
        ({"operators": [None]}, "needs a `repair` method"),
        ({"operators": ["ratio:keep=0.5"]}, "the repair ratio is for a knapsack"),
        ({"operators": "schemes-41"}, '"schemes-40", "schemes-80"'),
        ({"accept": "worse"}, "accept must be one of better, equal"),
        ({"variant": "plus-v1", "operators": ["greedy:keep=0.5"]}, "holds no binarization"),
        ({"variant": "plus-v1", "accept": "equal"}, "accept is not for BDOAPlus-v1"),
    ],
)
def test_bad_arguments_get_their_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make(**arguments)


def test_an_unbound_learner_tells_envs_of_one_length_apart_or_asks():
    usual, many = make(variant="schemes"), make(operators=["greedy"] * 29)
    four = make(variant="schemes", operators=["greedy"] * 4)
    assert usual.observation_space == many.observation_space
    assert four.observation_space == make(operators="all").observation_space
    for env in (usual, many):
        (agent := UCB()).predict(env.reset(seed=0)[0])
        assert agent.n_actions == env.action_space.n
    with pytest.raises(ValueError, match=r"call agent\.bind"):
        UCB().predict(four.reset(seed=0)[0])


def test_the_further_features_by_hand():
    """The costs are minus the sizes here, up to a trifle, so a column is worth 1."""
    sizes = iter([4] * 5 + [4, 4, 2, 2, 3] + [1] * 5 + [5] * 5)

    class Sized(Add):
        def repair(self, problem, columns, rng):
            return np.arange(next(sizes))

    env = make(Few(most=9), variant="schemes", population=5, operators=[Sized(1), Sized(2)])
    first = dict(zip(env.feature_names, env.reset(seed=0)[0], strict=True))
    seen = [dict(zip(env.feature_names, env.step(a)[0], strict=True)) for a in (0, 0, 1)]
    expected = {
        "steps": [0, 1 / 4, 2 / 5, 3 / 6],
        "cover_size": [4 / 54, 4 / 54, 4 / 54, 5 / 55],
        "column_excess": [0, 1 / 2, 3 / 4, 0],
        "level_share": [1, 0.4, 0, 1],
        "add1_futile": [0, 0.3, 0.51, 0],
        "add1_excess": [0, 0.25, 0.5, 0.5],
        "add1_level": [0, 0.2, 0.1, 0.1],
        "add2_level": [0, 0, 0, 0.5],
    }
    for name, values in expected.items():
        assert [each[name] for each in (first, *seen)] == pytest.approx(values, abs=1e-3), name
