"""A store's runs as a DataFrame, with each run's measures."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bdoa.envs.profile import first_step_end
from bdoa.experiments.study.store import FinishedRun, Plan, PlannedBlock, open_store
from bdoa.measures import gap, primal_integral

_COLUMNS = (
    *("block", "label", "metaheuristic", "agent", "settings", "instance", "family", "seed"),
    *("cost", "reference", "best_known", "rpd", "hit", "primal_integral", "lower_bound"),
    *("seconds", "steps", "error", "cover", "trace", "configuration", "versions", "episode_seed"),
    *("member", "objective", "maximize"),
)
_NUMBERS = ("cost", "reference", "best_known", "rpd", "hit", "primal_integral", "lower_bound")


@dataclass(frozen=True)
class Results:
    plan: Plan
    configurations: dict[str, Any]
    runs: pd.DataFrame


def load_results(store: str | os.PathLike[str]) -> pd.DataFrame:
    """Return one row for each finished run in the file `store`, of the study as it was last run.

    The columns are:

    - `block`, `label`, `metaheuristic`, `agent`, `settings`, `instance`, `family` and `seed`, which
      say which run it is;
    - `member`, which tells apart the training seeds that a label pools, as in `PPO (2 of 3)`;
    - the verified `cost`, which is NaN if the run failed or a solver found no cover, the `cover` as
      0-based columns, and the `lower_bound`;
    - the `objective`, which is the cost or, where `maximize` holds, minus the cost;
    - in that sign, `best_known` and the `reference` of the gaps; `rpd`, `primal_integral`, and
      `hit`, which tells whether the run reached the reference;
    - `seconds`, with the reset but without loading, `steps` and `error`;
    - `trace`, a dict: `progress` and `best_costs` at each improvement; `activations`, `successes`,
      `rewards` and `improvements` for each of `operators`; their `choices` in 20 bins of the
      budget; and `exploration`, the diversity in % of its peak, in 50;
    - `configuration`, `episode_seed` and `versions`, with which to repeat the run.
    """
    return read_results(store).runs


def read_results(store: str | os.PathLike[str]) -> Results:
    with open_store(store) as opened:
        plan, configurations = opened.plan(), opened.configurations()
        return Results(plan, configurations, frame_of(plan, configurations, opened.runs()))


def frame_of(
    plan: Plan,
    configurations: dict[str, Any],
    runs: Iterable[FinishedRun],
    references: dict[str, float] | None = None,
) -> pd.DataFrame:
    """Return the runs in the plan's order. `references`, by fingerprint, overrule the plan's."""
    made = {run.key: run for run in runs}
    planned = [
        [(instance, entry, made[key]) for instance, entry, key in block.runs() if key in made]
        for block in plan.blocks
    ]
    overall = least_costs(run for own in planned for *_, run in own)
    rows = []
    for block, own in zip(plan.blocks, planned, strict=True):
        is_own = block.gap_to == "best-run"
        least = least_costs(run for *_, run in own) if is_own else overall | best_known(block)
        members = block.members
        for instance, entry, run in own:
            reference = (references or least).get(instance.fingerprint, math.nan)
            configuration, sign = configurations[entry.digest], -1 if instance.maximize else 1
            rows.append(
                (
                    *(block.name, entry.label, entry.metaheuristic, entry.agent, entry.settings),
                    *(instance.name, instance.family, run.key.seed, run.cost),
                    sign * reference + 0.0,
                    *(instance.best_known, *_measures(run, reference, configuration)),
                    *(run.lower_bound, run.seconds, run.steps, run.error, run.cover, run.trace),
                    *(configuration, run.versions),
                    run.key.episode_seed(shared=configuration["seeding"] == "shared"),
                    *(members[entry], run.cost and sign * run.cost, instance.maximize),
                )
            )
    types = dict.fromkeys((*_NUMBERS, "seconds", "steps", "objective"), float)
    return pd.DataFrame(rows, columns=_COLUMNS).astype(types)


def best_known(block: PlannedBlock) -> dict[str, float]:
    """Return the best-known costs that a block's gaps are to, by fingerprint."""
    known = () if block.gap_to == "best-run" else block.instances
    return {
        each.fingerprint: -each.best_known if each.maximize else each.best_known
        for each in known
        if each.best_known is not None
    }


def start_of(configuration: Any) -> float:
    """Return the share of the budget at which a configuration's primal integral starts."""
    settings = configuration["settings"]
    # In stored runs of that env, the agent's operator decided how long a step was.
    is_chosen = configuration.get("env") == "BDOAPlus-v0" and not settings["iterations"]
    return 0.0 if is_chosen else first_step_end(settings)


def least_costs(runs: Iterable[FinishedRun]) -> dict[str, float]:
    """Return the least cost that these runs found on each instance, by its fingerprint."""
    least: dict[str, float] = {}
    for run in runs:
        if run.cost is not None:
            least[run.key.instance] = min(run.cost, least.get(run.key.instance, math.inf))
    return least


def _measures(run: FinishedRun, reference: float, configuration: Any) -> tuple[float, float, float]:
    """Return RPD, hit and primal integral. A run that found no cover is a miss."""
    if run.cost is None:
        return math.nan, (0.0 if run.error is None else math.nan), math.nan
    rpd, integral = gap(run.cost, reference), math.nan
    if run.trace:
        curve = run.trace["progress"], run.trace["best_costs"]
        integral = primal_integral(*curve, reference, start_of(configuration))
    return rpd, float(rpd <= 0), integral
