"""Lets a learner serve a user's own loop, where rewards may come late or never be 0.

`Choices` pairs each reward with the choice that earned it. `Baseline` turns profits or negative
costs into gains.
A learner that is bound to an env takes positive rewards for gains. A user's own `credit` gets every
reward as it is.
"""

from collections import defaultdict, deque
from typing import Any, NamedTuple

_MOST_OPEN = 100_000  # choices, since a learner that is only being tested is never told of any
WINDOW = 30  # rewards. Our envs' episodes rarely begin with more than ten gains in a row.
_DRIFT_MEMORY = 100  # rewards


class Choices:
    """Pairs each report with what the learner knew when it chose the action.

    A round is some choices and then some reports. It is settled only when it is over, since one
    report after two choices may be the first of two, or the only one.
    """

    def __init__(self) -> None:
        self._round: deque[tuple[int, Any]] = deque(maxlen=_MOST_OPEN)
        self._queue: deque[tuple[int, Any]] = deque(maxlen=_MOST_OPEN)  # those without a report
        self._reports: list[tuple[int, float]] = []
        self._lagging = False

    @property
    def are_all_reported(self) -> bool:
        return len(self._reports) >= len(self._queue if self._lagging else self._round)

    def add(self, action: int, context: Any) -> int:
        self._round.append((action, context))
        self._queue.append((action, context))
        return action

    def report(self, action: int, credit: float) -> None:
        self._reports.append((action, credit))

    def blank_reports(self) -> None:
        self._reports = [(action, 0.0) for action, _ in self._reports]

    def settle(self, otherwise: Any) -> list[tuple[Any, int, float]]:
        """End the round. Return its reports with their contexts, or `otherwise` if none chose."""
        if not (reports := self._reports):
            return []
        actions = [action for action, _ in reports]
        oldest = [self._queue.popleft() for _ in actions if self._queue]
        if [action for action, _ in oldest] != actions:
            self._queue.clear()
            self._lagging = False
        elif [action for action, _ in self._round][-len(actions) :] != actions:
            self._lagging = True  # they come in the order of the choices, but behind them
        chosen = defaultdict(list)
        for action, context in oldest if self._lagging else self._round:
            chosen[action].append(context)
        contexts = [(chosen[action] or [otherwise]).pop() for action in reversed(actions)]
        self._reports = []
        self._round.clear()
        return [(contexts.pop(), action, credit) for action, credit in reports]


class Misled(NamedTuple):
    """The rewards that teach a learner nothing. Profits must exceed a share of the largest."""

    by_losses: bool
    by_profits_above: float


BY_SIGN, BY_SIZE = Misled(True, 0.0), Misled(True, 0.05)


class Baseline:
    """Watches the first rewards for a run of one sign. Once it `applies`, it makes them gains."""

    def __init__(self, misled: Misled) -> None:
        self.applies = False
        self._misled = misled
        self._recent: deque[float] = deque(maxlen=WINDOW)
        self._to_judge = 2 * WINDOW
        self._drift, self._count = 0.0, 0

    def finds_one_sign(self, reward: float) -> bool:
        """Take in a reward, and tell, only once, if the last ones are all losses or all profits."""
        if not self._to_judge:
            return False
        self._to_judge -= 1
        self._recent.append(reward)
        if len(self._recent) < WINDOW:
            return False
        least, most = min(self._recent), max(self._recent)
        # Ones alone count successes, and equal losses failures.
        are_profits = least > self._misled.by_profits_above * most >= 0 and {least, most} != {1}
        found = are_profits or (self._misled.by_losses and least < most <= 0)
        self._to_judge *= not found
        return found

    def gain(self, reward: float) -> float:
        """Return the reward less the mean of the last ones, and less its usual lead over that.

        In a search that improves, nearly every reward has such a lead.
        """
        if not self.applies:
            return reward
        lead = sum(reward - earlier for earlier in self._recent) / WINDOW  # 0 if all are equal
        self._recent.append(reward)
        self._count += 1
        self._drift += (lead - self._drift) / min(self._count, _DRIFT_MEMORY)
        return lead - self._drift
