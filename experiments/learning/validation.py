"""Ranks agents on the validation instances, through the study runner."""

from pathlib import Path
from typing import Any

import pandas as pd

from bdoa.experiments.learning.protocol import BANDIT_CANDIDATES, Arena
from bdoa.experiments.learning.training import train_candidates
from bdoa.experiments.study.comparison import run_agents

MEASURES = ["primal_integral", "rpd", "hit"]


def controls(arena: Arena) -> dict[str, str]:
    """Return the agents that do not learn, by label."""
    specs = ["uniform", "static", "fixed:*", *(f"mixture:{each}" for each in arena.mixtures)]
    return {spec: spec for spec in specs}


def tune(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Rank the four candidates of every learner, beside the controls."""
    policies = train_candidates(arena, folder, workers)
    agents = controls(arena) | {spec: spec for spec in ["epsilon-greedy", *_bandits()]}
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
    """Rank agents by the clock, their own time included, to choose the solver's."""
    agents = {spec: spec for spec in ("pretrained", "static", "bdoa.agents.auto.Restless")}
    instances = [f"gen-{family}-3" for family in arena.raced]
    runs = {
        limit: validate(arena, agents, folder / "race", workers, instances, {"time_limit": limit})
        for limit in arena.race_seconds
    }
    return pd.concat({limit: ranking(own) for limit, own in runs.items()}, names=["seconds"])


def validate(
    arena: Arena,
    agents: dict[str, str],
    stem: Path,
    workers: int,
    instances: list[str] | None = None,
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


def _bandits() -> list[str]:
    return [f"{name}:{each}" for name, tried in BANDIT_CANDIDATES.items() for each in tried]


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.groupby("label")[MEASURES].mean().sort_values(MEASURES[0])
