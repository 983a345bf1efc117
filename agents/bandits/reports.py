"""Reads the reports of a loop that is not our env's: whose choice each is, and what 0 means."""

from collections import deque
from typing import Any

_MOST_OPEN = 100_000  # choices, since a learner that is only being tested is never told of any
JUDGED = 30  # rewards. Our envs' episodes rarely begin with more than ten gains in a row.
# The `floor` of a learner that reads only a reward's sign, and of one that reads its size.
BY_SIGN, BY_SIZE = 0.0, 0.05


class Choices:
    """The choices that await their rewards, each with what the learner knew when it made it."""

    def __init__(self) -> None:
        self._open: deque[tuple[int, Any]] = deque(maxlen=_MOST_OPEN)
        self.latest: Any = None  # the context, which a report without a choice can fall back on
        self._reported = 0  # since the latest choice
        self._overtaken = False

    def add(self, action: int, context: Any) -> int:
        """Note a choice. Those that the reports have passed over will get none, and are dropped."""
        if self._overtaken or self._reported > len(self._open):
            self._open.clear()
        self._reported, self._overtaken, self.latest = 0, False, context
        self._open.append((action, context))
        return action

    def keep_latest(self) -> None:
        while len(self._open) > 1:
            self._open.popleft()

    def take(self, action: int) -> Any:
        """Return the context of the action's oldest open choice, if it has one."""
        place = next((place for place, each in enumerate(self._open) if each[0] == action), None)
        self._overtaken |= place is None or (place == len(self._open) - 1 and not self._reported)
        self._reported += 1
        if place is None:
            return None
        context = self._open[place][1]
        del self._open[place]
        return context


class Baseline:
    """Tells whether the first rewards have one sign. Once it `applies`, it makes them gains."""

    def __init__(self) -> None:
        self.applies = False
        self._recent: deque[float] = deque(maxlen=JUDGED)

    def finds_one_sign(self, reward: float, floor: float) -> bool:
        """Take in the first rewards. With the last of them, tell if all are losses or profits.

        Profits lie above the share `floor` of the largest. Ones alone count successes.
        """
        if len(self._recent) == JUDGED:
            return False
        self._recent.append(reward)
        least, most = min(self._recent), max(self._recent)
        are_profits = least > floor * most >= 0 and not least == most == 1
        return len(self._recent) == JUDGED and (are_profits or (least < 0 and most <= 0))

    def gain(self, reward: float) -> float:
        """Return the reward less the mean of the recent ones, or as it is."""
        if not self.applies:
            return reward
        gain = sum(reward - earlier for earlier in self._recent) / JUDGED  # equal ones give just 0
        self._recent.append(reward)
        return gain
