"""Tunes and trains the agents of `BDOASchemes-v0`, with `tune` and `train` at their defaults.

Validation then picks `pretrained` among the policies. All of it is on generated instances, which
are not those of the suite.

Usage: python docs/protocol/schemes_agents.py
"""

import pandas as pd
from result_files import STORES, mean_measures, publish

from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.tuning import tune
from bdoa.problem.sources import in_range

ENV, FOLDER = "BDOASchemes-v0", STORES / "schemes"
TUNED = ("static", "stay", "ucb", "thompson", "q-learning")
SEEDS = range(3)
VALIDATION = [*in_range("gen-mixed-small-0..479"), *in_range("gen-mixed-0..159")]


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    trials = {name: tune(name, env_id=ENV, store=FOLDER / "tuning.sqlite").trials for name in TUNED}
    # The shipped `static` takes part in its search, and is in the suite anyway.
    specs = {name: each.drop("static", errors="ignore").index[0] for name, each in trials.items()}
    publish("validation-schemes-specs", pd.Series(specs).rename_axis("Agent").to_frame("Spec"))
    agents = {"static": "static", "static tuned": specs["static"], "stay tuned": specs["stay"]}
    for seed in SEEDS:
        config = TrainingConfig(out=FOLDER / f"ppo-{seed}", env_id=ENV, seed=seed)
        agents[f"PPO {seed}"] = str(train(config, resume=True))
    runs = run_agents(agents, VALIDATION, [0], env_id=ENV, workers=None)
    publish("validation-schemes", mean_measures(runs))


if __name__ == "__main__":
    main()
