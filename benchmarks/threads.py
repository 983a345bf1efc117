"""Two threads beside one, in the same time and in twice as much, and the memory that they take."""

from collections.abc import Iterator
from functools import partial
from statistics import mean

from bdoa.measures import gap
from benchmarks import Row
from benchmarks.real import OUTLIER
from benchmarks.runs import Selection, TimedRun
from benchmarks.solvers import run_apart

# Those of the set `real` on which one thread has missed the best-known value in 10 s.
_UNFINISHED = (
    "sasjump", "X-n573-k30_z51112", "X-n819-k171_z159584", "frb45-21-3", "frb53-24-1",
    "frb59-26-2", "ramos3", "ds_exact_001", "hs_heuristic_003", "ds_private_heuristic_058",
    "hs_heuristic_001", "hs_heuristic_011", "hs_heuristic_096", "ds_heuristic_081",
)  # fmt: skip
_SEEDS = (0, 1)
_SETTINGS = {"1 thread, 4 s": (1, 4.0), "2 threads, 4 s": (2, 4.0), "1 thread, 8 s": (1, 8.0)}

_Costs = dict[str, list[float]]  # each seed's, by setting


def run(selection: Selection) -> Iterator[Row]:
    if set(selection.solvers) - {"ours"}:
        raise ValueError("threads runs only ours")
    seeds = selection.seeds_or(_SEEDS)
    table: dict[str, _Costs] = {}
    for name in selection.instances_or(_UNFINISHED):
        runs = {kind: [_run(selection, kind, name, seed) for seed in seeds] for kind in _SETTINGS}
        costs = {kind: [each.cost or 0.0 for each in own] for kind, own in runs.items()}
        table[name] = costs
        one, two, longer = (max(each.peak_megabytes or 0 for each in own) for own in runs.values())
        yield {
            "instance": name,
            **{kind: " ".join(f"{cost:.12g}" for cost in own) for kind, own in costs.items()},
            "peak MB, 1 thread": max(one, longer),
            "peak MB, 2 threads": two,
        }
    yield from summarize(table)


def summarize(table: dict[str, _Costs]) -> Iterator[Row]:
    """A gap is a mean over seeds, in % above the least cost of any run on the instance."""
    measures = {"mean gap %": list(table.values())}
    if OUTLIER in table and len(table) > 1:
        measures[f"mean gap % without {OUTLIER}"] = [
            costs for name, costs in table.items() if name != OUTLIER
        ]
    for measure, instances in measures.items():
        yield {"measure": measure} | {
            kind: mean(gap(mean(costs[kind]), min(map(min, costs.values()))) for costs in instances)
            for kind in _SETTINGS
        }


def _run(selection: Selection, kind: str, name: str, seed: int) -> TimedRun:
    threads, limit = _SETTINGS[kind]
    measure = partial(run_apart, "ours", name, seed, limit, threads)
    kept = selection.get("ours", kind, name, seed, measure)
    assert kept is not None
    if kept.cost is None:
        raise ValueError(f"{name} has no cover with {kind}: {kept.note}")
    return kept
