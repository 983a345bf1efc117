"""A store's runs as a DataFrame, with each run's measures."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bdoa.experiments.study.seeding import episode_seed
from bdoa.experiments.study.store import Plan, Run, open_store

_COLUMNS = (
    *("block", "label", "metaheuristic", "agent", "settings", "instance", "family", "seed"),
    *("cost", "reference", "best_known", "rpd", "hit", "primal_integral", "lower_bound"),
    *("seconds", "steps", "error", "cover", "trace", "configuration", "versions", "episode_seed"),
)
_NUMBERS = ("cost", "reference", "best_known", "rpd", "hit", "primal_integral", "lower_bound")
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Results:
    plan: Plan
    configurations: dict[str, Any]
    runs: pd.DataFrame


def load_results(store: str | os.PathLike[str]) -> pd.DataFrame:
    """Return one row for each finished run of the study as it was last run.

    docs/studies.md describes the columns.
    """
    return read_results(store).runs


def read_results(store: str | os.PathLike[str]) -> Results:
    with open_store(store) as opened:
        plan, configurations = opened.plan(), opened.configurations()
        stored = {run.key: run for run in opened.runs()}
    planned = [
        (block, instance, entry, stored[key])
        for block in plan.blocks
        for instance, entry, key in block.runs()
        if key in stored
    ]
    least: dict[str, float] = {}
    for *_, run in planned:
        if run.cost is not None:
            least[run.key.instance] = min(run.cost, least.get(run.key.instance, math.inf))
    rows = []
    for block, instance, entry, run in planned:
        known = instance.best_known
        reference = least.get(instance.fingerprint, math.nan) if known is None else known
        rows.append(
            (
                *(block.name, entry.label, entry.metaheuristic, entry.agent, entry.settings),
                *(instance.name, instance.family, run.key.seed, run.cost, reference, known),
                *_measures(run, reference),
                *(run.lower_bound, run.seconds, run.steps, run.error, run.cover, run.trace),
                *(configurations[entry.digest], run.versions),
                episode_seed(run.key, configurations[entry.digest]),
            )
        )
    types = dict.fromkeys((*_NUMBERS, "seconds", "steps"), float)
    return Results(plan, configurations, pd.DataFrame(rows, columns=_COLUMNS).astype(types))


def gap(cost: float, reference: float) -> float:
    """Return the relative percentage deviation. From a reference of 0, only 0 has one."""
    if math.isclose(cost, reference, rel_tol=_ROUNDING):
        return 0.0
    return 100 * (cost - reference) / reference if reference else math.nan


def primal_integral(progress: list[float], best_costs: list[float], reference: float) -> float:
    """Return the mean gap over the budget. Each cost holds from its progress to the next, or 1."""
    spans = np.diff([*progress, 1.0])
    return float(spans @ [gap(cost, reference) for cost in best_costs])


def _measures(run: Run, reference: float) -> tuple[float, float, float]:
    """Return RPD, hit and primal integral. A run that found no cover is a miss."""
    if run.cost is None:
        return math.nan, (0.0 if run.error is None else math.nan), math.nan
    rpd, integral = gap(run.cost, reference), math.nan
    if run.trace:
        integral = primal_integral(run.trace["progress"], run.trace["best_costs"], reference)
    return rpd, float(rpd <= 0), integral
