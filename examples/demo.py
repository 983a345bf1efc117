"""Which mechanism should choose the repair? Train PPO from scratch, and rank it among the others.

Run it with `make demo`. It writes the policy, a table and a plot to runs/demo.
"""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bdoa.agents import make_agent, run_episode
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.scoring import Score, score

ENV_ID = "BDOARepairs-v0"
FAMILIES = ["weighted", "shifts", "pairings", "routes", "disks", "hitting", "formula", "dsgrid"]


def compare(standing: Score) -> pd.DataFrame:
    """Return some agents' primal integrals over the best control's, with 95% intervals."""
    ranking = standing.ranking.set_index("agent")
    online, fixed = (ranking["value"].filter(regex=kind).idxmin() for kind in ("^tuned", "^fixed"))
    names = {
        "your agent": "PPO, just trained",
        "forecast": "forecast, as shipped",
        "epsilon-greedy": "the paper's ε-greedy",
        "uniform": "uniform choice",
        fixed: f"best fixed repair ({fixed.removeprefix('fixed:')})",
        online: f"best online learner ({online.removeprefix('tuned ')})",
        standing.best_control: f"best control ({standing.best_control})",
    }
    shown = ranking.loc[ranking.index.isin(names), ["value", "ratio", "ratio_low", "ratio_high"]]
    columns = ["primal integral, %", "over the best control's", "low", "high"]
    return shown.sort_values("value").rename(index=names).set_axis(columns, axis=1).fillna(1)


def choices(policy: Path) -> pd.DataFrame:
    """Return how often the policy picks each repair on each family, in % of the steps."""
    shares = {}
    for family in FAMILIES:
        env = gym.make(ENV_ID, instance=f"gen-{family}-small")
        agent = make_agent(policy, env)
        actions = np.concatenate([run_episode(env, agent, seed).actions for seed in range(10)])
        shares[family] = 100 * np.bincount(actions, minlength=env.action_space.n) / len(actions)
    return pd.DataFrame(shares, index=env.unwrapped.operator_names).T


def plot(table: pd.DataFrame, shares: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(12, 3.2), layout="constrained")
    ranking, picks = figure.subplots(1, 2)
    ranking.axvline(1, color="0.8", zorder=0)
    ranking.hlines(table.index, table["low"], table["high"])
    ranking.plot(table["over the best control's"], table.index, "o")
    ranking.set(title="Who should choose the repair?", ylim=(len(table) - 0.5, -0.5))
    ranking.set_xlabel("primal integral over the best control's (less is better)")

    shares.plot.barh(ax=picks, stacked=True, width=0.85)
    picks.set(title="What PPO picks, by kind of instance", xlabel="% of steps", xlim=(0, 100))
    picks.invert_yaxis()
    picks.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, help="env steps of training; by default the env's own")
    parser.add_argument("--seed", type=int, default=0, help="of training")
    parser.add_argument("--suite", default="repairs-2", help="to score on")
    parser.add_argument("--out", type=Path, default=Path("runs/demo"))
    arguments = parser.parse_args()
    out = arguments.out

    config = TrainingConfig(
        out=out / "ppo", env_id=ENV_ID, steps=arguments.steps, seed=arguments.seed
    )
    policy = train(config, overwrite=True)
    # The other agents' runs on the suite come with the package.
    standing = score(policy, suite=arguments.suite)
    table = compare(standing)
    table.to_csv(out / "results.csv")
    plot(table, choices(policy), out / "demo.png")
    print(f"On {len(standing.instances)} unseen instances; low to high is a 95% interval.")
    print(table.round(2).to_string())
    print(f"The policy is {policy}, and the plot {out / 'demo.png'}.")


if __name__ == "__main__":
    main()
