"""`solve` beside CFT and HiGHS, one after the other, each on one core.

The solver never sees a best-known value. The benchmark watches its progress from outside and ends
a run that has reached the value, which changes neither whether nor when it got there.
"""

import statistics
from collections.abc import Iterator
from functools import partial

from bdoa.agents import solve
from bdoa.baselines import cft, highs
from bdoa.experiments.bench import Row
from bdoa.problem import Instance, best_known, expand, load

_SEEDS = range(5)
_UNICOST_SECONDS = 60.0
_STEINER = ("stn27", "stn45", "stn81", "stn135", "stn243")
_UNICOST_SEEDS = range(3)


def rail() -> Iterator[Row]:
    """Give us and HiGHS the time that CFT takes."""
    for instance, target in with_targets(["rail507", "rail516", "rail582"]):
        yield _row(instance, target, None, _SEEDS)


def unicost() -> Iterator[Row]:
    """Give each solver a minute. CYC09 to 11, whose values take far longer, get one seed."""
    for instance, target in with_targets(["clr", *_STEINER, "cyc"]):
        seeds = _UNICOST_SEEDS if instance.n_columns < 2000 else range(1)
        yield _row(instance, target, _UNICOST_SECONDS, seeds)


def with_targets(names: list[str]) -> list[tuple[Instance, float]]:
    """Load all first, so that a missing file shows at once."""
    pairs = []
    for instance in map(load, expand(names)):
        if (target := best_known(instance)) is None:
            raise ValueError(f"{instance.name} is not an instance with a best-known value")
        pairs.append((instance, target))
    return pairs


def _row(instance: Instance, target: float, limit: float | None, seeds: range) -> Row:
    specialist = cft(instance, time_limit=limit)
    limit = limit or specialist.seconds
    race = partial(solve, time_limit=limit, on_step=lambda info: info["best_cost"] <= target)
    runs = [race(instance, seed=seed) for seed in seeds]
    return {
        "instance": instance.name,
        "CFT": specialist.cost,
        "CFT seconds": specialist.seconds,
        "HiGHS": highs(instance, time_limit=limit).cost,
        "best known": target,
        "our median": statistics.median(run.cost for run in runs),
        "our hits": sum(run.cost <= target for run in runs),
        "our runs": len(runs),
        "our median seconds": statistics.median(run.seconds_to_best for run in runs),
    }
