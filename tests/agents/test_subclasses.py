"""A first attempt at an agent works, or the error says what to write."""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import Bandit, Selector, make_agent, run_episode
from bdoa.experiments.evaluation import evaluate

SMALL = {"population": 5, "iterations": 6}


def actions(agent, seed=0, **options):
    return run_episode(gym.make("BDOA-v0", **SMALL), agent, seed, **options).actions.tolist()


class Last(Selector):
    def select(self, observation=None):
        return self.n_actions - 1


class SuperFirst(Selector):
    def __init__(self, n_actions=None, prior=1.0):
        super().__init__(n_actions)
        self.prior = prior

    def forget(self):
        self.values = self.prior * np.arange(self.n_actions)

    def select(self, observation=None):
        return self.values.argmax()


class NoSuper(Last):
    def __init__(self):
        self._seed = 3


@dataclass
class AsDataclass(Last):
    rate: float = 0.1


@dataclass
class WithOurNames(Last):
    n_actions: int
    operator_names: list
    rate: float


class ByName(Selector):
    def forget(self):
        self.chance = 1 / self.n_actions
        self.choice = self.operator_names.index("hybrid")

    def select(self):
        assert "progress" in self.feature_names
        return self.choice


class OwnNames(Last):
    def __init__(self):
        self.operator_names = ["mine"]
        super().__init__()


class BanditWithoutSuper(Bandit):
    select = Last.select

    def __init__(self):
        pass

    def learn(self, action, credit):
        assert credit >= 0


@pytest.mark.parametrize(
    "kind",
    [
        SuperFirst,
        NoSuper,
        AsDataclass,
        lambda: WithOurNames(4, [], 0.1),
        ByName,
        OwnNames,
        BanditWithoutSuper,
    ],
)
def test_it_runs_in_an_episode_and_through_predict(kind):
    assert actions(kind()) == [3] * 6
    envs, agent = gym.make_vec("BDOA-v0", 2, threads=1, **SMALL), kind()
    agent.predict(envs.reset(seed=0)[0])
    assert agent.predict(envs.step([0, 1])[0])[0].tolist() == [3, 3]


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (lambda self, action, reward: self.told.append({}), set()),
        (lambda self, action, reward, work: self.told.append({"work": work}), {"work"}),
        (lambda self, action, reward, **more: self.told.append(more), {"success", "work"}),
    ],
)
def test_update_gets_as_much_as_it_takes(update, expected):
    agent = type("Learner", (Last,), {"update": update, "told": []})()
    actions(agent)
    assert [set(each) for each in agent.told] == [expected] * 6


class OwnGenerator(Selector):
    def __init__(self):
        super().__init__()
        self.rng = np.random.default_rng()

    def select(self, observation=None):
        return self.rng.integers(4)


class OwnReset(Selector):
    def reset(self, seed=None):
        pass

    def select(self, observation=None):
        return self.rng.randrange(4)


@pytest.mark.parametrize("kind", [OwnGenerator, OwnReset])
def test_the_seed_still_fixes_its_draws(kind):
    assert actions(kind()) == actions(kind()) != actions(kind(), 1)


class TableInInit(Selector):
    def __init__(self):
        super().__init__()
        self.values = np.zeros(self.n_actions)

    def select(self, observation=None):
        return self.values.argmax()


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (TableInInit, r"make its tables in `def forget\(self\):`"),
        (lambda: SuperFirst(4), r"needs `prior`: set it first"),
        (type("A", (Last,), {"reset": lambda self: None}), r"write `def forget\(self\):`"),
        (type("B", (Last,), {"update": lambda self, seen, action, reward: 0}), "action, reward"),
        (type("C", (Last,), {"select": lambda self, seen, info: 0}), "observation=None"),
    ],
)
def test_the_error_says_what_to_write(make, advice):
    with pytest.raises(ValueError, match=advice):
        actions(make())


def test_a_table_of_no_actions_is_reported_also_where_nothing_fails():
    class Quiet(TableInInit):
        def select(self, observation=None):
            return int(self.rng.random() * len(self.values))

    with pytest.warns(UserWarning, match="reads n_actions"):
        actions(Quiet())


class Flagged:
    def predict(self, observation, state=None, episode_start=None, deterministic=None):
        return [None, False, True].index(deterministic), state


@pytest.mark.parametrize(("deterministic", "action"), [(None, 0), (False, 1), (True, 2)])
def test_the_user_chooses_whether_predict_is_deterministic(deterministic, action):
    assert actions(Flagged(), deterministic=deterministic) == [action] * 6
    agents = {"mine": Flagged(), "fixed": f"fixed:{action}"}
    options = {"env_kwargs": SMALL, "deterministic": deterministic, "progress": False}
    runs = evaluate(agents, ["gen-4-0"], range(3), **options).runs
    assert [run.columns for run in runs[:3]] == [run.columns for run in runs[3:]]


def test_and_whether_a_policy_is_for_one_episode():
    env = gym.make("BDOA-v0", **SMALL)
    sampling, greedy = (make_agent(f"pretrained:deterministic={x}", env) for x in (False, True))
    assert actions(sampling, deterministic=True) == actions(greedy) != actions(sampling)
    assert actions(greedy, deterministic=False) == actions(sampling) != actions(greedy)


def test_a_predict_that_cannot_be_told_says_so():
    class Plain:
        def predict(self, observation, state=None, episode_start=None):
            return 1, None

    assert actions(Plain()) == [1] * 6
    with pytest.raises(ValueError, match="must take `deterministic`"):
        actions(Plain(), deterministic=True)


def test_a_spec_names_a_class_and_its_choice(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "flagged.py").write_text(
        "class Flagged:\n def predict(self, seen, deterministic=False, **_):"
        " return 2 * deterministic, None"
    )
    env = gym.make("BDOA-v0", **SMALL)
    assert actions(make_agent("flagged.Flagged", env)) == [0] * 6
    assert actions(make_agent("flagged.Flagged:deterministic=true", env)) == [2] * 6


def test_predict_does_not_learn_again_what_a_users_update_was_told():
    class Counting(Selector):
        def forget(self):
            self.told = 0

        def select(self, observation=None):
            return 0

        def update(self, action, reward):
            self.told += 1

    env = gym.make("BDOA-v0", population=5)
    agent, (observation, _) = Counting().bind(env), env.reset(seed=0)
    for step in range(6):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        if step % 2:
            agent.update(action=0, reward=reward)
    agent.predict(observation)
    assert agent.told == 6
