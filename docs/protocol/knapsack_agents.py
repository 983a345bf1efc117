"""Tunes and trains the agents of `BDOAKnapsack-v0`, as those of `BDOARepairs-v0` were.

Validation then picks `pretrained` among the policies, and the agent of the benchmark `beasley`.
All of it is on generated instances, which are not those of the suite.

Usage: python docs/protocol/knapsack_agents.py
"""

import pandas as pd
from result_files import STORES, mean_measures, publish

from bdoa.agents.specs import SCHEMES
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.tuning import tune

ENV, FOLDER = "BDOAKnapsack-v0", STORES / "knapsack"
TUNED = ("static", "stay", *(name for name in SCHEMES if name != "uniform"))
STEPS, SEEDS = 576_000, range(3)
# Instances, and the env's arguments.
VALIDATIONS = {
    "60 iterations": ("gen-knapsack-0..599", {}),
    "the paper's budget": ("gen-mkp-beasley-0..99", {"population": 40, "iterations": 600}),
}


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    specs = {name: tune(name, env_id=ENV, store=FOLDER / "tuning.sqlite").spec for name in TUNED}
    publish("validation-knapsack-specs", pd.Series(specs).rename_axis("Agent").to_frame("Spec"))
    agents = {name: specs[name] for name in ("static", "stay", "ucb")}
    agents |= {name: name for name in ("uniform", "forecast")}
    for seed in SEEDS:
        config = TrainingConfig(out=FOLDER / f"ppo-{seed}", env_id=ENV, steps=STEPS, seed=seed)
        agents[f"PPO {seed}"] = str(train(config, resume=True))
    means = {
        name: mean_measures(
            run_agents(agents, instances, [0], env_id=ENV, env_kwargs=arguments, workers=None)
        )
        for name, (instances, arguments) in VALIDATIONS.items()
    }
    publish("validation-knapsack", pd.concat(means, names=["Budget", "Agent"]))


if __name__ == "__main__":
    main()
