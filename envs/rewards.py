"""The rewards, as functions of a step's improvement of the global best."""

from collections.abc import Callable

# Each takes the improvement, the same relative to the first cost, and the share of budget left.
REWARDS: dict[str, Callable[[float, float, float], float]] = {
    "absolute": lambda drop, relative, left: drop,
    "relative": lambda drop, relative, left: relative,
    "anytime": lambda drop, relative, left: relative * left,
}
