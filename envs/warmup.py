"""Loads or compiles the kernels ahead of a search that is timed."""

from functools import cache

import numpy as np

from bdoa.envs.env import BDOAEnv
from bdoa.problem.instance import Instance
from bdoa.search.repair import BYTE_GAINS


def warm_up(variant: str, instance: Instance) -> None:
    """Run each kernel that a search of this instance needs, once in a process."""
    _run_on_ring(variant, 2)
    if np.diff(instance.column_starts).max() >= BYTE_GAINS:
        _run_on_ring(variant, BYTE_GAINS)


@cache
def _run_on_ring(variant: str, size: int) -> None:
    """Three columns of this size that overlap in a ring, which presolve cannot reduce."""
    ring = np.repeat(1 - np.eye(3), size // 2, axis=0)
    env = BDOAEnv(Instance(ring), variant=variant)
    env.reset(seed=0)
    for action in range(len(env.operator_names)):
        env.step(action)
