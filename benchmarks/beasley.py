"""One run on each of Chu and Beasley's knapsacks, and HiGHS for as long as that run took."""

from collections.abc import Iterator
from functools import partial

import gymnasium as gym
import pandas as pd

from bdoa.agents import make_agent, run_episode
from bdoa.baselines import highs
from bdoa.envs.warmup import warm_up
from bdoa.measures import gap
from bdoa.problem import Knapsack, best_known, load
from benchmarks import Row
from benchmarks.runs import Selection, TimedRun

AGENT = "static"  # which led in validation: see docs/protocol/knapsack_agents.py


def run(selection: Selection) -> Iterator[Row]:
    names, seeds = selection.instances_or(["knapsack"]), selection.seeds_or([0])
    rows = [_row(selection, name, seed) for name in names for seed in seeds]
    yield from rows
    table = pd.DataFrame(rows).set_index("instance").astype(float)
    groups = table.groupby(lambda name: name.partition("-")[0], sort=False)
    for group, own in [*groups, ("all", table)]:
        lead = own["HiGHS gap %"] - own["our gap %"]
        counts = {"ours ahead": int((lead > 0).sum()), "HiGHS ahead": int((lead < 0).sum())}
        yield {"measure": group, **{key: own[key].mean() for key in map(str, own)}, **counts}


def _row(selection: Selection, name: str, seed: int) -> Row:
    """Where HiGHS has found nothing, it has the empty knapsack's gap."""
    if not isinstance(knapsack := load(name), Knapsack) or not (best := best_known(knapsack)):
        raise ValueError(f"{name} is not a knapsack with a best-known value")
    if not (ours := selection.get("ours", "paper", name, seed, partial(_ours, knapsack, seed))):
        raise ValueError("HiGHS gets the time of our run, so that must come first")
    rival = selection.get("highs", "equal", name, seed, partial(_highs, knapsack, ours, seed))
    own, other = (each and gap(each.cost or 0, -best) for each in (ours, rival))
    return {"instance": name, "seconds": ours.seconds, "our gap %": own, "HiGHS gap %": other}


def _ours(knapsack: Knapsack, seed: int) -> TimedRun:
    env = gym.make("BDOAKnapsack-v0", instance=knapsack, population=40, iterations=600)
    warm_up(env, knapsack)
    episode = run_episode(env, make_agent(AGENT, env), seed)
    return TimedRun(episode.cost, seconds=episode.seconds)


def _highs(knapsack: Knapsack, ours: TimedRun, seed: int) -> TimedRun:
    answer = highs(knapsack, time_limit=ours.seconds, seed=seed)
    return TimedRun(answer.cost if answer.found else None, seconds=answer.seconds)
