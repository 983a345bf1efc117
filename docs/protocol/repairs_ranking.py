"""Ranks the runs that ship with the suites of `BDOARepairs-v0`. It makes no run.

Usage: python docs/protocol/repairs_ranking.py
"""

import pandas as pd
from result_files import FOUR, best_control, publish, shipped_runs

from bdoa.experiments.study.pooling import with_member_rows
from bdoa.experiments.study.verdict import by_instance, integrals, ranked, ratios_to

TABLES = {
    "repairs-2": "learning-repairs-2",
    "repairs-long-1": "learning-repairs-long",
    "repairs-public-1": "learning-repairs-public",
}
BEST_FIXED = "the best fixed repair"
RIVALS = ("static", FOUR, "epsilon-greedy", BEST_FIXED, "static ring")


def ranking(runs: pd.DataFrame) -> pd.DataFrame:
    """Rank the agents, and give their ratios to the best control and to each of the `RIVALS`."""
    values, final_gaps = integrals(runs), by_instance(runs, "rpd")
    control = best_control(values.mean())
    table = ranked(values, control).set_index("Configuration")
    table = table.drop(columns=table.filter(regex="^Ratio").columns)
    table["Mean RPD"] = final_gaps.mean()
    hits = with_member_rows(runs).pivot_table("hit", "instance", "label", "max")
    table["Reached"] = hits.sum().astype(int)
    values[BEST_FIXED] = values[values.filter(regex="^fixed:").mean().idxmin()]
    ratios = {rival: ratios_to(values, rival) for rival in (control, *RIVALS)}
    ratios[f"{FOUR}, by RPD"] = ratios_to(final_gaps, FOUR)
    for rival, columns in ratios.items():
        table = table.join(columns.filter(regex="^Ratio").add_suffix(f" to {rival}"))
    return table


if __name__ == "__main__":
    for suite, name in TABLES.items():
        publish(name, ranking(shipped_runs(suite)))
