"""`solve` and HiGHS on the rail instances, each with the time that CFT takes."""

from collections.abc import Iterator
from statistics import median

from benchmarks import Row
from benchmarks.solvers import run_here, with_targets

_INSTANCES = ["rail507", "rail516", "rail582"]
_SEEDS = range(5)


def run() -> Iterator[Row]:
    for instance, target in with_targets(_INSTANCES):
        cft = run_here("cft", instance, 0, None)
        ours = [run_here("ours", instance, seed, cft.seconds, target) for seed in _SEEDS]
        yield {
            "instance": instance.name,
            "CFT": cft.cost,
            "CFT seconds": cft.seconds,
            "HiGHS": run_here("highs", instance, 0, cft.seconds).cost,
            "best known": target,
            "our median": median(each.cost or 0.0 for each in ours),
            "our hits": sum(each.reaches(target) for each in ours),
            "our runs": len(ours),
            "our median seconds": median(each.seconds or 0.0 for each in ours),
        }
