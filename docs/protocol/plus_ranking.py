"""Ranks the learners of `BDOAPlus-v1` on both of its suites, and under a long budget.

Usage: python docs/protocol/plus_ranking.py
"""

import pandas as pd
from plus_switching import BUDGETS, switching_agents
from plus_training import ENV, HYPERPARAMETERS, trained_runs
from result_files import STORES, best_control, publish, shipped_runs

from bdoa.experiments.scoring import score
from bdoa.experiments.study.comparison import run_agents
from bdoa.experiments.study.pooling import member_names
from bdoa.experiments.study.verdict import by_family, families_of, integrals, ranked, ratios_to
from bdoa.files import write_file
from bdoa.problem.families import MIXTURES

GENERATED, REAL = "generated-2", "real-2"
SHIPPED = ["pretrained", "per-instance"]
HINDSIGHT = "best fixed operator of each instance, in hindsight"
# The controls of the suites.
LONG_CONTROLS = {
    "uniform": "uniform",
    "fixed:*": "fixed:*",
    "static": "static",
    "static broad": (
        "sequence:wide-search,auction,wide-search,auction*5,local-search,wide-search*2,"
        "local-search,sell-off,auction,rebuild,auction*4,rebuild,hybrid,sell-off,auction,slow-dive"
    ),
    "static ring": "sequence:local-search,rebuild,auction,wide-search,bold-auction",
    "stay": "stay:bold-auction,local-search,rebuild,slow-dive",
}
LONG_INSTANCES = [
    f"gen-{family}-{name}"
    for family in MIXTURES["broad"]
    for name in ("200", "201", "large-200")
    if family != "codes"  # its few distinct instances all occur in training
]


def scored(label: str, spec: str) -> "pd.Series[float]":
    """Return an agent's primal integral on each instance of the generated suite, and keep it."""
    if not (path := STORES / "scores" / f"{label}.csv").exists():
        write_file(path, score(spec, env_id=ENV, suite=GENERATED).instances["your agent"].to_csv())
    return pd.read_csv(path, index_col=0)["your agent"]


def scores_of_trained() -> dict[str, "pd.Series[float]"]:
    """Score the agents that the generated suite does not ship. An algorithm pools its seeds."""
    scores: dict[str, pd.Series[float]] = {}
    for algorithm in HYPERPARAMETERS:
        runs = trained_runs(algorithm)
        named = zip(member_names(algorithm, len(runs)), runs, strict=True)
        seeds = {member: scored(run.name, str(run)) for member, run in named}
        scores |= seeds | {algorithm: pd.DataFrame(seeds).mean(axis=1)}
    switching = switching_agents("default")
    return scores | {label: scored(label, spec) for label, spec in switching.items()}


def long_runs() -> pd.DataFrame:
    agents = LONG_CONTROLS | {spec: spec for spec in SHIPPED} | switching_agents("long")
    settings, store = BUDGETS["long"], STORES / "long.sqlite"
    return run_agents(
        agents, LONG_INSTANCES, [0], env_id=ENV, env_kwargs=settings, store=store, workers=None
    )


def ranking(values: pd.DataFrame) -> pd.DataFrame:
    """Give each agent's ratios to the best control and to `per-instance`."""
    values = values.assign(**{HINDSIGHT: values.filter(regex="^fixed:").min(axis=1)})
    table = ranked(values, best_control(values.mean())).set_index("Configuration")
    return table.join(ratios_to(values, "per-instance").add_suffix(" to per-instance"))


def family_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    values = integrals(runs)
    table = by_family(values, families_of(runs), SHIPPED, best_control(values.mean()))
    return table.set_index("Family").round(4)


def main() -> None:
    runs = {GENERATED: shipped_runs(GENERATED), REAL: shipped_runs(REAL), "long": long_runs()}
    values = {test: integrals(own) for test, own in runs.items()}
    values[GENERATED] = values[GENERATED].assign(**scores_of_trained())
    rankings = {test: ranking(own) for test, own in values.items()}
    publish("learning-bdoaplus-v1", pd.concat(rankings, names=["Test"]))
    families = [family_ratios(own).assign(Test=test) for test, own in runs.items()]
    publish("learning-bdoaplus-v1-families", pd.concat(families), "%.10g")


if __name__ == "__main__":
    main()
