"""Does SB3's PPO learn on `BDOARepairs-v0` with nothing set but its seed?

Three seeds are trained and scored once, and all are reported. It holds if their pooled ratios to
uniform choice and to the paper's ε-greedy, with their 95% intervals, lie below 1. `static tuned` is
the suite's best control.

Usage: python docs/protocol/plain_ppo.py
"""

import pandas as pd
from result_files import publish
from stable_baselines3 import PPO

from bdoa.experiments.scoring import score
from bdoa.experiments.study.verdict import ratios

ENV, SUITE = "BDOARepairs-v0", "repairs-2"
STEPS, SEEDS = 100_000, range(3)
RIVALS = ("uniform", "epsilon-greedy", "fixed:regret", "fixed:displacing", "static tuned")


def trained(seed: int) -> PPO:
    return PPO("MlpPolicy", f"bdoa:{ENV}", seed=seed, device="cpu").learn(STEPS)


def main() -> None:
    integrals = score([*map(trained, SEEDS)], env_id=ENV, suite=SUITE).instances
    pooled, *members = integrals.filter(like="your agent").columns
    names = {member: f"seed {seed}" for member, seed in zip(members, SEEDS, strict=True)}
    rows = [
        (name, rival, *list(ratios(integrals, label, rival).values())[:3])
        for label, name in (names | {pooled: "pooled"}).items()
        for rival in RIVALS
    ]
    table = pd.DataFrame(rows, columns=["PPO", "Against", "Ratio", "Low", "High"])
    publish("learning-plain-ppo", table.set_index("PPO"), "%.4f")


if __name__ == "__main__":
    main()
