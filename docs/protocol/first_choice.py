"""A control for a policy that may switch its operator within an episode."""

from typing import Any

from bdoa.agents import Selector, load_policy


class FirstChoice(Selector):
    """Keeps the operator that the policy in the file `policy` picks at the reset."""

    def __init__(self, policy: str) -> None:
        self._policy = load_policy(policy)
        super().__init__()

    def forget(self) -> None:
        self._choice: int | None = None

    def select(self, observation: Any = None) -> int:
        if self._choice is None:
            self._choice = int(self._policy.outputs(observation).argmax())
        return self._choice
