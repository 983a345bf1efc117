import json
import pickle
from dataclasses import dataclass
from itertools import combinations

import gymnasium as gym
import numpy as np
import pytest

from bdoa.search import Greedy, Regret, Stochastic
from bdoa.user.description import agree, as_text, describe


@dataclass(slots=True)
class Holding:
    value: object

    def repair(self, instance, columns, rng):
        self.value += 1
        return Greedy().repair(instance, columns, rng)


def text(value):
    return as_text(describe(value))


def test_ours_are_their_specs_and_others_their_classes_with_constants():
    assert [text(Greedy()), text(Stochastic(5))] == ["greedy", "stochastic:choices=5.0"]
    assert text(Holding(Regret(0, 1))) == "Holding(value=regret:noise=0.0,lean=1.0)"


def test_constants_of_any_kind_tell_repairs_apart():
    values = [
        1,
        2,
        "1",
        None,
        (1, 2),
        (2, 1),
        {"a": 1},
        {"a": 2},
        {1},
        min,
        max,
        Greedy(),
        Regret(),
    ]
    values += [np.zeros(2), np.ones(2), [0] * 99, [0] * 98 + [1], Holding(1), Holding(2)]
    described = [json.loads(json.dumps(describe(Holding(each)))) for each in values]
    assert not any(agree(*pair) for pair in combinations(described, 2))


class Hiding:
    def __init__(self, inner, key="secret"):
        self._inner, self._key, self.calls = inner, key, 0


def test_so_do_private_and_nested_ones_but_no_counter():
    used = Hiding([Regret(0)])
    before, used.calls, used.cache = describe(used), 5, {1: 2}
    assert agree(before, describe(used))
    assert not agree(before, describe(Hiding([Regret(1)])))
    assert not agree(before, describe(Hiding([Regret(0)], "other")))
    assert "secret" not in json.dumps(before)


@pytest.mark.parametrize("same", [1.0, np.int64(1), np.float32(1)])
def test_equal_numbers_do_not(same):
    assert describe(Holding(same)) == describe(Holding(1))


def test_an_object_may_hold_itself_or_a_generator():
    repair = Holding([np.random.default_rng(), np])
    repair.value.append(repair)
    assert text(repair).startswith("Holding(")


def test_the_profile_is_plain_data_and_outlasts_a_repairs_counting():
    class Local(Holding):
        pass

    env = gym.make("BDOA-v0", operators=[Local(0), "regret", "greedy"], population=5).unwrapped
    repairs = ("Local(value=0.0)", "regret:noise=0.3,lean=0.35", "greedy")
    v3_elit = ((6, 0, 1),) * 3
    expected = ((False, True, True), (False, True, False), v3_elit, "DOA", 5, False, False)
    env.reset(seed=0)
    env.step(0)
    assert env.settings.operators[0].value > 0
    profile = pickle.loads(pickle.dumps(env.profile))
    assert (tuple(map(as_text, profile.operators)), profile[2:]) == (repairs, expected)
