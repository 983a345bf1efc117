import copy

import gymnasium as gym

from bdoa.agents import run_episode
from bdoa.baselines import Lookahead


def test_it_takes_the_best_step_and_else_the_fallback():
    env = gym.make("BDOA-v0", population=5, iterations=30)
    episode = run_episode(env, Lookahead("fixed:penalized"), seed=0)
    env.reset(seed=0)
    for action, reward in zip(episode.actions, episode.rewards, strict=True):
        assert reward == max(copy.deepcopy(env).step(other)[1] for other in range(4))
        assert reward > 0 or action == 1
        env.step(action)
    assert 0 < (episode.rewards > 0).sum() < 30
