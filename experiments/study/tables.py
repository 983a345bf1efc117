"""The tables of one block. The instance is the unit: runs are averaged before any test."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bdoa.experiments.study import statistics
from bdoa.experiments.study.pooling import labels_of, with_member_rows, with_members
from bdoa.experiments.study.store import PlannedBlock
from bdoa.measures import sample_of
from bdoa.problem.catalogue import SETS

ZONE_RPD, ZONE_CV = 1.0, 2.5
MEASURES = ("Mean RPD", "Best RPD", "Median RPD", "Hit rate", "Primal integral")
_HIGHER_IS_BETTER = ("Hit rate",)

Row = dict[str, Any]


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    note: str
    frame: pd.DataFrame


class _Scope(NamedTuple):
    """Some instances' rows of the per-instance table, and the block that they belong to."""

    block: PlannedBlock
    rows: pd.DataFrame

    def values(self, measure: str) -> pd.DataFrame:
        return by_configuration(self.block, self.rows, measure)


def by_configuration(block: PlannedBlock, instances: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return instances by configurations, without those that lack the measure altogether."""
    wide = instances.pivot(index="Instance", columns="Configuration", values=measure)
    return wide.reindex(columns=block.columns).dropna(axis=1, how="all")


def per_instance(block: PlannedBlock, runs: pd.DataFrame) -> pd.DataFrame:
    groups = dict(iter(with_member_rows(runs[runs["error"].isna()]).groupby(["instance", "label"])))
    return pd.DataFrame(
        {"Instance": instance.name, "Family": instance.family, "Configuration": label}
        | _sample(groups[instance.name, label])
        for instance in block.instances
        for label in block.columns
        if (instance.name, label) in groups
    )


def tables_of(
    block: PlannedBlock, runs: pd.DataFrame, instances: pd.DataFrame, minor: list[str]
) -> list[Table]:
    """Return the tables that have rows, given the block's runs and its `per_instance` table.

    The `minor` labels stay out of the pairwise tests and the tables of operators.
    """
    whole = _Scope(block, instances)
    in_pairs = _Scope(block, instances[~instances["Configuration"].isin(minor)])
    families = _families(whole)
    operators = _operator_totals(runs[~runs["label"].isin(minor)])
    tables = [
        _table(
            "summary",
            "Summary",
            "Reached counts the instances whose best run is at the reference. In zone counts "
            f"those with a best RPD of at most {ZONE_RPD:g}% and a CV of at most {ZONE_CV:g}%. "
            "Measures are means over instances. Times include the reset.",
            _summary(whole, with_member_rows(runs)),
        ),
        _table(
            "measures",
            "Intervals and ranks",
            "Means with 95% bootstrap intervals. Rank 1 is the best.",
            _measures(whole),
        ),
        _table(
            "comparisons",
            "Pairwise tests",
            "Each row is read from the configuration's side: its wins are the instances where it "
            "is better, Cliff's δ is positive if it is better, and the ratio is its mean over the "
            "other's, with a 95% bootstrap interval. p is Wilcoxon's two-sided signed-rank test, "
            "and Holm's correction spans the rows of one measure against one configuration.",
            _comparisons(in_pairs),
        ),
        _table(
            "friedman",
            "Friedman test",
            "Whether the ranks differ at all, on the instances that every configuration has.",
            _friedman(whole),
        ),
        _table(
            "families",
            "By family",
            "The summary's measures for each family of instances.",
            _by_family(families, _overview),
        ),
        _table(
            "family-measures",
            "Intervals and ranks by family",
            "A family of fewer than five instances has no intervals.",
            _by_family(families, _measures),
        ),
        _table(
            "family-comparisons",
            "Pairwise tests by family",
            "With five instances, p cannot fall below 0.0625.",
            _by_family(_families(in_pairs), _comparisons),
        ),
        _table(
            "operators",
            "Operators",
            "An activation succeeds if it improves the best solution. Mean improvement is the "
            "gain per success, and mean reward the reward per activation. Share and success rate "
            "are in %.",
            _operators(operators, ["Configuration"]),
        ),
        Table(
            "instances",
            "By instance",
            "Statistics of the runs' objectives. W and p are Shapiro-Wilk's, which a constant "
            "sample does not have.",
            instances,
        ),
        _table(
            "instance-operators",
            "Operators by instance",
            "The operators' figures for each instance.",
            _operators(operators, ["Instance", "Configuration"]),
        ),
    ]
    return [table for table in tables if len(table.frame)]


def _table(name: str, title: str, note: str, rows: Iterator[Row]) -> Table:
    return Table(name, title, note, pd.DataFrame(rows))


def _sample(runs: pd.DataFrame) -> Row:
    costs, reference = runs["objective"].dropna(), runs["reference"].iloc[0]
    sample = sample_of(costs.tolist(), reference, runs["maximize"].iloc[0])
    w, p = statistics.shapiro(costs)
    return {
        "Runs": len(runs),
        "Reference": reference,
        "Best": sample.best,
        "Median": sample.median,
        "Mean": sample.mean,
        "SD": sample.deviation,
        "IQR": costs.quantile(0.75) - costs.quantile(0.25),
        "CV": sample.cv,
        "Best RPD": sample.best_rpd,
        "Median RPD": sample.median_rpd,
        "Mean RPD": sample.mean_rpd,
        "Hit rate": 100 * runs["hit"].mean(),
        "Primal integral": runs["primal_integral"].mean(),
        "Seconds": runs["seconds"].mean(),
        "W": w,
        "p": p,
    }


def _families(whole: _Scope) -> dict[str, _Scope]:
    family = whole.rows["Family"]
    present = list(family.unique())
    groups = {name: [name] for name in present if len(present) > 1}
    if set(SETS["4-d"]) < set(present):  # the paper reports these sets together
        groups["4-d"] = list(SETS["4-d"])
    return {
        name: _Scope(whole.block, whole.rows[family.isin(members)])
        for name, members in groups.items()
    }


def _by_family(families: dict[str, _Scope], rows_of: Any) -> Iterator[Row]:
    for name, scope in families.items():
        for row in rows_of(scope):
            yield {"Family": name} | row


def _overview(scope: _Scope) -> Iterator[Row]:
    for label in scope.block.columns:
        own = scope.rows[scope.rows["Configuration"] == label]
        if len(own):
            in_zone = int(((own["Best RPD"] <= ZONE_RPD) & (own["CV"] <= ZONE_CV)).sum())
            yield {
                "Configuration": label,
                "Instances": len(own),
                "Reached": int((own["Best RPD"] <= 0).sum()),
                "In zone": in_zone if own["CV"].notna().any() else math.nan,  # one seed has no CV
                **{measure: own[measure].mean() for measure in MEASURES},
            }


def _summary(scope: _Scope, runs: pd.DataFrame) -> Iterator[Row]:
    for row in _overview(scope):
        own = runs[(runs["label"] == row["Configuration"]) & runs["error"].isna()]
        stepped = own.dropna(subset="steps")
        steps = stepped["steps"].sum()
        yield row | {
            "Runs": len(own),
            "Seconds": own["seconds"].mean(),
            "ms per iteration": 1000 * stepped["seconds"].sum() / steps if steps else math.nan,
        }


def _oriented(values: pd.DataFrame, measure: str) -> pd.DataFrame:
    return -values if measure in _HIGHER_IS_BETTER else values


def _measures(scope: _Scope) -> Iterator[Row]:
    for measure in MEASURES:
        values = scope.values(measure)
        labels, ranks = labels_of(values), {}
        if len(labels) > 1:
            means = statistics.mean_ranks(_oriented(values[labels], measure))
            ranks = dict(zip(labels, means, strict=True))
        for label in map(str, values):
            mean, low, high = statistics.mean_estimate(with_members(values, label))
            yield {
                "Measure": measure,
                "Configuration": label,
                "Instances": values[label].count(),
                "Value": mean,
                "Low": low,
                "High": min(high, 100.0) if measure == "Hit rate" else high,
                "Mean rank": ranks.get(label, math.nan),
            }


def _comparisons(scope: _Scope) -> Iterator[Row]:
    for measure in MEASURES:
        values = scope.values(measure)
        for reference in (label for label in scope.block.references if label in values):
            yield from comparisons_with(values, reference, measure)


def comparisons_with(values: pd.DataFrame, reference: str, measure: str = "") -> Iterator[Row]:
    others = (label for label in labels_of(values) if label != reference)
    pairs = (values[[label, reference]].dropna() for label in others)
    rows = [_comparison(values, pair, measure) for pair in pairs if len(pair)]
    for row, adjusted in zip(rows, statistics.holm([row["p"] for row in rows]), strict=True):
        yield row | {"Holm p": adjusted}


def _comparison(values: pd.DataFrame, pair: pd.DataFrame, measure: str) -> Row:
    own, other = _oriented(pair, measure).to_numpy().T
    test = statistics.wilcoxon(own, other)
    samples = (with_members(values, label) for label in pair.columns)
    ratio, low, high = statistics.ratio_estimate(*samples)
    return {
        "Measure": measure,
        "Configuration": pair.columns[0],
        "Against": pair.columns[1],
        "Wins": test.wins,
        "Ties": test.ties,
        "Losses": test.losses,
        "Ratio": ratio,
        "Low": low,
        "High": high,
        "Cliff's δ": statistics.cliffs_delta(own, other),
        "p": test.p,
    }


def _friedman(scope: _Scope) -> Iterator[Row]:
    for measure in MEASURES:
        values = scope.values(measure)
        complete = values[labels_of(values)].dropna()
        if complete.shape[0] > 1 and complete.shape[1] > 2:
            _, statistic, p = statistics.friedman(complete)
            yield {
                "Measure": measure,
                "Instances": complete.shape[0],
                "Configurations": complete.shape[1],
                "χ²": statistic,
                "p": p,
            }


def _operator_totals(runs: pd.DataFrame) -> pd.DataFrame:
    fields = ["activations", "successes", "rewards", "improvements"]
    totals: defaultdict[tuple[str, str, str], Any] = defaultdict(lambda: np.zeros(len(fields)))
    traced = runs.dropna(subset="trace")
    for instance, label, trace in traced[["instance", "label", "trace"]].to_numpy():
        for name, *figures in zip(trace["operators"], *map(trace.get, fields), strict=True):
            totals[instance, label, name] += figures
    columns = ["Instance", "Configuration", "Operator", *fields]
    return pd.DataFrame([(*key, *sums) for key, sums in totals.items()], columns=columns)


def _operators(totals: pd.DataFrame, keys: list[str]) -> Iterator[Row]:
    used = totals[totals["activations"] > 0] if "Instance" in keys else totals
    sums = used.groupby([*keys, "Operator"], sort=False).sum(numeric_only=True).reset_index()
    if not len(sums):
        return
    sums["steps"] = sums.groupby(keys)["activations"].transform("sum")
    for row in sums.to_dict("records"):
        activations, successes = row["activations"] or math.nan, row["successes"] or math.nan
        yield {key: row[key] for key in [*keys, "Operator"]} | {
            "Activations": int(row["activations"]),
            "Share": 100 * row["activations"] / row["steps"],
            "Total reward": row["rewards"],
            "Mean reward": row["rewards"] / activations,
            "Mean improvement": row["improvements"] / successes,
            "Success rate": 100 * row["successes"] / activations,
        }
