from contextlib import closing

import gymnasium as gym
import numpy as np
import pytest

from bdoa.envs import BDOAEnv, forerunner, sources

ARGUMENTS = {"iterations": 6, "instance": ["gen-weighted-small", "gen-4-0", "gen-dsgrid-small"]}


@pytest.fixture
def generated(monkeypatch):
    """The seeds of the instances that a forerunner makes, and of those that a reset makes."""
    seeds, generate = {forerunner: [], sources: []}, sources.generate
    for module, own in seeds.items():
        monkeypatch.setattr(
            module, "generate", lambda *fresh, own=own: own.append(fresh[1]) or generate(*fresh)
        )
    return seeds.values()


def episodes(env, runner, seeds):
    found = []
    for seed in seeds:
        env.reset(seed=seed)
        for action in range(6):
            found.append((env.instance.name, env.step(action % 3)[-1]))
            runner.follow(0, env)
            runner.work(lambda: True)
    return found


@pytest.mark.parametrize(
    "arguments", [ARGUMENTS | {"variant": "schemes"}, {"iterations": 6, "variant": "knapsack"}]
)
def test_a_reset_finds_its_instance_made_and_the_episodes_stay(arguments, generated):
    (ahead, late), seeds = generated, [1, *[None] * 7]
    idle = forerunner.Forerunner()
    idle.work = lambda _: None
    plain = episodes(BDOAEnv(**arguments), idle, seeds)
    drawn, late[:] = late.copy(), []
    assert episodes(BDOAEnv(**arguments), forerunner.Forerunner(), seeds) == plain
    assert len(late) <= 1 < len(drawn) - 2
    assert (late + ahead)[: len(drawn)] == drawn


def test_wrong_guesses_end_the_work(generated):
    episodes(BDOAEnv("gen-weighted-small", iterations=6), forerunner.Forerunner(), range(4))
    assert [*map(len, generated)] == [1, 4]


def test_a_vector_env_with_a_forerunner_plays_the_episodes_of_gymnasiums(generated, monkeypatch):
    monkeypatch.setattr("bdoa.envs.slices._TIME_TO_HELP", 2)  # so that no race decides the test
    found = []
    for mode in ({"vectorization_mode": "sync"}, {"threads": 2}):
        with closing(gym.make_vec("BDOARepairs-v0", 4, **mode, **ARGUMENTS)) as envs:
            envs.reset(seed=0)
            found.append([envs.step(np.arange(4) + step % 5)[0] for step in range(25)])
    assert np.array_equal(*found)
    assert next(iter(generated))
