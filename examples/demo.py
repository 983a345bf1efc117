"""Train a short PPO on generated instances, and compare it with bandits on unseen ones.

Run it with `make demo`. It writes the policy, a table and a plot to runs/demo.
"""

import argparse
from pathlib import Path
from statistics import fmean, stdev

import numpy as np
from matplotlib.figure import Figure
from rich.console import Console

from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.evaluation import Evaluation, evaluate
from bdoa.files import atomic_path

ENV_KWARGS = {"population": 20, "iterations": 100}
# Training draws its instances from seeds of a million and above, so it never sees these.
HELD_OUT = ["gen-4-1", "gen-5-1", "gen-6-1", "gen-a-1", "gen-b-1"]


def plot(run: Path, result: Evaluation, path: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    learning, comparison = figure.subplots(1, 2)

    steps, returns = np.loadtxt(run / "episodes.csv", delimiter=",", skiprows=1, ndmin=2).T[:2]
    window = max(1, len(steps) // 10)
    smooth = np.convolve(returns, np.ones(window) / window, "valid")
    learning.plot(steps, returns, ".", alpha=0.15, label="episode")
    learning.plot(steps[window - 1 :], smooth, label=f"mean of {window}")
    learning.set(title="PPO's training", xlabel="env steps", ylabel="share of first cost saved")
    learning.legend()

    references = {row.instance: row.reference for row in result.summaries}
    gaps: dict[str, list[float]] = {}
    for each in result.runs:
        gap = 100 * (each.cost / references[each.instance] - 1)
        gaps.setdefault(Path(each.agent).name, []).append(gap)
    errors = [stdev(values) / len(values) ** 0.5 for values in gaps.values()]
    comparison.barh(list(gaps), [fmean(values) for values in gaps.values()], xerr=errors)
    comparison.invert_yaxis()
    comparison.set(title="Unseen instances", xlabel="mean % above the best found, ± standard error")

    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=100_000, help="env steps of training")
    parser.add_argument("--seeds", type=int, default=20, help="runs per agent and instance")
    parser.add_argument("--out", type=Path, default=Path("runs/demo"))
    arguments = parser.parse_args()
    out = arguments.out

    config = TrainingConfig(out=out / "ppo", steps=arguments.steps, env_kwargs=ENV_KWARGS)
    run = train(config, overwrite=True)
    agents = [str(run), "epsilon-greedy", "ucb", "thompson", "uniform"]
    result = evaluate(agents, HELD_OUT, range(arguments.seeds), env_kwargs=ENV_KWARGS)

    Console().print(result.table())
    result.write_csv(out / "results.csv")
    plot(run, result, out / "demo.png")
    print(f"\nThe table is in {out / 'results.csv'} and the plot in {out / 'demo.png'}.")


if __name__ == "__main__":
    main()
