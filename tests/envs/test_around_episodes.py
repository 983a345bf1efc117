"""What users do around the episodes of every registered id."""

import copy
import json
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from registered import IDS

from bdoa.search import DOA, Greedy, Hybrid, Stochastic

pytestmark = pytest.mark.parametrize("env_id", IDS)
NAMES = ["gen-4-0", "gen-6-0", "gen-6-1"]


def make(env_id, **arguments):
    return gym.make(env_id, **{"instance": "gen-6-1", "population": 5, **arguments})


def names_played(env, seeds):
    return [(env.reset(seed=seed), env.unwrapped.instance.name)[1] for seed in seeds]


def test_the_last_solution_outlasts_resets(env_id):
    env = make(env_id, instance="gen-b-0", iterations=2).unwrapped
    env.reset(seed=0)
    env.reset()
    env.step(0)
    assert (env.last_solution, env.last_instance) == (None, None)
    env.step(1)
    cover = env.best_solution.tolist()
    assert env.last_solution.tolist() == cover
    for seed in (None, 1):
        env.reset(seed=seed, options={"instance": "gen-4-0"})
        assert (env.last_solution.tolist(), env.last_instance.name) == (cover, "gen-b-0")


@pytest.mark.parametrize("ending", [{"iterations": 1}, {"max_episode_steps": 1}])
@pytest.mark.parametrize("kind", ["vector_entry_point", "sync", "async"])
def test_vector_envs_cycle_and_keep_the_last_solution(env_id, kind, ending):
    mode = {"autoreset_mode": AutoresetMode.SAME_STEP}
    own = kind == "vector_entry_point"
    arguments = mode if own else {"vector_kwargs": mode}
    envs = gym.make_vec(env_id, 2, kind, population=5, **ending, **arguments)
    envs.set_instances(NAMES) if own else envs.call("set_instances", NAMES)
    envs.reset(seed=0)
    for name in [*NAMES, NAMES[0]]:
        costs = envs.step([0, 1])[4]["final_info"]["best_cost"]
        played, covers = envs.get_attr("last_instance"), envs.get_attr("last_solution")
        assert [instance.name for instance in played] == [name, name]
        assert [played[index].verify(covers[index]) for index in range(2)] == costs.tolist()
    envs.close()


def test_a_cycle_starts_at_the_next_reset_and_again_with_a_seed(env_id):
    env = make(env_id)
    env.reset(seed=0)
    env.unwrapped.set_instances(NAMES)
    assert env.unwrapped.instance.name == "gen-6-1"
    assert names_played(env, [None, None, 7]) == [*NAMES[:2], NAMES[0]]
    env.reset(options={"instance": "gen-4-1"})
    assert names_played(copy.deepcopy(env), [None] * 3) == [*NAMES[1:], NAMES[0]]


def test_a_random_order_is_that_of_the_argument(env_id):
    env, seeds = make(env_id), [3, *[None] * 7]
    env.unwrapped.set_instances(NAMES, order="random")
    played = names_played(env, seeds)
    assert played == names_played(make(env_id, instance=NAMES), seeds)
    assert played != (NAMES * 3)[:8]


@pytest.mark.parametrize(
    ("names", "order", "message"),
    [
        (NAMES, "shuffle", "cycle, random"),
        ([], "cycle", "empty"),
        (["nowhere"], "cycle", "nowhere"),
    ],
)
def test_a_refused_list_leaves_the_old_one(env_id, names, order, message):
    env = make(env_id)
    with pytest.raises(ValueError, match=message):
        env.unwrapped.set_instances(names, order)
    assert names_played(env, [0]) == ["gen-6-1"]


def test_what_is_ignored_draws_a_warning(env_id):
    with pytest.warns(UserWarning, match="'instanse'; it knows instance, initial"):
        make(env_id).reset(options={"instanse": "gen-4-0"})
    with pytest.warns(UserWarning, match="'instanse'"):
        gym.make_vec(env_id, 2, instance="gen-4-0").reset(options={"instanse": "gen-4-0"})
    with pytest.warns(UserWarning, match="iterations is ignored, since time_limit"):
        make(env_id, iterations=5, time_limit=1)
    if "Plus" in env_id:
        with pytest.warns(UserWarning, match="budget is ignored, since time_limit"):
            make(env_id, budget=5000, time_limit=1)


@pytest.mark.filterwarnings("error")
def test_what_is_used_draws_none(env_id):
    make(env_id, time_limit=1).reset(options={"instance": "gen-4-0", "initial": None})
    for kind in ("vector_entry_point", "sync"):
        envs = gym.make_vec(env_id, 2, kind, instance="gen-4-0")
        envs.reset()
        envs.reset(options={"reset_mask": np.array([True, False])})


@pytest.mark.parametrize("name", ["best_solution", "instance"])
def test_attributes_before_the_first_reset(env_id, name):
    env = make(env_id)
    assert not env.has_wrapper_attr(name)
    with pytest.raises(ResetNeeded):
        getattr(env.unwrapped, name)
    env.reset()
    assert env.has_wrapper_attr(name)


def test_tensors_are_actions(env_id):
    torch = pytest.importorskip("torch")
    env = make(env_id)
    env.reset(seed=0)
    expected = copy.deepcopy(env).step(2)
    for action in (torch.tensor(2), torch.tensor([2]), torch.tensor([[2]], dtype=torch.int32)):
        assert data_equivalence(copy.deepcopy(env).step(action), expected, exact=True)
    with pytest.raises(ValueError, match="one whole number"):
        env.step(torch.tensor([1, 2]))
    envs = gym.make_vec(env_id, 2, instance="gen-6-1", population=5)
    envs.reset(seed=0)
    assert np.array_equal(envs.step(torch.tensor([[2], [1]]))[0][0], expected[0])


def test_a_spec_survives_json(env_id, tmp_path):
    path = tmp_path / "sets.json"
    path.write_text(json.dumps({"A": ["x", "y"], "B": ["y", "z"], "C": ["z", "x"]}))
    own = gym.make(env_id).unwrapped.settings.operators
    arguments = {
        "instance": ("gen-b-0", path),
        "population": np.int64(6),
        "metaheuristic": DOA(alpha=0.1),
        "operators": (Stochastic(2), Hybrid(noise=0.1), *own),
        "max_episode_steps": 30,
    }
    vector = gym.make_vec(env_id, 2, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
    for env, maker in ((gym.make(env_id, **arguments), gym.make), (vector, gym.make_vec)):
        spec = EnvSpec.from_json(env.spec.to_json())
        assert spec == env.spec
        actions = [np.full(env.action_space.shape, a) for a in (0, 1, len(own) + 1)]
        results = [[each.reset(seed=1), *map(each.step, actions)] for each in (env, maker(spec))]
        assert data_equivalence(*results, exact=True)


def test_a_users_class_is_not_taken_for_ours(env_id):
    @dataclass(frozen=True)
    class Mine(Greedy):
        pass

    spec = EnvSpec.from_json(make(env_id, operators=[Mine()]).spec.to_json())
    with pytest.raises(ValueError, match=r'"class" in \{\} must be one of Greedy'):
        gym.make(spec)
