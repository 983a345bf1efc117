"""The time of an iteration with each guided repair, over that with `hybrid`."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from bdoa.envs import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.problem import load
from bdoa.problem.families import MIXTURES
from bdoa.search.repairs.guide import guide_of
from benchmarks import Row

_GUIDED = ("fractional", "hard-rows", "regret", "displacing")
_INSTANCES = (
    *("scp41", "scp61", "scpb1", "scpd1", "scpnrg1"),
    *(f"gen-{family}-0" for family in ("unicost", "hyperdense", "crew", *MIXTURES["mixed"])),
    # These show how the time grows with the size.
    *(f"gen-{family}-large-0" for family in ("weighted", "hitting", "cliques", "dsrandom")),
)
_WARMING_TURNS, _TIMED_TURNS = 3, 11


def run() -> Iterator[Row]:
    for instance in map(load, _INSTANCES):
        env = BDOAEnv(instance, operators=["hybrid", *_GUIDED])
        warm_up(env, instance)
        started = perf_counter()
        guide_of(instance)
        relaxing = perf_counter() - started
        env.reset(seed=0)
        # The repairs take turns, so that a passing load hits all of them.
        turns = [_turn(env) for _ in range(_WARMING_TURNS + _TIMED_TURNS)]
        hybrid, *guided = np.median(turns[_WARMING_TURNS:], axis=0).tolist()
        yield {
            "instance": instance.name,
            "entries": len(instance.column_rows),
            "relaxation ms": relaxing * 1e3,
            "hybrid ms": hybrid * 1e3,
        } | {name: each / hybrid for name, each in zip(_GUIDED, guided, strict=True)}


def _turn(env: BDOAEnv) -> list[float]:
    """Return the seconds of one step with each repair."""
    seconds = []
    for action in range(len(env.operator_names)):
        started = perf_counter()
        env.step(action)
        seconds.append(perf_counter() - started)
    return seconds
