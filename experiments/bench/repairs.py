"""The time of an iteration with each guided repair, over that with `hybrid`."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from bdoa.envs import BDOAEnv
from bdoa.envs.warmup import warm_up
from bdoa.experiments.bench import Row
from bdoa.experiments.bench.measuring import public_or_generated
from bdoa.experiments.bench.work import turn
from bdoa.problem import load
from bdoa.problem.families import MIXTURES
from bdoa.search.loops.paper import GUIDED_REPAIRS
from bdoa.search.repairs.guide import guide_of

_PUBLIC_SETS = ("4", "6", "b", "d", "nrg")
_CASES = (
    *(f"gen-{family}-0" for family in ("unicost", "hyperdense", "crew", *MIXTURES["mixed"])),
    # These show how the time grows.
    *(f"gen-{family}-large-0" for family in ("weighted", "hitting", "cliques", "dsrandom")),
)
_WARMING_TURNS, _TIMED_TURNS = 3, 11


def run() -> Iterator[Row]:
    public = [public_or_generated(f"scp{kind}1", f"gen-{kind}-0") for kind in _PUBLIC_SETS]
    for name in (*public, *_CASES):
        instance = load(name)
        env = BDOAEnv(instance, operators=["hybrid", *GUIDED_REPAIRS])
        warm_up(env, instance)
        started = perf_counter()
        guide_of(instance)
        relaxing = perf_counter() - started
        env.reset(seed=0)
        # The repairs take turns, so that a passing load hits all of them.
        turns = [turn(env, perf_counter)[:, 0] for _ in range(_WARMING_TURNS + _TIMED_TURNS)]
        hybrid, *guided = np.median(turns[_WARMING_TURNS:], axis=0).tolist()
        yield {
            "instance": instance.name,
            "entries": len(instance.column_rows),
            "relaxation ms": relaxing * 1e3,
            "hybrid ms": hybrid * 1e3,
        } | {name: each / hybrid for name, each in zip(env.operator_names[1:], guided, strict=True)}
