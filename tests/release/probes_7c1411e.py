"""What the tests of this folder observe of the things that release 7c1411e added.

Run as a script, with that release installed and in a copy of `stored_7c1411e/` that holds the two
TOML files alone, it writes the other files there. They are never written again with a later bdoa.
"""

import gzip
import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import gymnasium as gym
import numpy as np
from release import release_probes as older
from scipy.sparse import block_diag

import bdoa
from bdoa.agents import make_agent, run_episode
from bdoa.envs.variants import VARIANTS
from bdoa.search import Greedy

MODULES = [*older.MODULES, ".problem.instance", ".experiments.scoring"]
V0, V1 = "BDOAPlus-v0", "BDOAPlus-v1"
LARGE = "gen-formula-20"  # more than 8,192 rows, which NumPy summed in chunks before 2.3
ALONE = {
    "hybrid": "gen-hitting-0",
    "local-search": "gen-skewed-0",
    "wide-search": "gen-hitting-0",
    "auction": "gen-dsrandom-0",
    "bold-auction": "gen-formula-0",
    "sell-off": "gen-pairings-3",
    "rebuild": "gen-shifts-0",
    "slow-dive": "gen-shifts-0",
    "plateau": "gen-cliques-0",
    "greedy": "gen-weighted-small-0",
    "penalized": "gen-disks-small-0",
    "stochastic": "gen-routes-small-0",
}
AGENTS = ["pretrained", "pretrained:deterministic=false", "static", "uniform", "epsilon-greedy"]
AGENTS += ["ucb", "thompson", "linucb", "stay:auction,rebuild", "sequence:plateau*2,sell-off"]
BENCH = "bench real --instance gen-4-0 --seed 0 --solver ours -o bench --json"
SCORE = "score ucb --suite suite.toml --jobs 1 --json"


class Refill:
    work = 700

    def improve(self, instance, cover, rng):
        return Greedy().repair(instance, cover[rng.random(len(cover)) > 0.1], rng)


class FirstOfEachRow:
    work = 900

    def repair(self, instance, columns, rng):
        uncovered = np.flatnonzero(instance.matrix[:, columns].sum(axis=1) == 0)
        return [*columns, *(instance.columns_of(row)[0] for row in uncovered)]


def in_tenths(name):
    """Decimal costs, whose sums tie but for rounding."""
    matrix = bdoa.load(name).matrix
    return bdoa.Instance(matrix, (1 + np.arange(matrix.shape[1]) * 7 % 11) / 10)


def with_penalties(name):
    base = bdoa.load(name)
    costs = [*base.costs * 1.013, 1e9, 1e9 + 0.5, 1e9]
    return bdoa.Instance(block_diag([base.matrix, 1 - np.eye(3)]), costs)


# Each is an id and a function that makes its arguments.
ENVS = {
    **{
        operator: (V1, lambda o=operator, i=instance: {"instance": i, "operators": [o]})
        for operator, instance in ALONE.items()
    },
    "defaults": (V1, dict),
    "large": (V1, lambda: {"instance": LARGE}),
    "large-v0": (V0, lambda: {"instance": LARGE, "iterations": 9}),
    "options": (
        V1,
        lambda: (
            {"instance": ["gen-routes-small", "gen-correlated-small"], "reward": "relative"}
            | {"budget": 9e4, "budget_spread": 3, "iterations": 12, "population": 6, "rule": "STD"}
        ),
    ),
    "own-operators": (
        V1,
        lambda: {"instance": "gen-disks-small-0", "operators": [Refill(), FirstOfEachRow()]},
    ),
    "decimal-graph": (V1, lambda: {"instance": in_tenths("gen-vertexcover-0")}),
    "decimal-matrix": (V1, lambda: {"instance": in_tenths("gen-disks-0")}),
    "decimal-matrix-v0": (V0, lambda: {"instance": in_tenths("gen-disks-0"), "iterations": 18}),
    "penalties": (V1, lambda: {"instance": with_penalties("gen-a-0")}),
    "proven": (V1, lambda: {"instance": "gen-4-0"}),
    "reduced-away": (V1, lambda: {"instance": bdoa.Instance(np.eye(3), [1, 0, 2.5])}),
}


def env_trace(name):
    """Two episodes in which the operators take turns. The second starts from the first's cover
    where the instance stays the same."""
    env_id, arguments = ENVS[name]
    env = gym.make(env_id, **arguments())
    own, steps, options = env.unwrapped, [], None
    for seed in (7, None):
        observation, info = env.reset(seed=seed, options=options)
        steps.append([observation.tolist(), info, _digest(own.best_solution)])
        done = False
        while not done:
            observation, reward, done, truncated, info = env.step(len(steps) % env.action_space.n)
            cover = _digest(own.best_solution)
            steps.append([observation.tolist(), info, cover, reward, done, truncated])
        options = None if name in ("defaults", "options") else {"initial": own.best_solution}
    return {"operators": own.operator_names, "features": own.feature_names, "steps": steps}


def agent_trace(spec, instance="gen-shifts-small-0", seed=3):
    env = gym.make(V1, instance=instance)
    episode = run_episode(env, make_agent(spec, env), seed)
    actions, cover = episode.actions.tolist(), _digest(episode.columns)
    return {"actions": actions, "cost": episode.cost, "cover": cover}


def specs():
    """Each Plus id's spec with its operators as objects, which it records by their classes."""
    variants = {env_id: VARIANTS[gym.spec(env_id).kwargs["variant"]] for env_id in (V0, V1)}
    return {
        env_id: json.loads(gym.make(env_id, operators=list(variant.operators)).spec.to_json())
        for env_id, variant in variants.items()
    }


def _digest(columns):
    return hashlib.sha256(json.dumps(columns.tolist()).encode()).hexdigest()[:16]


def _record_files():
    small = "gen-shifts-small --steps 32 --n-envs 2 --budget 9000 --no-tensorboard"
    sizes = "--set n_steps=16 --set batch_size=16 --set net_arch=[4]"
    older.run_bdoa(f"train {small} --env {V1} --out run {sizes}")
    shutil.rmtree("run/checkpoints")
    older.run_bdoa("study run study.toml --output . --workers 1 --no-report")
    with closing(sqlite3.connect("study.sqlite", isolation_level=None)) as store:
        store.execute("VACUUM")
    older.run_bdoa("study suite suite.toml --workers 1")
    shutil.rmtree("results", ignore_errors=True)
    Path("score.json").write_bytes(older.run_bdoa(SCORE))
    Path("bench.json").write_bytes(older.run_bdoa(BENCH))
    for table in Path("bench").glob("*.csv"):
        table.unlink()
    Path("specs.json").write_text(json.dumps(specs()) + "\n")


def _record_outputs():
    outputs = {
        "envs": {name: env_trace(name) for name in ENVS},
        "agents": {spec: agent_trace(spec) for spec in AGENTS},
        "large": agent_trace("pretrained", LARGE, 0),
        "trained": agent_trace("run"),
        "store": older.store_content("study.sqlite"),
    }
    Path("outputs.json.gz").write_bytes(gzip.compress(json.dumps(outputs).encode(), mtime=0))


if __name__ == "__main__":
    older.record_interface(MODULES)
    _record_files()
    _record_outputs()
