"""Tunes the agents of the study `schemes` on generated instances, and then writes its file.

It has the study's budget. Each list of schemes gets its own schedule, and the bandits that are
tuned on the 80 also play the 40. It makes only the searches that its result file lacks.

Usage: python docs/protocol/schemes_tuning.py
"""

from itertools import product
from typing import Any

import pandas as pd
from result_files import DOCS, STORES, publish

from bdoa.experiments.study.spec import SHIPPED
from bdoa.experiments.tuning import tune
from bdoa.files import write_file

PROBLEMS = {"covering": ["gen-4", "gen-5", "gen-6", "gen-a"], "knapsack": ["gen-mkp-beasley"]}
METAHEURISTICS = ("doa", "gwo", "sca")
BUDGET = {"population": 10, "iterations": 1000}
# The agent, the number of schemes, and the trials.
SEARCHES = (("static", 40, 32), ("static", 80, 32), ("ucb", 80, 16), ("thompson", 80, 16))
RUNS = 16
RESULT, KEYS = "validation-schemes-study", ["Problem", "Metaheuristic", "Agent", "Schemes"]
AUTHORS = "top=0.25,epsilon=0,diversity_from=info"
KNAPSACKS = "\n".join(
    "   " + "".join(f' "{rows}.{items}-{number:02}",' for number in range(0, 30, 6))
    for rows, items in product((5, 10, 30), (100, 250, 500))
)
HEAD = f'''version = 1
title = "Learning the binarization scheme"
description = """
The experiment of the paper's authors on 40 and 80 schemes, with the controls that they leave out.
Each agent runs once on 45 instances: the OR-Library's sets 4 to D, or five of each group of Chu and
Beasley's knapsacks. T = 1,000 is theirs, and N = 10 a quarter of theirs. The three tabular learners
have their settings. What is called tuned was tuned on generated instances."""

instances = [
{KNAPSACKS}
]
reference = ["static tuned", "uniform", "fixed:*"]

[quick]
instances = "gen-mkp-beasley-0..1"
settings = {{ iterations = 20 }}
'''


def block(problem: str, move: str, count: int, specs: dict[Any, str]) -> str:
    """The two lists have different seeds, so each of the first 40 schemes is measured twice."""
    covers = 'instances = "4-d"\nquick = { instances = "gen-4-0..1" }\n' * (problem == "covering")
    budget = ", ".join(f"{name} = {value}" for name, value in BUDGET.items())
    return f"""
[[blocks]]
name = "{problem}, {move.upper()}, {count} schemes"
{covers}seeds = [{count}]
metaheuristics = "{move}"
settings = {{ operators = "schemes-{count}", {budget} }}
agents = [
    {{ label = "Q-learning", spec = "q-learning:{AUTHORS},choose_first=true" }},
    {{ label = "SARSA", spec = "sarsa:{AUTHORS}" }},
    {{ label = "backward Q", spec = "backward-q:{AUTHORS}" }},
    {{ label = "tuned ucb", spec = "{specs[problem, move, "ucb", 80]}" }},
    {{ label = "tuned thompson", spec = "{specs[problem, move, "thompson", 80]}" }},
    {{ label = "static tuned", spec = "{specs[problem, move, "static", count]}" }},
    "epsilon-greedy", "uniform", "fixed:*",
]
"""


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
    blocks = (block(*each, specs) for each in product(PROBLEMS, METAHEURISTICS, (40, 80)))
    write_file(SHIPPED / "schemes.toml", HEAD + "".join(blocks))


if __name__ == "__main__":
    main()
