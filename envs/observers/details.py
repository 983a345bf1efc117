"""The features that `BDOASchemes-v0` adds: the cover's size, and how near each action comes."""

from typing import Any

from bdoa.arrays import Floats
from bdoa.envs.observation import ratio, squash
from bdoa.search.kernels.jit import inline

SEARCH_DETAILS = ("steps", "cover_size", "column_excess", "level_share")
OPERATOR_DETAILS = ("futile", "excess", "level")
_OF_SEARCH, _KINDS = len(SEARCH_DETAILS), len(OPERATOR_DETAILS)
_HALF_STEPS, _HALF_SIZE = 3.0, 50.0
_FUTILITY, _RECENCY = 0.3, 0.5  # the weight of an operator's latest use
_ratio, _squash = inline(ratio), inline(squash)


@inline
def note_details(details: Floats, swarm: Any, action: int, has_improved: bool) -> None:
    """Bring these features up to date. `swarm` is its status, and `action` is -1 after a reset."""
    # In the best's columns, so that "one column worse" looks alike on all instances.
    excess = max(0.0, swarm.mean_cost - swarm.best_cost) * swarm.best_size
    excess = _squash(_ratio(excess, abs(swarm.best_cost)), 1.0)
    details[0] = _squash(float(swarm.iteration), _HALF_STEPS)
    details[1] = _squash(float(swarm.best_size), _HALF_SIZE)
    details[2], details[3] = excess, swarm.level_share
    if action < 0:
        return
    count = (len(details) - _OF_SEARCH) // _KINDS
    own = _OF_SEARCH + action
    details[own] += _FUTILITY * (1 - details[own])
    details[own + count] += _RECENCY * (excess - details[own + count])
    details[own + 2 * count] += _RECENCY * (swarm.level_share - details[own + 2 * count])
    for operator in range(count if has_improved else 0):
        details[_OF_SEARCH + operator] = 0
