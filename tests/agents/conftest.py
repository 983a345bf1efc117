import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents.training import train


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    from small_runs import config_of  # skips without SB3

    root = tmp_path_factory.mktemp("runs")
    return lambda name: train(config_of(root / name, name), resume=True, progress=False)


@pytest.fixture
def env():
    return gym.make("BDOA-v0", instance="gen-5-0", population=5, iterations=16)


@pytest.fixture
def observations(env):
    return np.array([env.reset(seed=0)[0], *(env.step(step % 4)[0] for step in range(15))])
