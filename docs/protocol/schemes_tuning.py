"""Tunes the schedules and the bandits of the shipped study `schemes`, on generated instances.

It has the study's budget. Each list of schemes gets its own schedule, and the bandits that are
tuned on the 80 also play the 40. It makes only the searches that its result file lacks.

Usage: python docs/protocol/schemes_tuning.py
"""

from itertools import product

import pandas as pd
from result_files import DOCS, STORES, publish

from bdoa.experiments.tuning import tune

PROBLEMS = {"covering": ["gen-4", "gen-5", "gen-6", "gen-a"], "knapsack": ["gen-mkp-beasley"]}
METAHEURISTICS = ("doa", "gwo", "sca")
BUDGET = {"population": 10, "iterations": 1000}
# The agent, the number of schemes, and the trials.
SEARCHES = (("static", 40, 32), ("static", 80, 32), ("ucb", 80, 16), ("thompson", 80, 16))
RUNS = 16
RESULT, KEYS = "validation-schemes-study", ["Problem", "Metaheuristic", "Agent", "Schemes"]


def main() -> None:
    path = DOCS / "results" / f"{RESULT}.csv"
    specs = dict(pd.read_csv(path, index_col=KEYS)["Spec"]) if path.exists() else {}
    for problem, move, (agent, count, trials) in product(PROBLEMS, METAHEURISTICS, SEARCHES):
        if (problem, move, agent, count) in specs:
            continue
        specs[problem, move, agent, count] = tune(
            agent,
            env_id="BDOA-v0",
            env_kwargs={"operators": f"schemes-{count}", "metaheuristic": move, **BUDGET},
            instances=PROBLEMS[problem],
            trials=trials,
            runs=RUNS,
            store=STORES / "schemes-tuning.sqlite",
        ).spec
        publish(RESULT, pd.Series(specs).rename_axis(KEYS).to_frame("Spec"))


if __name__ == "__main__":
    main()
