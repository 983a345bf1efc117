"""Does SB3's PPO learn on `BDOARepairs-v0` with nothing set but its seed?

Three seeds are trained and scored once, and all are reported. It holds if their pooled ratios to
uniform choice and to the paper's ε-greedy, with their 95% intervals, lie below 1. `static tuned` is
the suite's best control.

Usage: python docs/protocol/plain_ppo.py
"""

from typing import Any

import pandas as pd
from result_files import publish
from scipy.stats import bootstrap
from stable_baselines3 import PPO

from bdoa.experiments.scoring import score

ENV, SUITE = "BDOARepairs-v0", "repairs-2"
STEPS, SEEDS = 100_000, range(3)
RIVALS = ("uniform", "epsilon-greedy", "fixed:regret", "fixed:displacing", "static tuned")


def ratio(ours: Any, theirs: Any, axis: int | None = None) -> Any:
    return ours.mean(axis=axis) / theirs.mean(axis=axis)


def main() -> None:
    ppo, rows = pd.DataFrame(), []
    for seed in SEEDS:
        model = PPO("MlpPolicy", f"bdoa:{ENV}", seed=seed, device="cpu").learn(STEPS)
        integrals = score(model, env_id=ENV, suite=SUITE).instances
        ppo[f"seed {seed}"] = integrals["your agent"]
    ppo["pooled"] = ppo.mean(axis=1)
    for label in ppo.columns:
        for rival in RIVALS:
            pair = ppo[label], integrals[rival]
            resampled = bootstrap(pair, ratio, paired=True, method="percentile", rng=0)
            rows.append((label, rival, ratio(*pair), *resampled.confidence_interval))
    table = pd.DataFrame(rows, columns=["PPO", "Against", "Ratio", "Low", "High"])
    publish("learning-plain-ppo", table.set_index("PPO"), "%.4f")


if __name__ == "__main__":
    main()
