"""The rewards, as functions of a step's improvement of the global best."""

from collections.abc import Callable

from bdoa.envs.observation import ratio
from bdoa.search.loop import Search

REWARDS: dict[str, Callable[[float, Search], float]] = {
    "absolute": lambda improvement, search: improvement,
    "relative": lambda improvement, search: ratio(improvement, search.first_cost),
    "anytime": lambda improvement, search: (
        ratio(improvement, search.first_cost) * (1 - search.progress)
    ),
}
