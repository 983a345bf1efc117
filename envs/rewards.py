"""The rewards, as functions of a step's improvement of the global best."""

from collections.abc import Callable
from typing import Any

# Each takes the improvement, the same relative to the first cost, and the share of budget left,
# as numbers or as arrays of them.
REWARDS: dict[str, Callable[[Any, Any, Any], Any]] = {
    "absolute": lambda drop, relative, left: drop,
    "relative": lambda drop, relative, left: relative,
    "anytime": lambda drop, relative, left: relative * left,
}
