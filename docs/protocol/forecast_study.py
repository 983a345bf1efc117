"""The test of `forecast`, with its shipped weights. It is run once, and every block is reported.

In each block, its mean primal integral is divided by that of the best control, and by that of the
best online learner. Both are picked on the test itself, which favours them. The controls include a
static schedule that was tuned for the block on other instances. So was UCB, where the repairs are
not our eight. The aims are:

- over the best control, at most 0.92 in the geometric mean of the blocks that count iterations, and
  at most 1.03 in the worst of them;
- over the best learner, at most 0.88 in each of those with repairs of ours, and 0.95 in each with
  unknown repairs only;
- by the clock, at most 0.8 of uniform choice among the paper's four, in each block;
- all 65 best-known values in the paper's main experiment.

The table also divides every other agent by the best control.

Fetch the public instances first. Runs by the clock go one at a time.
    python docs/protocol/forecast_study.py tune    # writes validation-forecast-controls.csv
    python docs/protocol/forecast_study.py test    # writes learning-forecast-integrals.csv.xz
A stage takes the blocks that its file lacks, so delete that file to start anew. To take only some,
name them after the stage. The test ends by writing its ratios to learning-forecast.csv.
"""

import json
import lzma
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from result_files import DOCS, FOUR, IS_CONTROL, STORES, shipped_runs

from bdoa import baselines
from bdoa.experiments.study import load_results, run_study
from bdoa.experiments.study.pooling import labels_of
from bdoa.experiments.study.verdict import integrals
from bdoa.experiments.tuning import tune
from bdoa.files import write_file
from bdoa.problem.families import MIXTURES

ENV = "BDOARepairs-v0"
CONTROLS = DOCS / "results/validation-forecast-controls.csv"
INTEGRALS = DOCS / "results/learning-forecast-integrals.csv.xz"
TABLE = DOCS / "results/learning-forecast.csv"
SUITES = ("repairs-2", "repairs-long-1")  # which hold their own tuned controls and learners
IS_LEARNER = "tuned .*|epsilon-greedy"
RESAMPLES = 10_000

# The instances of the set `real` with at most 7,000 rows and 20,000 columns.
REAL = [
    "aa03", "aa11", "aa15", "bus2", "a320_coc", "sasjump", "MANN_a27", "pcb3038p050r299",
    "pcb3038p100r207", "pcb3038p200r141", "pcb3038p500r85", "u1817p130", "glass-sc", "ramos3",
    "hs_exact_027", "hs_private_exact_044", "ds_exact_017", "ds_exact_038",
]  # fmt: skip
# The few distinct instances of `codes` all occur in training.
FAMILIES = [family for family in MIXTURES["mixed"] if family != "codes"]
# What a block is tuned on. No real instance takes part in any tuning.
MIXED, BROAD = ["gen-mixed-small"], ["gen-broad-small"]
MATRICES = [f"gen-{each}" for each in (*"44556abcd", "nre", "nrf", "nrg", "nrh")]

FOR_ANY = {"uniform": "uniform", "static ring of all": "sequence", "stay of all": "stay"}
# The best of their kinds in the two suites.
FOR_EIGHT = {
    "uniform": "uniform",
    FOUR: "mixture:greedy=1,penalized=1,stochastic=1,hybrid=1",
    "static": "static",
    "static ring": "sequence:displacing,hard-rows,regret",
    "static mixture": "mixture:displacing=10,regret=10,hard-rows=9",
    "stay": "stay:hard-rows,displacing,greedy,penalized",
    "tuned ucb": "ucb:exploration=0.104,credit=success",
    "tuned discounted-ucb": "discounted-ucb:exploration=0.147,discount=0.999,credit=success",
    "tuned linucb": "linucb:exploration=27.7,ridge=89.6,credit=success",
    "pretrained": "pretrained",
}
BY_THE_CLOCK = {name: name for name in ("opening:static", "opening:fixed:displacing")}


@dataclass(frozen=True)
class Block:
    """`runs` are those of a trial in tuning. Slow blocks get fewer."""

    name: str
    instances: list[str]
    tuned_on: list[str]
    settings: dict[str, Any]
    runs: int
    seeds: int = 1
    operators: str | list[str] = "all"
    metaheuristic: str = "DOA"

    @property
    def env_kwargs(self) -> dict[str, Any]:
        return {"operators": self.operators, **self.settings}


def generated(count: int) -> list[str]:
    return [f"gen-{family}-small-8000..{8000 + count - 1}" for family in FAMILIES]


def foreign(*names: str) -> list[str]:
    return [f"foreign_repairs.{name}" for name in names]


def of(population: int, iterations: int = 0, seconds: float = 0) -> dict[str, Any]:
    budget = {"time_limit": seconds} if seconds else {"iterations": iterations}
    return {"population": population, **budget}


