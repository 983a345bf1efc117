"""Ranks agents on the validation instances, through the study runner."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.agents.specs import SCHEMES
from bdoa.envs.sources import Source
from bdoa.experiments.learning import switching
from bdoa.experiments.learning.protocol import SOLVER, Arena
from bdoa.experiments.learning.training import train_candidates
from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.study.verdict import integrals, ranked
from bdoa.experiments.tuning import Tuning, tuner

MEASURES = ["primal_integral", "rpd", "hit"]
LEARNERS = [name for name in SCHEMES if name != "uniform"]
_FEW_RUNS, _FEW_LEARNERS, _FEW_SCHEDULES = 32, 8, 32


def controls(arena: Arena) -> dict[str, str]:
    """Return the agents that do not learn, by label."""
    specs = ["uniform", "static", "fixed:*", *(f"mixture:{each}" for each in arena.mixtures)]
    return {spec: spec for spec in specs}


def schedule(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Rank the tuner's best schedule of each kind, and its best list for `stay`."""
    found = (_tuned(spec, arena, folder, workers) for spec in ("static", "stay"))
    best: dict[tuple[str, bool], str] = {}
    for spec in (spec for each in found for spec in each.trials.index if ":" in spec):
        best.setdefault((spec.partition(":")[0], "(" in spec), spec)  # a ring has no opening
    agents = {spec: spec for spec in best.values()}
    return ranking(validate(arena, agents, folder / "validation", workers))


def tune(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Rank the tuned online learners and the candidates of SB3's, beside the controls."""
    arena = arena.tuning or arena
    learners = [_tuned(name, arena, folder, workers).spec for name in LEARNERS]
    policies = train_candidates(arena, folder, workers)
    agents = controls(arena) | {spec: spec for spec in ["epsilon-greedy", *learners]}
    agents |= {label: str(run.resolve()) for label, run in policies.items()}
    return ranking(validate(arena, agents, folder / "validation", workers))


def select(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Rank the trained policies, sampling and deterministic, to choose the one to ship."""
    policies = {path.stem: str(path.resolve()) for path in sorted(folder.glob("policies/*.json"))}
    if not policies:
        raise ValueError(f"{folder} holds no policies: run the stage train first")
    policies = {
        label + " deterministic" * flag: f"{path}:deterministic={flag}"
        for label, path in policies.items()
        for flag in ((False,) if label.startswith("dqn") else (False, True))
    }
    return ranking(validate(arena, controls(arena) | policies, folder / "validation", workers))


def headroom(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Rank the controls, the best operator of each instance in hindsight, and the look-ahead."""
    agents = controls(arena)
    runs = validate(arena, agents, folder / "validation", workers)
    best_fixed = next(label for label in ranking(runs).index if label.startswith("fixed:"))
    agents["look-ahead"] = f"bdoa.baselines.Lookahead:fallback={best_fixed}"
    runs = validate(arena, agents, folder / "validation", workers)
    fixed = runs[runs["label"].str.startswith("fixed:")]
    means = fixed.groupby(["instance", "label"], as_index=False)[MEASURES].mean()
    hindsight = means.sort_values(MEASURES[0]).groupby("instance").head(1)
    return ranking(pd.concat([runs, hindsight.assign(label="best operator per instance")]))


def race(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Rank agents by the clock, their own time included, against the solver's.

    Another wins if its interval is below 1 at one limit, and its ratio is above 1 at none.
    """
    agents = {spec: spec for spec in arena.racers}
    if arena.races_switcher:
        path = switching.trained_policy(folder, "long")
        agents[path.stem] = str(path)
    tables = {}
    for limit, instances in arena.races.items():
        runs = validate(arena, agents, folder / "race", workers, instances, {"time_limit": limit})
        against = ranked(integrals(runs), SOLVER).set_index("Configuration")
        tables[limit] = ranking(runs).join(against.loc[:, "Geometric mean":])
    return pd.concat(tables, names=["seconds"])


def validate(
    arena: Arena,
    agents: dict[str, str],
    stem: Path,
    workers: int,
    instances: Sequence[Source] | None = None,
    settings: dict[str, Any] | None = None,
    seeds: int | None = None,
) -> pd.DataFrame:
    """Return the runs of these agents. Those already in the store are not made again."""
    return run_agents(
        agents,
        instances or arena.validation_instances,
        range(seeds or arena.seeds),
        env_id=arena.env_id,
        env_kwargs=arena.settings | (settings or {}),
        store=stem.with_suffix(".sqlite"),
        workers=workers,
    )


def _tuned(spec: str, arena: Arena, folder: Path, workers: int) -> Tuning:
    is_learner = spec in LEARNERS
    runs = arena.learner_runs if is_learner else arena.schedule_runs
    budget: dict[str, Any] = {
        "instances": arena.training_instances,
        "trials": _FEW_LEARNERS if is_learner else _FEW_SCHEDULES,
        "runs": _FEW_RUNS,
    }
    return tuner.tune(
        spec,
        env_id=arena.env_id,
        env_kwargs=arena.settings,
        store=folder / "tuning.sqlite",
        jobs=workers,
        **({"runs": runs} if runs else budget),
    )


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.groupby("label")[MEASURES].mean().sort_values(MEASURES[0])
