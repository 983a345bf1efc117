"""A control that sees one step into the future, to measure how much a choice can win."""

import copy
from typing import Any, Self

from bdoa.agents import Selector, make_agent
from bdoa.envs.observation import Observation


class Lookahead(Selector):
    """Tries each operator on a copy of the env; takes the most improvement for the budget spent.

    A copy has the env's own random stream, so the step then goes exactly as tried, and the trials
    cost no budget: no real agent can do this. Where no operator improves, `fallback` chooses.
    It looks no further than one step, so it is no upper limit either.
    """

    __run_key__ = "fallback"

    def __init__(self, fallback: str = "uniform") -> None:
        self.fallback = fallback
        self._fallback_agent: Selector | None = None
        super().__init__()

    def bind(self, env: Any) -> Self:
        self._env = env.unwrapped
        self._fallback_agent = make_agent(self.fallback, env)
        return super().bind(env)

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        if self._fallback_agent:
            self._fallback_agent.reset(seed)

    def select(self, observation: Observation | None = None) -> int:
        if self._fallback_agent is None:
            raise ValueError("Lookahead needs an env to copy: call bind(env)")
        progress = 0.0 if observation is None else self._progress(observation)
        rates = []
        for action in range(self.n_actions):
            info = copy.deepcopy(self._env).step(action)[4]
            rates.append(info["improvement"] / max(info["progress"] - progress, 1e-9))
        if max(rates) > 0:
            return self._best_action(rates)
        return self._fallback_agent.select(observation)

    def _progress(self, observation: Observation) -> float:
        return float(observation[self._env.feature_names.index("progress")])
