"""Ranks agents of `BDOAPlus-v1` against the solver's own, under time limits.

An agent's own time counts. The runs go one at a time, so keep the machine idle.

Usage: python docs/protocol/plus_race.py
"""

import pandas as pd
from plus_switching import switching_agents
from plus_training import ENV
from result_files import STORES, mean_measures, publish

from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.study.verdict import integrals, ranked

SOLVER = "bdoa.agents.solver.restless.Restless"
AGENTS = (SOLVER, f"{SOLVER}:guide=per-instance", "per-instance", "static")
# By the time limit. In 10 s every agent finishes most instances of the usual size.
INSTANCES = {
    1.0: [f"gen-broad{size}-{n}" for size in ("", "-large") for n in range(300, 320)],
    10.0: [f"gen-broad-large-{n}" for n in range(320, 340)],
}


def main() -> None:
    agents = {spec: spec for spec in AGENTS}
    agents["from-selector-long"] = switching_agents("long")["ppo from the selector"]
    store, tables = STORES / "race.sqlite", {}
    for limit, instances in INSTANCES.items():
        settings = {"time_limit": limit}
        runs = run_agents(agents, instances, [0], env_id=ENV, env_kwargs=settings, store=store)
        ratios = ranked(integrals(runs), SOLVER).set_index("Configuration")
        tables[limit] = mean_measures(runs).join(ratios.loc[:, "Geometric mean":])
    publish("validation-broad-race", pd.concat(tables, names=["seconds"]))


if __name__ == "__main__":
    main()
