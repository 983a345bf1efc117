"""Loads or compiles the kernels ahead of a search that is timed."""

from functools import cache
from typing import Any, cast

import gymnasium as gym
import numpy as np

from bdoa.envs.env import BDOAEnv
from bdoa.problem.instance import Instance
from bdoa.search.relaxation.part import Part
from bdoa.search.repairs.kernel import BYTE_GAINS
from bdoa.search.repairs.sweep import sweep_cover


def warm_up(env: gym.Env[Any, Any], instance: Instance) -> None:
    """Run each kernel that this env's search of this instance needs, once in a process."""
    variant = cast(BDOAEnv, env.unwrapped)._variant_name
    if variant == "plus-v1":
        _run_plus_v1()
        variant = "paper"  # whose repair it shares
    _run_on_ring(variant, 2)
    if np.diff(instance.column_starts).max() >= BYTE_GAINS:
        _run_on_ring(variant, BYTE_GAINS)


@cache
def _run_plus_v1() -> None:
    """The reductions would solve a ring, so this takes an instance with a wide gap."""
    import scipy.sparse.csgraph  # noqa: F401 (proofs use it)

    env = BDOAEnv("gen-correlated-small-0", variant="plus-v1", budget=36_000)
    env.reset(seed=0)
    sweep_cover(Part.whole(env.instance))
    for step in range(2 * len(env.operator_names)):
        env.step(step % len(env.operator_names))


@cache
def _run_on_ring(variant: str, size: int) -> None:
    """Three columns of this size that overlap in a ring, which presolve cannot reduce."""
    ring = np.repeat(1 - np.eye(3), size // 2, axis=0)
    env = BDOAEnv(Instance(ring), variant=variant)
    env.reset(seed=0)
    for action in range(len(env.operator_names)):
        env.step(action)
