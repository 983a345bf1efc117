"""`solve` against CFT on the weighted OR-Library: both stopped at the value, and both run whole.

CFT offers only a time limit, but a seed fixes its course. So it gets the least limit with which it
returns the best-known value.
"""

from collections.abc import Iterator
from functools import partial
from statistics import mean

from bdoa.problem import Instance
from benchmarks import Row
from benchmarks.runs import Selection, TimedRun
from benchmarks.solvers import run_here, with_targets

_SEEDS = range(5)
_LEAST_SECONDS = 0.25
_FIRST_SHARE = 1 / 64
_BISECTIONS = 4

_Figures = dict[str, float | None]


def run(selection: Selection) -> Iterator[Row]:
    if "highs" in selection.solvers:
        raise ValueError("weighted runs only ours and cft")
    names, rows = selection.instances_or(["weighted"]), []
    for name, (instance, target) in zip(names, with_targets(names), strict=True):
        rows.append(_figures(selection, name, instance, target))
        yield {"instance": name, **rows[-1]}
    yield {"instance": "total"} | {key: _total(rows, key) for key in rows[0]}
    both = [row for row in rows if row["CFT hits"] and row["our misses"] == 0]
    to_value = f"seconds to the value, on the {len(both)} that both always reach"
    for measure, counted, ours, cft in (
        (to_value, both, "our seconds to value", "CFT seconds to value"),
        ("seconds of a whole default run", rows, "default seconds", "CFT seconds"),
        ("whole default runs at the value", rows, "default hits", "CFT hits"),
    ):
        yield {"measure": measure, "ours": _total(counted, ours), "CFT": _total(counted, cft)}


def _figures(selection: Selection, name: str, instance: Instance, target: float) -> _Figures:
    """Our runs to the value have all the seeds; every other run has the first."""
    first, *_ = seeds = selection.seeds_or(_SEEDS)
    ours, cft = (partial(run_here, solver, instance) for solver in ("ours", "cft"))
    whole = selection.get("cft", "whole", name, first, partial(cft, first, None))
    if whole is None or whole.seconds is None:
        raise ValueError(f"{name}: CFT's time sets the limits, so run cft first")
    limit = max(_LEAST_SECONDS, whole.seconds)
    search = partial(_cft_to_value, instance, target, first, whole)
    stopped = selection.get("cft", "to-value", name, first, search)
    default = selection.get("ours", "whole", name, first, partial(ours, first, None))
    races = {seed: partial(ours, seed, limit, target) for seed in seeds}
    kept = (selection.get("ours", "to-value", name, seed, race) for seed, race in races.items())
    runs = [run for run in kept if run]
    times = [run.seconds or 0.0 for run in runs if run.reaches(target)]
    misses = len(runs) - len(times)
    return {
        "CFT seconds": whole.seconds,
        "CFT hits": int(whole.reaches(target)),
        "CFT seconds to value": stopped.seconds if stopped else None,
        "our runs": len(runs),
        "our misses": misses if runs else None,
        "our seconds to value": mean(times + misses * [limit]) if runs else None,
        "default seconds": default.seconds if default else None,
        "default hits": int(default.reaches(target)) if default else None,
    }


def _cft_to_value(instance: Instance, target: float, seed: int, whole: TimedRun) -> TimedRun:
    """Double the time limit until CFT returns the value, then bisect. Return the quickest hit."""
    if not whole.reaches(target):
        return whole
    quickest, low, high = whole, 0.0, whole.seconds or 0.0
    limit, bisections = _FIRST_SHARE * high, 0
    while bisections <= _BISECTIONS:
        run = run_here("cft", instance, seed, limit)
        if run.reaches(target):
            quickest, high = min(quickest, run, key=lambda hit: hit.seconds or 0.0), limit
        else:
            low = limit
        doubling = 0 < 2 * low < high
        limit = 2 * low if doubling else (low + high) / 2
        bisections += not doubling
    return quickest


def _total(rows: list[_Figures], key: str) -> float | None:
    present = [value for row in rows if (value := row[key]) is not None]
    return sum(present) if len(present) == len(rows) else None
