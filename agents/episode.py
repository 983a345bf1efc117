"""One episode of any agent."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.agents.protocol import Agent, Selector
from bdoa.arrays import Floats, Ints
from bdoa.envs.observation import Observation


@dataclass(frozen=True, eq=False)
class Episode:
    """The verified best cover of an episode, and arrays with the state after each step.

    `seconds` and `elapsed` count from before the reset. `info` is the last step's.
    """

    cost: float
    columns: Ints = field(repr=False)
    first_cost: float
    seconds: float
    actions: Ints = field(repr=False)
    rewards: Floats = field(repr=False)
    best_costs: Floats = field(repr=False)
    progress: Floats = field(repr=False)
    diversity: Floats = field(repr=False)
    mean_costs: Floats = field(repr=False)
    elapsed: Floats = field(repr=False)
    info: dict[str, Any] = field(repr=False)


def run_episode(
    env: gym.Env[Any, Any],
    agent: Agent,
    seed: int | None = None,
    *,
    options: dict[str, Any] | None = None,
    on_step: Callable[[dict[str, Any]], bool | None] | None = None,
) -> Episode:
    """Run an agent from a reset to the end.

    Args:
        env: one of bdoa's envs, with any wrappers.
        agent: anything with SB3's `predict`. A bandit starts afresh, and learns from
            `info["improvement"]` whatever the env's reward.
        seed: fixes both the env and the agent.
        options: go to `env.reset`.
        on_step: gets each step's `info`, and stops the episode with True.
    """
    selector = as_selector(agent, env).bind(env)
    selector.reset(seed)
    started = perf_counter()
    observation, info = env.reset(seed=None if seed is None else int(seed), options=options)
    first_cost = info["best_cost"]
    steps = array("d")
    done = False
    while not done:
        action = selector.select(observation)
        observation, reward, terminated, truncated, info = env.step(action)
        selector.update(
            action, info["improvement"], success=info["success_share"], work=info["step_work"]
        )
        steps.extend((action, float(reward), info["best_cost"], info["progress"]))
        steps.extend((info["diversity"], info["mean_cost"], perf_counter() - started))
        done = bool(on_step and on_step(info)) or terminated or truncated
    seconds = perf_counter() - started
    columns = env.get_wrapper_attr("best_solution")
    cost = env.get_wrapper_attr("instance").verify(columns)
    if not math.isclose(cost, info["best_cost"], rel_tol=1e-9):
        raise RuntimeError(f"the search reported {info['best_cost']} for a cover that costs {cost}")
    actions, rewards, best, progress, diversity, mean, elapsed = np.reshape(steps, (-1, 7)).T.copy()
    return Episode(
        cost=cost,
        columns=columns,
        first_cost=first_cost,
        seconds=seconds,
        actions=actions.astype(np.int64),
        rewards=rewards,
        best_costs=best,
        progress=progress,
        diversity=diversity,
        mean_costs=mean,
        elapsed=elapsed,
        info=info,
    )


def as_selector(agent: Agent, env: gym.Env[Any, Any] | None = None) -> Selector:
    if isinstance(agent, Selector):
        return agent
    if isinstance(agent, type) or not hasattr(agent, "predict"):
        raise ValueError(f"an agent is an object with `predict` (see make_agent), not {agent!r}")
    if hasattr(agent, "get_vec_normalize_env"):  # a model of SB3, whose `predict` ignores our seed
        from bdoa.agents.policies import sb3

        if sb3.is_supported(getattr(agent, "policy", None)):
            return sb3.as_policy(agent, env)
    return _Predictor(agent)


class _Predictor(Selector):
    """Drives a user's agent through its `predict`, carrying its state."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        super().__init__()

    def forget(self) -> None:
        self._state, self._start = None, True

    def select(self, observation: Observation | None = None) -> int:
        action, self._state = self._agent.predict(
            observation, state=self._state, episode_start=np.array([self._start])
        )
        self._start = False
        return int(np.asarray(action).item())
