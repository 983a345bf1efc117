"""Validates each checkpoint of SB3's learners on `BDOAPlus-v1`, and draws their learning curves.

Usage: python docs/protocol/plus_curves.py
"""

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from plus_training import ENV, HYPERPARAMETERS, SEEDS, trained_runs
from result_files import DOCS, STORES, mean_measures, publish

from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.study.figures import STYLE, as_png
from bdoa.files import write_file

INSTANCES = [*(f"gen-broad-{n}" for n in range(40)), *(f"gen-broad-large-{n}" for n in range(20))]
BESIDE = ("uniform", "static", "fixed:*", "per-instance")


def validate() -> pd.DataFrame:
    agents = {spec: spec for spec in BESIDE} | {
        f"{run.name}@{int(path.stem.removeprefix('step-'))}": str(path)
        for algorithm in HYPERPARAMETERS
        for run in trained_runs(algorithm)
        for path in sorted(run.glob("checkpoints/step-*.zip"))
    }
    store = STORES / "curves.sqlite"
    return mean_measures(run_agents(agents, INSTANCES, [0], env_id=ENV, store=store, workers=None))


def draw(means: "pd.Series[float]") -> bytes:
    """Return a PNG of the primal integrals. A checkpoint's label is ALGORITHM-SEED@STEPS."""
    points = means.index.str.extract(r"(?P<algorithm>.+)-\d+@(?P<steps>\d+)")
    points = points.assign(value=means.to_numpy()).dropna().astype({"steps": int})
    best_fixed = str(means.filter(regex="^fixed:").idxmin())
    with mpl.rc_context(STYLE):
        figure = Figure((7, 3.4))
        figure.suptitle(ENV)
        axes = figure.add_subplot(xlabel="Training steps", ylabel="Validation primal integral (%)")
        for number, (algorithm, own) in enumerate(points.groupby("algorithm")):
            by_steps, colour = own.groupby("steps")["value"], f"C{number}"
            low, high = by_steps.min(), by_steps.max()
            axes.plot(by_steps.mean(), "o-", color=colour, label=str(algorithm).upper())
            axes.fill_between(low.index, low, high, color=colour, alpha=0.15)
        for label, dashes in {"uniform": ":", best_fixed: "--", "per-instance": "-."}.items():
            axes.axhline(means[label], color="black", linestyle=dashes, label=label)
        axes.set_xlim(left=0)
        axes.set_ylim(bottom=0)
        figure.legend(loc="outside right center", title=f"mean and range\nof {len(SEEDS)} seeds")
        return as_png(figure)


def main() -> None:
    publish("validation-broad-curves", table := validate())
    write_file(DOCS / "figures/learning-curves.png", draw(table["primal_integral"]))


if __name__ == "__main__":
    main()
