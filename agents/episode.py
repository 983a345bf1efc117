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
from bdoa.agents.environment import Layout, has_users_wrappers, range_difference
from bdoa.agents.policies.statistics import normalizers_of
from bdoa.agents.protocol import Agent, Selector
from bdoa.agents.subclasses import ask, check_methods, explaining_early_tables, seed_stream, tell
from bdoa.arrays import Floats, Ints
from bdoa.envs.env import BDOAEnv, EpisodeParts
from bdoa.envs.observation import Observation
from bdoa.problem.protocol import cost_of, sign_of
from bdoa.user.classes import is_ours
from bdoa.user.streams import borrowed_streams


@dataclass(frozen=True, eq=False)
class Episode:
    """The verified best solution of an episode, and its course.

    `objective` is what the problem's `verify` gives. If that is maximised, all costs are minus it.

    `actions` and `rewards` have an item for each choice of the agent, as it saw them, and
    `steps_before` counts the env's steps before that choice. The other arrays have the env's own
    state after each of its steps. The two kinds differ only under wrappers.

    `seconds` and `elapsed` count from before the reset. They include the relaxation that a repair
    needs, also where an earlier episode solved it. `info` is the last step's.
    """

    cost: float
    columns: Ints = field(repr=False)
    first_cost: float
    seconds: float
    actions: Ints = field(repr=False)
    rewards: Floats = field(repr=False)
    steps_before: Ints = field(repr=False)
    operators: Ints = field(repr=False)
    env_rewards: Floats = field(repr=False)
    best_costs: Floats = field(repr=False)
    progress: Floats = field(repr=False)
    diversity: Floats = field(repr=False)
    mean_costs: Floats = field(repr=False)
    elapsed: Floats = field(repr=False)
    info: dict[str, Any] = field(repr=False)
    objective: float = field(default=math.nan, repr=False)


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
        env: one of bdoa's envs, with any wrappers. The agent chooses from their action space.
        agent: anything with SB3's `predict`. A bandit starts afresh. Whatever the env's reward, it
            learns from the drop of the best cost in all the steps that its choice led to.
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
        if seed is not None and (users_parts(env, selector) or has_users_wrappers(env)):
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
        parts += env.unwrapped.settings.parts
    return [part for part in parts if not is_ours(part)]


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
    played, done = _episode_of(env), False
    lead = perf_counter() - started + played.search.clock.borrowed - played.search.clock.seconds()
    actions, rewards, steps_before, key = [], array("d"), array("q"), selector.__info_key__
    while not done:
        action, first_step = ask(selector, info[key] if key else observation), len(played.trace)
        observation, reward, terminated, truncated, info = env.step(action)
        if (current := _episode_of(env)).number == played.number:
            played = current  # a wrapper may go on with a copy of the env
        elif len(current.trace) or not (terminated or truncated):
            raise ValueError("a wrapper reset the env within an episode, which must be one search")
        tell(selector, action, *played.trace.since(first_step))
        actions.append(action)
        rewards.append(float(reward))
        steps_before.append(first_step)
        done = bool(on_step and on_step(info)) or terminated or truncated
    search, trace = played.search, played.trace
    seconds, columns = lead + search.clock.seconds(), search.best_columns
    problem = played.instance
    cost = cost_of(problem, problem.verify(columns.copy()))
    if not math.isclose(cost, search.best_cost, rel_tol=1e-9):
        fault = f"the search reported {search.best_cost} for a solution that costs {cost}"
        if is_ours(problem):
            raise RuntimeError(fault)
        raise ValueError(f"{fault}: verify must give equal columns an equal objective, so seed it")
    return Episode(
        cost=cost,
        columns=columns,
        first_cost=trace.first_cost,
        seconds=seconds,
        actions=np.array(actions),
        rewards=np.array(rewards),
        steps_before=np.array(steps_before),
        operators=trace["operator"].astype(np.int64),
        env_rewards=trace["reward"],
        best_costs=trace["best_cost"],
        progress=trace["progress"],
        diversity=trace["diversity"],
        mean_costs=trace["mean_cost"],
        elapsed=lead + trace["seconds"],
        info={**info, **search.bounds()},
        objective=sign_of(problem) * cost + 0.0,
    )


def _episode_of(env: gym.Env[Any, Any]) -> EpisodeParts:
    return cast(EpisodeParts, cast(BDOAEnv, env.unwrapped).episode_parts)


def as_selector(agent: Agent, env: gym.Env[Any, Any] | None = None) -> Selector:
    if isinstance(agent, Selector):
        return agent
    if isinstance(agent, type) or not hasattr(agent, "predict"):
        raise ValueError(f"an agent is an object with `predict` (see make_agent), not {agent!r}")
    if hasattr(agent, "get_vec_normalize_env"):  # a model of SB3, whose `predict` ignores our seed
        from bdoa.agents.policies import sb3

        sb3.check_wrappers(agent, env)
        sb3.check_statistics(agent, env)
        if sb3.is_supported(getattr(agent, "policy", None)) and len(normalizers_of(agent)) < 2:
            return sb3.as_policy(agent)
    return Predictor(agent)


class Predictor(Selector):
    """Drives a user's agent through its `predict`, carrying its state. Any action space will do."""

    def __init__(self, agent: Agent) -> None:
        self.agent = agent
        self._normalizers = normalizers_of(agent)
        self.deterministic: bool | None = None  # None leaves it to the default of its `predict`
        super().__init__()

    def attach(self, layout: Layout) -> None:
        self.n_actions = len(layout.actions)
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
        for normalizer in self._normalizers:
            observation = normalizer.normalize_obs(observation)
        action, self._state = self.agent.predict(
            observation, state=self._state, episode_start=np.array([self._start]), **self._choice
        )
        self._start = False
        return int(np.asarray(action).item()) if self.n_actions else cast(int, action)
