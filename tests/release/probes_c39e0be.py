"""What the tests of this folder observe of the things that release c39e0be added.

Run as a script, with that release installed and in a copy of `stored_c39e0be/` that holds the two
TOML files and own_agent.py alone, it writes the other files there. They are never written again
with a later bdoa.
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
from release import probes_7c1411e as earlier
from release import release_probes as older

from bdoa.agents import Selector, agent_files, make_agent, run_episode
from bdoa.agents.training import TrainingConfig
from bdoa.experiments.study import load_results, run_study
from bdoa.search import Displacing, Fractional, HardRows, Regret

MODULES = earlier.MODULES
MAIN = {"operators": "all", "population": 10, "iterations": 60}
SHORT = {"population": 5, "iterations": 12}
GUIDED = ["fractional", "hard-rows", "regret", "displacing"]
CONSTANTS = [Fractional(0.1, 2), HardRows(rate=0.5), Regret(noise=0), Displacing(rebate=0.4)]
ENVS = {
    **{
        f"{name}/{instance}": ("BDOA-v0", SHORT | {"instance": instance, "operators": [name]})
        for name in GUIDED
        for instance in ("gen-shifts-small-0", "gen-hitting-small-0")
    },
    "main": ("BDOA-v0", MAIN | {"instance": "gen-mixed-small", "reward": "anytime"}),
    "constants": ("BDOA-v0", SHORT | {"instance": "gen-a-0", "operators": CONSTANTS}),
    "unpruned": ("BDOA-v0", SHORT | {"operators": "all", "prune": False, "rule": "COM"}),
    "on-v0": ("BDOAPlus-v0", {"instance": "gen-d-0", "operators": GUIDED, "iterations": 8}),
    "on-v1": ("BDOAPlus-v1", {"instance": "gen-disks-small-0", "operators": GUIDED}),
}
LEARNERS = ["q-learning", "sarsa", "backward-q", "roulette", "probability-matching", "exp3"]
LEARNERS += ["frrmab"]
AGENTS = [*LEARNERS, *(f"{name}:credit=success" for name in LEARNERS)]
AGENTS += ["static", "pretrained", "pretrained:deterministic=true"]
AGENTS += ["opening:pretrained", "opening:ucb", "stay:displacing,fractional"]
SCORE = "score run --suite suite.toml --jobs 1 --json"
EVALUATE = "evaluate gen-4-0 -a run -a static --seeds 2 --iterations 6 --json"


class Live(Selector):
    """A study names it as it would a class of a notebook, which has no file."""

    __module__ = "__main__"

    def forget(self):
        self.gains = 0

    def select(self, observation=None):
        return self.gains % self.n_actions

    def update(self, action, reward):
        self.gains += reward > 0


def env_trace(name):
    """Two episodes in which the operators take turns. The second goes on from the first's seed."""
    env_id, arguments = ENVS[name]
    env = gym.make(env_id, **arguments)
    own, steps = env.unwrapped, []
    for seed in (7, None):
        observation, info = env.reset(seed=seed)
        steps.append([observation.tolist(), info, _digest(own.best_solution.tolist())])
        done = False
        while not done:
            observation, reward, done, truncated, info = env.step(len(steps) % env.action_space.n)
            cover = _digest(own.best_solution.tolist())
            steps.append([observation.tolist(), info, cover, reward, done, truncated])
    return {"operators": own.operator_names, "features": own.feature_names, "steps": steps}


def agent_trace(spec, env_id="BDOA-v0", arguments=MAIN):
    """One episode under `run_episode`, and one through `predict`."""
    env = gym.make(env_id, instance="gen-shifts-small-1", **arguments)
    episode = run_episode(env, make_agent(spec, env), seed=3)
    agent, (observation, _), predicted = make_agent(spec, env, 4), env.reset(seed=4), []
    done = False
    while not done:
        predicted.append(int(agent.predict(observation)[0]))
        observation, _, done, _, _ = env.step(predicted[-1])
    cover = _digest(episode.columns.tolist())
    return {"actions": episode.actions.tolist(), "cover": cover, "predicted": predicted}


