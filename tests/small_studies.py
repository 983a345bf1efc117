"""Pieces of small study files, and ways to look into their stores."""

import sqlite3
from contextlib import closing

import gymnasium as gym
import numpy as np

from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import write_policy
from bdoa.agents.policies.policy import MLP, Policy, Provenance
from bdoa.experiments.study import load_results

SMALL = "settings = { population = 5, iterations = 10 }\n"
ONE = 'instances = ["gen-4-0"]\nseeds = 2\n'
OUTCOME = ["label", "instance", "seed", "cost", "cover", "trace"]
OWN_MOVES = """
import os
import time
from bdoa.search import DOA

class Troubled:
    def __init__(self, how):
        self.how = how

    def move(self, swarm, columns, rng):
        if len(swarm.best) == 2000 and not os.environ.get("MENDED"):
            if self.how == "crash":
                os._exit(1)
            raise RuntimeError("out of ideas")
        return DOA().move(swarm, columns, rng)

class Slow:
    def move(self, swarm, columns, rng):
        with open("pids", "a") as file:
            print(os.getpid(), file=file)
        time.sleep(0.004)
        return DOA().move(swarm, columns, rng)
"""


def write_fixed_policy(path, action):
    layout = Layout.of(gym.make("BDOA-v0"))
    network = MLP([(np.zeros((4, len(layout.features))), 50 * np.eye(4)[action])], "tanh")
    write_policy(Policy(network, None, Provenance("BDOA-v0", layout)), path)


def stored_rows(store):
    if not store.exists():
        return []
    with closing(sqlite3.connect(store, timeout=30)) as connection:
        ready = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchall()
        return connection.execute("SELECT * FROM runs").fetchall() if ready else []


def outcomes(store):
    return load_results(store)[OUTCOME].to_dict("records")
