"""Train PPO from scratch on BDOAPlus-v1, and watch it pass ε-greedy and uniform choice.

Run it with `make demo`. It writes the policy, a table and a plot to runs/demo.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd
import torch
from matplotlib.figure import Figure
from rich.console import Console
from stable_baselines3 import PPO

from bdoa.agents import export_policy
from bdoa.envs.sb3 import make_threaded_vec_env
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study.comparison import run_agents
from bdoa.files import atomic_path, write_text
from bdoa.problem.families.mixed import MIXED

ENV = "BDOAPlus-v1"
SHORT = {"budget": 60_000}  # about 60 ms of search in an episode
ROUNDS = 5
CONTROLS = ["epsilon-greedy", "uniform", "static"]


def train(steps: int, seed: int, out: Path) -> dict[str, str]:
    """Return the policy before training and after each round, by its number of steps."""
    torch.set_num_threads(1)  # the cores are better spent on the envs
    envs = make_threaded_vec_env(ENV, 16, seed, env_kwargs=SHORT)
    settings = {"gamma": 0.85, "gae_lambda": 0.8, "ent_coef": 0.005, "learning_rate": 2e-3}
    model = PPO("MlpPolicy", envs, n_steps=32, batch_size=128, seed=seed, device="cpu", **settings)
    policies = {}
    for done in range(ROUNDS + 1):
        if done:
            model.learn(steps // ROUNDS, reset_num_timesteps=False)
            print(f"trained for {model.num_timesteps} steps", file=sys.stderr)
        model.save(out / "ppo.zip")
        export_policy(out / "ppo.zip", path := out / f"ppo-{done}.json", ENV)
        policies[str(model.num_timesteps)] = f"{path}:deterministic=true"
    envs.close()
    return policies


def plot(runs: pd.DataFrame, checkpoints: list[str], path: Path) -> None:
    figure = Figure(figsize=(12, 4.6), layout="constrained")
    curve, choices = figure.subplots(1, 2, width_ratios=(4, 5))
    scores = runs.groupby("label")["primal_integral"].mean()
    curve.plot(list(map(int, checkpoints)), scores[checkpoints], "o-", label="PPO")
    for number, control in enumerate(CONTROLS, 1):
        curve.axhline(scores[control], color=f"C{number}", linestyle="--", label=control)
    curve.set(title="On unseen instances", xlabel="training steps", ylim=(0, None))
    curve.set_ylabel("primal integral, % (less is better)")
    curve.locator_params(axis="x", nbins=5)
    curve.legend()

    last = runs[runs["label"] == checkpoints[-1]]
    picks = pd.DataFrame(
        [trace["activations"] for trace in last["trace"]],
        index=[name.split("-")[1] for name in last["instance"]],
        columns=last["trace"].iloc[0]["operators"],
    )
    totals = picks.groupby(level=0, sort=False).sum()
    (100 * totals.div(totals.sum(axis=1), axis=0)).plot.barh(ax=choices, stacked=True, width=0.85)
    choices.set(title="What the policy picks, by family", xlabel="% of steps", xlim=(0, 100))
    choices.invert_yaxis()
    choices.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=15_360, help="env steps of training")
    parser.add_argument("--seed", type=int, default=0, help="of training")
    parser.add_argument("--instances", type=int, default=3, help="of each family, to validate on")
    parser.add_argument("--out", type=Path, default=Path("runs/demo"))
    arguments = parser.parse_args()
    out = arguments.out
    out.mkdir(parents=True, exist_ok=True)

    policies = train(arguments.steps, arguments.seed, out)
    # Training draws its instances from seeds of a million and above, so it never sees these.
    unseen = [f"gen-{family}-{k}" for family in MIXED for k in range(arguments.instances)]
    agents = policies | {control: control for control in CONTROLS}
    runs = run_agents(agents, unseen, [0], env_id=ENV, env_kwargs=SHORT, workers=2)
    plot(runs, list(policies), out / "demo.png")
    table = runs.groupby("label", sort=False)[["primal_integral", "rpd"]].mean().round(3)
    table = table.rename(index={steps: f"PPO after {steps} steps" for steps in policies})
    write_text(out / "results.csv", table.to_csv())
    print(f"{ENV}, in % above the best cover found\n{table.rename_axis(None)}\n")

    print("The paper's ε-greedy on BDOA-v0")
    options = {"population": 20, "iterations": 100}
    paper = evaluate(["epsilon-greedy", "uniform"], unseen[:1], range(5), env_kwargs=options)
    Console().print(paper.table())
    print(f"\nThe policy is {out / 'ppo.zip'}, and the plot {out / 'demo.png'}.")


if __name__ == "__main__":
    main()
