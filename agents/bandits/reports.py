"""Lets a learner serve a user's own loop, where rewards may come late or never be 0.

`Choices` pairs each reward with the choice that earned it. `Baseline` turns profits or negative
costs into gains.
A learner that is bound to an env takes positive rewards for gains. A user's own `credit` gets every
reward as it is.
"""

import math
from collections import defaultdict, deque
from typing import Any

_MOST_OPEN = 100_000  # choices, since a learner that is only being tested is never told of any
WINDOW = 30  # rewards. Our envs' episodes rarely begin with more than ten gains in a row.
_DRIFT_MEMORY = 10  # rewards. Few, since a search improves ever more slowly
_LEAST_SHARE = 0.05  # of the largest, which all of a run of profits exceed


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


class Baseline:
    """Watches for rewards that are no gains. Once it `applies`, it makes them gains.

    Positive rewards of very different sizes may be gains. But they teach nothing to a learner that
    `reads_sign` alone.
    """

    def __init__(self, reads_sign: bool) -> None:
        self.applies = False
        self._least_share = 0.0 if reads_sign else _LEAST_SHARE
        self._recent: deque[float] = deque(maxlen=WINDOW)
        self._seen, self._first_most, self._has_found = 0, -math.inf, False
        self._drift, self._count = 0.0, 0

    def finds_levels(self, reward: float) -> bool:
        """Take in a reward, and tell, only once, if the last ones are profits or negative costs.

        Those begin with a run of one sign, or later rise above all of the first ones.
        """
        if self._has_found:
            return False
        self._seen += 1
        self._recent.append(reward)
        is_early = self._seen <= 2 * WINDOW
        if self._seen <= WINDOW:
            self._first_most = max(self._first_most, reward)
        if self._seen < WINDOW or not (is_early or reward > self._first_most):
            return False
        least, most = min(self._recent), max(self._recent)
        # Ones alone count successes, and equal losses failures.
        are_profits = least > self._least_share * most >= 0 and {least, most} != {1}
        has_one_sign = are_profits or least < most <= 0
        self._has_found = (is_early and has_one_sign) or self._first_most < least < most
        return self._has_found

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
