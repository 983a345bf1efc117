"""Runs the shipped study `schemes`, and answers its two questions.

1. Does learning the scheme beat the best fixed one? A learner does in a block if the interval of
   its ratio lies below 1, and Wilcoxon's test agrees after Holm's correction over the agents that
   are not fixed. The best fixed scheme is picked on the block itself, which favours it.
2. Is V3-ELIT the best for DOA? Its rival in a block is the best of the other first 40 schemes in
   the sister block, which has another seed. So that rival is not favoured.

Both go by the primal integral, and also by the final gap, which is the authors' measure.
It runs only the blocks that its file of values lacks.

Usage: python docs/protocol/schemes_study.py
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
from result_files import DOCS, STORES, publish

from bdoa.experiments.study import load_results
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.runner import JobRunner, run_expansion
from bdoa.experiments.study.spec import Study, read_study
from bdoa.experiments.study.tables import comparisons_with
from bdoa.files import atomic_path

VALUES = DOCS / "results" / "learning-schemes-study-values.csv.xz"
MEASURES, PAPERS = ["primal_integral", "rpd"], "fixed:V3-ELIT"


def run(study: Study) -> pd.DataFrame:
    parts = [pd.read_csv(VALUES)] if VALUES.exists() else []
    done = {name for part in parts for name in part["block"]}
    for block in (each for each in study.blocks if each.name not in done):
        expansion, store = expand_study(replace(study, blocks=[block])), STORES / "schemes.sqlite"
        run_expansion(expansion, store, JobRunner(None, progress=True)).check(study.path)
        parts.append(load_results(store)[["block", "label", "instance", *MEASURES]])
        with atomic_path(VALUES) as scratch:
            pd.concat(parts).to_csv(scratch, index=False, float_format="%.5g", compression="xz")
    return pd.read_csv(VALUES)


def answers(runs: pd.DataFrame, measure: str) -> Iterator[dict[str, Any]]:
    blocks = {
        str(name): own.pivot_table(measure, "instance", "label", sort=False)
        for name, own in runs.groupby("block", sort=False)
    }
    fixed = {name: values.filter(regex="^fixed:").mean() for name, values in blocks.items()}
    for name, values in blocks.items():
        best, others = str(fixed[name].idxmin()), values.columns.drop(fixed[name].index)
        for row in comparisons_with(values[[*others, best]], best, measure):
            yield {"Block": name} | row
        sister = fixed[name.replace("40", "80") if "40" in name else name.replace("80", "40")]
        rival = str(sister[:40].drop(PAPERS).idxmin())
        (row,) = comparisons_with(values[[PAPERS, rival]], rival, measure)
        yield {"Block": name} | row | {"Rank": fixed[name].rank(method="min")[PAPERS]}


def main() -> None:
    runs = run(read_study("schemes"))
    rows = [row for measure in MEASURES for row in answers(runs, measure)]
    publish("learning-schemes-study", pd.DataFrame(rows).set_index("Block"))


if __name__ == "__main__":
    main()
