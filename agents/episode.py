"""One episode of any agent."""

import inspect
import math
from array import array
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, cast

import gymnasium as gym
import numpy as np

from bdoa.agents.bandits.base import Bandit
from bdoa.agents.bandits.credit import raw
from bdoa.agents.environment import Layout, range_difference
from bdoa.agents.protocol import Agent, Selector
from bdoa.agents.subclasses import ask, check_methods, explaining_early_tables, seed_stream, tell
from bdoa.arrays import Floats, Ints
from bdoa.envs.env import BDOAEnv
from bdoa.envs.observation import Observation
from bdoa.search.kernels.clock import Clock
from bdoa.user.classes import is_ours
from bdoa.user.streams import borrowed_streams


@dataclass(frozen=True, eq=False)
class Episode:
    """The verified best cover of an episode, and arrays with the state after each step.

    `seconds` and `elapsed` count from before the reset. They include the relaxation that a repair
    needs, also where an earlier episode solved it. `info` is the last step's.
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
    deterministic: bool | None = None,
) -> Episode:
    """Run an agent from a reset to the end.

    Args:
        env: one of bdoa's envs, with any wrappers.
        agent: anything with SB3's `predict`. A bandit starts afresh, and learns from
            `info["improvement"]` whatever the env's reward.
        seed: fixes both the env and the agent. Where code of your own takes part, it also seeds
            the global streams of `random`, NumPy and torch, which are restored afterwards.
        options: go to `env.reset`.
        on_step: gets each step's `info`, and stops the episode with True.
        deterministic: whether a policy takes its likeliest action, or samples. By default it does
            as it is set to. Bandits and controls have no such choice.
    """
    if deterministic not in (None, True, False):
        raise ValueError(f"deterministic must be True, False or None, not {deterministic!r}")
    selector = as_selector(agent, env)
    check_methods(type(selector))
    with ExitStack() as stack:
        # Our own code draws from no global stream, so its episodes may run side by side.
        if seed is not None and (users_parts(env, selector) or _has_users_wrappers(env)):
            stack.enter_context(borrowed_streams(seed))
        if deterministic is not None and hasattr(selector, "deterministic"):
            stack.callback(setattr, selector, "deterministic", selector.deterministic)
            selector.deterministic = deterministic
        stack.enter_context(explaining_early_tables(selector))
        return _play(env, selector.bind(env), seed, options, on_step)


def users_parts(env: gym.Env[Any, Any], agent: Agent) -> list[object]:
    """Return what is not ours among an episode's agent, credit, metaheuristic and operators."""
    parts: list[object] = [agent.agent if isinstance(agent, Predictor) else agent]
    if isinstance(agent, Bandit):
        parts.append(getattr(agent, "credit", raw))
    if isinstance(env.unwrapped, BDOAEnv):
        parts += [env.unwrapped.settings.metaheuristic, *env.unwrapped.settings.operators]
    return [part for part in parts if not is_ours(part)]


def _has_users_wrappers(env: gym.Env[Any, Any]) -> bool:
    while type(env).__module__ == "gymnasium.wrappers.common":  # those that `gym.make` adds
        env = cast(gym.Wrapper[Any, Any, Any, Any], env).env
    return not is_ours(env)


def _play(
    env: gym.Env[Any, Any],
    selector: Selector,
    seed: int | None,
    options: dict[str, Any] | None,
    on_step: Callable[[dict[str, Any]], bool | None] | None,
) -> Episode:
    seed_stream(selector, seed)  # in case its own `reset` does not
    selector.reset(seed)
    started = perf_counter()
    observation, info = env.reset(seed=None if seed is None else int(seed), options=options)
    first_cost = info["best_cost"]
    own = env.unwrapped
    clock = own.search.clock if isinstance(own, BDOAEnv) else Clock(None)
    steps, key = array("d"), selector.__info_key__
    done = False
    while not done:
        action = ask(selector, info[key] if key else observation)
        observation, reward, terminated, truncated, info = env.step(action)
        tell(selector, action, info["improvement"], info["success_share"], info["step_work"])
        steps.extend((action, float(reward), info["best_cost"], info["progress"]))
        seconds = perf_counter() - started + clock.borrowed
        steps.extend((info["diversity"], info["mean_cost"], seconds))
        done = bool(on_step and on_step(info)) or terminated or truncated
    seconds = perf_counter() - started + clock.borrowed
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
    return Predictor(agent)


class Predictor(Selector):
    """Drives a user's agent through its `predict`, carrying its state."""

    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        self.deterministic: bool | None = None  # None leaves it to the default of its `predict`
        super().__init__()

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        model = cast(Any, self.agent)
        if hasattr(model, "get_vec_normalize_env") and (
            reason := range_difference(model.observation_space, layout.space)
        ):
            raise ValueError(f"the model does not fit this env: {reason}")

    def forget(self) -> None:
        self._state, self._start = None, True
        self._choice = {} if self.deterministic is None else {"deterministic": self.deterministic}
        try:
            if self._choice:
                inspect.signature(self.agent.predict).bind_partial(**self._choice)
        except TypeError:
            raise ValueError(
                f"{type(self.agent).__name__}.predict must take `deterministic`, as SB3's does"
            ) from None

    def select(self, observation: Observation | None = None) -> int:
        action, self._state = self.agent.predict(
            observation, state=self._state, episode_start=np.array([self._start]), **self._choice
        )
        self._start = False
        return int(np.asarray(action).item())
