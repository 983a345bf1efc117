"""`solve` at its defaults beside HiGHS and CFT, on real instances."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from statistics import mean

from benchmarks import Row
from benchmarks.runs import SOLVERS, Selection, TimedRun
from benchmarks.solvers import run_apart

OUTLIER = "ramos3"  # its gap would decide any mean
_SECONDS = 10.0
_SEEDS = {"ours": (0, 1, 2), "highs": (0,), "cft": (0,)}

_BySolver = Mapping[str, Sequence[TimedRun]]


def run(selection: Selection) -> Iterator[Row]:
    table: dict[str, _BySolver] = {}
    for name in selection.instances_or(["real"]):
        table[name] = {solver: list(_runs(selection, solver, name)) for solver in SOLVERS}
        yield _row(name, table[name])
    columns = {title: _summary(solver, table) for solver, title in SOLVERS.items()}
    for measure in columns["ours"]:
        row = {title: column[measure] for title, column in columns.items()}
        if any(value is not None for value in row.values()):
            yield {"measure": measure, **row}


def _runs(selection: Selection, solver: str, name: str) -> Iterator[TimedRun]:
    for seed in selection.seeds_or(_SEEDS[solver]):
        measure = partial(run_apart, solver, name, seed, _SECONDS)
        if kept := selection.get(solver, f"{_SECONDS:g}s", name, seed, measure):
            yield kept


def _row(name: str, by_solver: _BySolver) -> Row:
    row: Row = {"instance": name, "best known": _best_known(by_solver)}
    notes = []
    for solver, runs in by_solver.items():
        title = SOLVERS[solver]
        row |= {
            title: " ".join("none" if run.cost is None else f"{run.cost:.12g}" for run in runs),
            f"{title} proven": sum(run.proven for run in runs) if runs else None,
            f"{title} seconds": _most(run.seconds for run in runs),
            f"{title} overrun": _overrun(solver, runs),
            f"{title} peak MB": _most(run.peak_megabytes for run in runs),
        }
        notes += [f"{title}: {run.note}" for run in runs if run.note]
    return row | {"notes": "; ".join(dict.fromkeys(notes))}


def _summary(solver: str, table: Mapping[str, _BySolver]) -> Row:
    """An instance counts by the share of its runs, and costs are compared as means over seeds."""
    own = {name: runs[solver] for name, runs in table.items() if runs[solver]}
    known = {name: value for name in own if (value := _best_known(table[name]))}
    gaps = [
        100 * (mean(costs) / value - 1)
        for name, value in known.items()
        if name != OUTLIER and (costs := [run.cost for run in own[name] if run.cost is not None])
    ]
    least = {name: min(map(_mean_cost, table[name].values())) for name in own}
    hits = {name: mean(run.reaches(value) for run in own[name]) for name, value in known.items()}
    refused = {name for name in own if any(run.refused for run in own[name])}
    refused_by_any = {name for name in own if any(x.refused for x in chain(*table[name].values()))}
    shared_hits = sum(hit for name, hit in hits.items() if name not in refused_by_any)
    all_runs = list(chain(*own.values()))
    summary: Row = {
        "instances": len(own),
        "runs": len(all_runs),
        "at the best-known value": sum(hits.values()) if hits else None,
        "the same, on those that no solver refused": shared_hits if refused_by_any else None,
        "refused": len(refused) if refused_by_any else None,
        "no cover": sum(
            mean(run.cost is None for run in own[name]) for name in own.keys() - refused
        ),
        f"mean gap % without {OUTLIER}": mean(gaps) if gaps else None,
        OUTLIER: _mean_cost(own[OUTLIER]) if OUTLIER in own else None,
        "proven optimal": sum(mean(run.proven for run in runs) for runs in own.values()),
        "another solver is cheaper": sum(
            least[name] * (1 + 1e-9) < _mean_cost(own[name]) for name in own
        ),
        "most overrun, s": _overrun(solver, all_runs),
        "peak MB": _most(run.peak_megabytes for run in all_runs),
    }
    return summary if own else dict.fromkeys(summary)


def _best_known(by_solver: _BySolver) -> float | None:
    return _most(run.best_known for run in chain(*by_solver.values()))


def _mean_cost(runs: Sequence[TimedRun]) -> float:
    return mean(math.inf if run.cost is None else run.cost for run in runs) if runs else math.inf


def _overrun(solver: str, runs: Sequence[TimedRun]) -> float | None:
    """Ours is timed from outside. The rivals' limits leave out building their models."""
    longest = _most(run.wall_seconds if solver == "ours" else run.seconds for run in runs)
    return None if longest is None else max(0.0, longest - _SECONDS)


def _most(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)