def paired_trace():
    """Two groups play two episodes and begin a third."""
    from bdoa.envs.sb3 import make_threaded_vec_env

    arguments = MAIN | {"instance": "gen-mixed-small", "reward": "anytime", "iterations": 4}
    with closing(make_threaded_vec_env("BDOA-v0", 6, 5, paired=3, **arguments)) as envs:
        envs.reset()
        steps = []
        for step in range(9):
            _, rewards, dones, infos = envs.step((np.arange(6) * 3 + step) % 8)
            names = [instance.name for instance in envs.get_attr("instance")]
            steps.append([rewards.tolist(), dones.tolist(), [i["best_cost"] for i in infos], names])
    return steps


def training_defaults():
    found = {}
    for env_id in ("BDOA-v0", "BDOAPlus-v0", "BDOAPlus-v1", None):
        for algorithm in ("ppo", "a2c", "dqn", "recurrent-ppo", "per-instance"):
            chosen = {"env_id": env_id} if env_id else {}
            config = TrainingConfig(out="unused", algorithm=algorithm, **chosen)
            settings = [config.env_arguments(), config.all_hyperparameters()]
            found[f"{env_id}/{algorithm}"] = [config.command(), config.paired, *settings]
    return found


def shipped_files():
    asked = [("pretrained", "BDOA-v0"), ("opening:pretrained", "BDOA-v0", "all")]
    asked += [("pretrained", "bdoa:BDOAPlus-v0"), ("per-instance", "BDOAPlus-v1")]
    return [[_digest(path.read_text()) for path in agent_files(*each)] for each in asked]


def live_key(folder):
    """The configuration of `Live`, which `__main__` must hold. It depends on Python's bytecode."""
    study, store = folder / "live.toml", folder / "live.sqlite"
    study.write_text(
        'instances = "gen-4-0"\nseeds = 1\nagents = "__main__.Live"\nsettings = { iterations = 1 }'
    )
    run_study(study, store, workers=1)
    return load_results(store)["configuration"][0]


def _digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _record_files():
    small = "--env-option operators=all --env-option reward=anytime --population 5 --iterations 8"
    sizes = "--steps 32 --n-envs 4 --paired 2 --set n_steps=8 --set batch_size=16"
    older.run_bdoa(f"train gen-4 {small} {sizes} --set net_arch=[4] --no-tensorboard --out run")
    shutil.rmtree("run/checkpoints")
    few = "--budget 9000 --steps 600 --set net_arch=[4] --set networks=2 --out selector"
    older.run_bdoa(f"train gen-shifts-small gen-disks-small --algorithm per-instance {few}")
    older.run_bdoa("study run study.toml --output . --workers 1 --no-report")
    with closing(sqlite3.connect("study.sqlite", isolation_level=None)) as store:
        store.execute("VACUUM")
    older.run_bdoa("study suite suite.toml --workers 1")
    shutil.rmtree("results", ignore_errors=True)
    Path("score.json").write_bytes(older.run_bdoa(SCORE))
    Path("evaluation.json").write_bytes(older.run_bdoa(EVALUATE))
    shutil.copytree("selector", "longer")
    older.run_bdoa("train --resume --out longer --steps 1000")
    shutil.move("longer/trials.jsonl", "longer-trials.jsonl")
    shutil.rmtree("longer")


def _record_outputs():
    Path("scratch").mkdir()
    outputs = {
        "envs": {name: env_trace(name) for name in ENVS},
        "agents": {spec: agent_trace(spec) for spec in [*AGENTS, "run"]},
        "selectors": {s: agent_trace(s, earlier.V1, {}) for s in ("per-instance", "selector")},
        "paired": paired_trace(),
        "defaults": training_defaults(),
        "files": shipped_files(),
        "live": live_key(Path("scratch")),
        "store": older.store_content("study.sqlite"),
    }
    shutil.rmtree("scratch")
    Path("outputs.json.gz").write_bytes(gzip.compress(json.dumps(outputs).encode(), mtime=0))


if __name__ == "__main__":
    older.record_interface(MODULES)
    _record_files()
    _record_outputs()