# The operators, the iterations, the instances of each family, and the runs of a trial.
LISTS = {
    "the paper's four": (["greedy", "penalized", "stochastic", "hybrid"], 60, 30, 256),
    "the guided four": (["fractional", "hard-rows", "regret", "displacing"], 200, 30, 128),
    "three of ours": (["hard-rows", "stochastic", "regret"], 100, 30, 128),
    "two of ours and three unknown": (
        [*foreign("RarestFirst", "Wheel", "Powers"), "greedy", "displacing"], 60, 20, 48
    ),
    "six unknown": (
        foreign("RowByRow", "RarestFirst", "Wheel", "PrimalDual", "Powers", "Scarcity"), 60, 20, 48
    ),
    "three unknown": (foreign("Scarcity", "PrimalDual", "RowByRow"), 100, 20, 48),
}  # fmt: skip
BLOCKS = [
    Block("OR-Library, T = 60", ["weighted"], MATRICES, of(10, 60), 256, seeds=5),
    Block("real, T = 60", REAL, BROAD, of(10, 60), 64, seeds=3),
    Block("OR-Library, T = 400", ["weighted"], MATRICES, of(10, 400), 128, seeds=10),
    Block("generated, N = 40, T = 600", generated(30), MIXED, of(40, 600), 32),
    Block("OR-Library, N = 40, T = 600", ["weighted"], MATRICES, of(40, 600), 32, seeds=4),
    Block("real, N = 40, T = 600", REAL, BROAD, of(40, 600), 16),
    *(
        Block(name, generated(20), MIXED, of(10, 60), 128, metaheuristic=name)
        for name in ("SCA", "PSA", "GWO", "BGO", "AOA")
    ),
    *(
        Block(name, generated(count), MIXED, of(10, iterations), runs, operators=operators)
        for name, (operators, iterations, count, runs) in LISTS.items()
    ),
    Block("generated, 0.03 s", generated(10), MIXED, of(10, seconds=0.03), 64),
    Block("OR-Library, 0.03 s", ["weighted"], MATRICES, of(10, seconds=0.03), 64, seeds=3),
    Block("real, 0.2 s", REAL, BROAD, of(10, seconds=0.2), 16, seeds=3),
    Block("generated, N = 40, 0.5 s", generated(4), MIXED, of(40, seconds=0.5), 16),
    Block("OR-Library, N = 40, 0.5 s", ["weighted"], MATRICES, of(40, seconds=0.5), 16),
    Block("real, N = 40, 1 s", REAL, BROAD, of(40, seconds=1), 8),
]
MAIN = {"instances": ["weighted"], "seeds": 31, "seeding": "shared", "agents": ["forecast"]}
MAIN_NAME = "the paper's main experiment"
NAMES = [*SUITES, *(block.name for block in BLOCKS), MAIN_NAME]


def workers_for(block: Block) -> int | None:
    return 1 if "time_limit" in block.settings else None


def read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path) if path.exists() else pd.DataFrame(columns=["Block"])


def tune_controls(names: Sequence[str]) -> None:
    table = read(CONTROLS)
    missing = set(names) - set(table["Block"])
    for block in (block for block in BLOCKS if block.name in missing):
        move = getattr(baselines, block.metaheuristic, None)
        options: dict[str, Any] = {
            "env_id": ENV,
            "env_kwargs": block.env_kwargs | ({"metaheuristic": move()} if move else {}),
            "instances": block.tuned_on,
            "runs": block.runs,
            "store": STORES / "tuning.sqlite",
            "jobs": workers_for(block),
        }
        specs = {"static tuned": tune("static", **options).spec}
        if block.operators != "all":
            specs["tuned ucb for the block"] = tune("ucb", **options).spec
        rows = pd.DataFrame({"Block": block.name, "Label": [*specs], "Spec": [*specs.values()]})
        table = pd.concat([table, rows])
        write_file(CONTROLS, table.to_csv(index=False))


def as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def run(name: str, study: dict[str, Any], workers: int | None = None) -> pd.DataFrame:
    stem = STORES / "".join(filter(str.isalnum, name.replace(".", "p")))
    lines = (f"{key} = {as_toml(value)}\n" for key, value in ({"title": name} | study).items())
    write_file(path := stem.with_suffix(".toml"), "".join(lines))
    store = stem.with_suffix(".sqlite")
    run_study(path, store, workers=workers, progress=True).check(store)
    return load_results(store)


def integrals_of(block: Block, tuned: dict[str, str]) -> pd.DataFrame:
    agents = (
        dict(FOR_EIGHT)
        if block.operators == "all"
        else FOR_ANY | {"tuned ucb": FOR_EIGHT["tuned ucb"]}
    )
    agents |= (BY_THE_CLOCK if "time_limit" in block.settings else {}) | tuned
    labelled = [{"label": label, "spec": spec} for label, spec in agents.items()]
    study = {
        "instances": block.instances,
        "seeds": block.seeds,
        "settings": block.env_kwargs,
        "metaheuristics": [block.metaheuristic],
        "agents": ["forecast", "epsilon-greedy", "fixed:*", *labelled],
        "gap_to": "best-run" if block.instances[0].startswith("gen-") else "best-known",
    }
    runs = run(block.name, study, workers_for(block))
    return runs.pivot_table("primal_integral", "instance", "agent", sort=False)


