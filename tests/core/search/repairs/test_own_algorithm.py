"""The repairs as a user's own algorithm or operator calls them."""

import gymnasium as gym
import numpy as np
import pytest

import bdoa
from bdoa.agents import make_agent, run_episode
from bdoa.problem import read_cover
from bdoa.search import Fractional, Greedy, HardRows, prune

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BITS = [0, 1, 1, 0, 0]


@pytest.fixture
def tiny():
    """The columns 1 and 2 are a cover, and 0 and 1 are none."""
    return bdoa.Instance.from_sets([[0], [0, 1], [2, 3], [0, 1, 2], [3]], [7, 2, 3, 4, 2])


class Answering:
    def repair(self, instance, columns, rng):
        return np.ones(instance.n_columns, int)


@pytest.mark.parametrize("kind", [list, tuple, np.uint8, np.float64, np.bool_])
@pytest.mark.parametrize(
    "call",
    [
        lambda instance, bits: Greedy().repair(instance, bits, np.random.default_rng(0)),
        prune,
        bdoa.Instance.verify,
        lambda instance, bits: bdoa.solve(instance, initial=bits),
        lambda instance, bits: gym.make("BDOA-v0", instance=instance).reset(
            options={"initial": bits}
        ),
    ],
)
def test_a_bit_string_is_refused(tiny, call, kind):
    with pytest.raises(ValueError, match="not a 0 or 1 for each"):
        call(tiny, kind(BITS))


@pytest.mark.parametrize("text", ["0 1 1 0 0", "0\n1\n1\n0\n0\n", str(BITS)])
def test_so_it_is_in_a_file(tiny, tmp_path, text):
    (tmp_path / "cover").write_text(text)
    with pytest.raises(ValueError, match="not a 0 or 1 for each"):
        read_cover(tmp_path / "cover", tiny)


def test_so_it_is_as_an_operators_answer():
    env = gym.make("BDOA-v0", operators=[Answering()], population=5)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"'answering' failed: .* not a 0 or 1 for each"):
        env.step(0)


def test_the_columns_0_and_1_are_still_columns(tiny):
    assert Greedy().repair(tiny, [1, 0, 1], np.random.default_rng(0)).tolist() == [0, 1, 2]
    assert prune(bdoa.Instance(np.eye(2)), [0, 1]).tolist() == [0, 1]
    with pytest.warns(bdoa.InstanceWarning, match="read as the columns 0 and 1, which are a cover"):
        assert prune(bdoa.Instance([[1, 0, 1], [0, 1, 1]]), [0, 1, 1]).tolist() == [0, 1]


def test_a_repair_that_would_forget_says_how_it_remembers(tiny):
    rng = np.random.default_rng(0)
    HardRows().repair(tiny, [], rng)
    with pytest.warns(UserWarning, match="HardRows remembers nothing.*memory=memory"):
        HardRows().repair(tiny, [], rng)
    for operator, memory in [(HardRows(), {}), (HardRows(rate=0), None), (Fractional(), None)]:
        tiny.verify(operator.repair(tiny, [], rng, memory))


class Logged(HardRows):
    def repair(self, instance, columns, rng):
        return super().repair(instance, columns, rng)


class Refill:
    work = 500

    def __init__(self, own=None):
        self.own, self.answers = own, []

    def improve(self, instance, cover, rng):
        kept = cover[rng.random(len(cover)) > 0.5]
        self.answers.append(HardRows(rate=1).repair(instance, kept, rng, self.own).tolist())
        return self.answers[-1]


def test_a_subclass_remembers_for_an_episode():
    class Keeping(HardRows):
        def repair(self, instance, columns, rng):
            return super().repair(instance, columns, rng, memory)

    def costs(operator, episodes=1):
        env = gym.make("BDOA-v0", operators=[operator], population=5, iterations=10)
        played = [run_episode(env, make_agent("fixed:0", env), 0) for _ in range(episodes)]
        return played[-1].mean_costs.tolist()

    memory = {}
    assert costs(Logged(rate=1), episodes=2) == costs(Keeping(rate=1)) != costs(Logged(rate=0))


def test_it_remembers_for_an_improver_that_calls_it():
    operators = Refill(), Refill(own={})
    for operator in operators:
        settings = {"instance": "gen-correlated-small-0", "budget": 24_000}
        env = gym.make("BDOAPlus-v1", operators=[operator], **settings)
        run_episode(env, make_agent("fixed:0", env), 0)
    assert len(operators[0].answers) > 5
    assert operators[0].answers == operators[1].answers
