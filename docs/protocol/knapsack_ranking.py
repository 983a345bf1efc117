"""Does the ranking of mechanisms on set covering hold on the knapsack? It makes no run.

It holds if each claim of `repairs-2` holds on `knapsack-1`, by the 95% interval of a ratio:

1. The paper's ε-greedy is worse than uniform choice.
2. No tuned online learner is clearly below the best control.
3. PPO, pooled over its three seeds, is below the paper's ε-greedy.
4. PPO is only level with the best control.

We also report Kendall's τ between the two suites' rankings of the 14 tuned learners, and each fixed
repair by family.

Usage: python docs/protocol/knapsack_ranking.py
"""

import pandas as pd
from result_files import best_control, publish, shipped_runs

from bdoa.experiments.study.verdict import by_instance, integrals, ranked, ratios_to


def main() -> None:
    runs = shipped_runs("knapsack-1")
    values = integrals(runs)
    table = ranked(values, best_control(values.mean())).set_index("Configuration")
    table["Mean RPD"] = by_instance(runs, "rpd").mean()
    for rival in ("uniform", "epsilon-greedy"):
        ratios = ratios_to(values, rival).filter(regex="^Ratio")
        table = table.join(ratios.add_suffix(f" to {rival}"))
    publish("learning-knapsack", table)
    fixed: pd.DataFrame = runs[runs["label"].str.startswith("fixed:")]
    families = fixed.pivot_table("primal_integral", "family", "label", sort=False)
    publish("learning-knapsack-families", families)


if __name__ == "__main__":
    main()