def integrals_on(suite: str) -> pd.DataFrame:
    values = integrals(shipped_runs(suite))
    return values[labels_of(values)]


def compare(blocks: dict[str, pd.DataFrame], averaged: Sequence[str]) -> pd.DataFrame:
    """Return each block's ratios, and their geometric means over the blocks that are `averaged`.

    An interval is a Bayesian bootstrap. An instance has the same weight in every block that has it.
    """
    names = pd.Index(sorted({name for values in blocks.values() for name in values.index}))
    weights = np.random.default_rng(0).exponential(size=(1 + RESAMPLES, len(names)))
    weights[0] = 1
    rows = []
    logs: dict[str, list[Any]] = {"the best control": [], "the best learner": []}

    def add(block: str, label: str, against: str, ratios: Any, **more: object) -> None:
        low, high = np.percentile(ratios[1:], [2.5, 97.5])
        row = {"Block": block, "Of": label, "Against": against}
        rows.append(row | {"Ratio": ratios[0], "Low": low, "High": high} | more)

    for block, values in blocks.items():
        means = values.mean()
        sums: Any = weights[:, names.get_indexer(values.index)] @ values
        others = values.columns.drop("forecast")
        best = {
            kind: str(means[means.index.str.fullmatch(pattern)].idxmin())
            for kind, pattern in zip(logs, (IS_CONTROL, IS_LEARNER), strict=True)
        }
        pairs = [("forecast", against) for against in (*best, *others)]
        for label, against in pairs + [(label, "the best control") for label in others]:
            rival = best.get(against, against)
            ratios = (sums[label] / sums[rival]).to_numpy()
            more = {"Agent": rival, "Value": means[rival], "Instances": len(values)}
            add(block, label, against, ratios, **more)
            if label == "forecast" and against in logs and block in averaged:
                logs[against].append(np.log(ratios))
    for against, each in logs.items() if averaged else ():
        add("geometric mean", "forecast", against, np.exp(np.mean(each, axis=0)))
    return pd.DataFrame(rows)


def main_experiment() -> pd.DataFrame:
    """Return each instance's least gap. The other blocks give primal integrals."""
    runs = run(MAIN_NAME, MAIN | {"settings": {"operators": "all"}})
    return runs.pivot_table("rpd", "instance", "agent", aggfunc="min")


def run_test(names: Sequence[str]) -> None:
    controls = pd.read_csv(CONTROLS, index_col=["Block", "Label"])["Spec"]
    makers: dict[str, Callable[[], Any]] = {name: partial(integrals_on, name) for name in SUITES}
    for block in (block for block in BLOCKS if block.name in names):
        if block.name not in controls:
            sys.exit(f"tune the controls of {block.name!r} first")
        makers[block.name] = partial(integrals_of, block, controls[block.name].to_dict())
    makers[MAIN_NAME] = main_experiment
    for name in names:
        if name not in set((done := read(INTEGRALS))["Block"]):
            rows = makers[name]().rename_axis(index="Instance", columns="Agent").stack()
            rows = rows.rename("Value").reset_index().assign(Block=name)
            text = pd.concat([done, rows]).to_csv(index=False, float_format="%.5g")
            write_file(INTEGRALS, lzma.compress(text.encode()))
    write_file(TABLE, summary().to_csv(index=False, float_format="%.4g"))


def summary() -> pd.DataFrame:
    """Return the ratios of the blocks that have run. The geometric means wait for all theirs."""
    stored = dict(iter(read(INTEGRALS).groupby("Block")))
    blocks = {
        name: stored[name].pivot_table("Value", "Instance", "Agent", sort=False)
        for name in NAMES
        if name in stored
    }
    gaps = blocks.pop(MAIN_NAME, None)
    counted = [*SUITES, *(block.name for block in BLOCKS if "iterations" in block.settings)]
    table = compare(blocks, counted if set(counted) <= set(blocks) else [])
    if gaps is None:
        return table
    row = {"Block": MAIN_NAME, "Reached": (gaps["forecast"] <= 0).sum(), "Instances": len(gaps)}
    return pd.concat([table, pd.DataFrame([row])])


if __name__ == "__main__":
    stages = {"tune": tune_controls, "test": run_test}
    if len(sys.argv) < 2 or sys.argv[1] not in stages:
        sys.exit(__doc__)
    if unknown := set(sys.argv[2:]) - set(NAMES):
        sys.exit(f"there is no block {min(unknown)!r}, only these: {NAMES}")
    stages[sys.argv[1]](sys.argv[2:] or NAMES)
