"""Tunes and trains the agents of `BDOAKnapsack-v0`, as those of `BDOARepairs-v0` were.

All of it is on `gen-knapsack`, whose seeds here are not those of the suite.

Usage: python docs/protocol/knapsack_agents.py
"""

import pandas as pd
from result_files import STORES, publish

from bdoa.agents.specs import SCHEMES
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.tuning import tune

ENV, FOLDER = "BDOAKnapsack-v0", STORES / "knapsack"
TUNED = ("static", "stay", *(name for name in SCHEMES if name != "uniform"))
STEPS, SEEDS = 576_000, range(3)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    specs = {name: tune(name, env_id=ENV, store=FOLDER / "tuning.sqlite").spec for name in TUNED}
    publish("validation-knapsack-specs", pd.Series(specs).rename_axis("Agent").to_frame("Spec"))
    for seed in SEEDS:
        config = TrainingConfig(out=FOLDER / f"ppo-{seed}", env_id=ENV, steps=STEPS, seed=seed)
        print(train(config, resume=True))


if __name__ == "__main__":
    main()
