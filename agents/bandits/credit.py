"""Credit assignment: the number that a bandit learns from, given what a step did.

See Fialho, Da Costa, Schoenauer and Sebag (2010), "Analyzing bandit-based adaptive operator
selection mechanisms".
"""

from collections import defaultdict, deque
from typing import Protocol

from bdoa.checks import check_count


class Credit(Protocol):
    """May keep state: a bandit works on a fresh copy in each episode."""

    def __call__(self, action: int, improvement: float, success: float, work: float) -> float: ...


class UnknownWork(float):
    """What `predict` and `report` pass on as a step's work, which neither of them sees."""


def raw(action: int, improvement: float, success: float, work: float) -> float:
    """The drop of the best cost, as in the paper."""
    return improvement


def population_success(action: int, improvement: float, success: float, work: float) -> float:
    """The share of candidates that improved, which is rarely zero."""
    return success


def per_work(action: int, improvement: float, success: float, work: float) -> float:
    """The drop of the best cost per unit of work."""
    if isinstance(work, UnknownWork):
        raise ValueError("the credit per-work needs run_episode, or an `update` with the work")
    return improvement / work if work > 0 else improvement


class Extreme:
    """The largest improvement among the operator's last `window` uses."""

    def __init__(self, window: int = 20) -> None:
        self.window = check_count("window", window, 1)
        self._recent: defaultdict[int, deque[float]] = defaultdict(deque)

    def __call__(self, action: int, improvement: float, success: float, work: float) -> float:
        recent = self._recent[action]
        recent.append(improvement)
        if len(recent) > self.window:
            recent.popleft()
        return max(recent)


CREDITS: dict[str, Credit] = {
    "raw": raw,
    "extreme": Extreme(),
    "success": population_success,
    "per-work": per_work,
}
DISTINCT_IN_SIGN = ("raw", "extreme", "success")
