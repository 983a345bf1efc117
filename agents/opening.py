"""An opening for any agent, which puts off the cost of the relaxation."""

from typing import Any, Self, cast

from bdoa.agents.environment import Layout
from bdoa.agents.policies.policy import Policy
from bdoa.agents.protocol import Selector
from bdoa.envs.observation import Observation

_OPERATOR = "greedy"
_PATIENCE = 3  # steps in a row without a gain


class Opening(Selector):
    """Takes `greedy` until that stalls, and then hands over to `agent`, which starts afresh.

    A guided repair first solves the relaxation. Under a time limit that is better done once the
    first cover's wide gap is closed.
    """

    def __init__(self, agent: Selector) -> None:
        self.agent = agent
        super().__init__()

    @property
    def deterministic(self) -> bool:
        """That of the agent, if it is a policy."""
        return cast(Policy, self.agent).deterministic

    @deterministic.setter
    def deterministic(self, value: bool) -> None:
        cast(Policy, self.agent).deterministic = value

    @property
    def __info_key__(self) -> str | None:
        return self.agent.__info_key__

    def attach(self, layout: Layout) -> None:
        if _OPERATOR not in layout.operators:
            raise ValueError(f"an opening needs the operator {_OPERATOR}, which this env lacks")
        super().attach(layout)
        self._action = layout.action_of(_OPERATOR)

    def bind(self, env: Any) -> Self:
        self.agent.bind(env)
        return super().bind(env)

    def reset(self, seed: int | None = None) -> None:
        self.agent.reset(seed)
        super().reset(seed)

    def forget(self) -> None:
        self.agent.forget()
        self._idle = 0

    def select(self, observation: Observation | None = None) -> int:
        return self._action if self._idle < _PATIENCE else self.agent.select(observation)

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        if self._idle < _PATIENCE:
            self._idle = 0 if reward > 0 else self._idle + 1
        else:
            self.agent.update(action, reward, success=success, work=work)
