"""Who is ahead, by how much, and whether that is significant: a few sentences and their tables."""

import math
import re
from collections.abc import Mapping
from itertools import chain

import pandas as pd

from bdoa.experiments.study import statistics
from bdoa.experiments.study.pooling import (
    in_order,
    label_of,
    labels_of,
    with_member_rows,
    with_members,
)
from bdoa.experiments.study.store import PlannedBlock
from bdoa.experiments.study.tables import Table, by_configuration, comparisons_with

LEVEL = 0.05
_RATIOS = ("Ratio", "Ratio low", "Ratio high", "Geometric ratio", "Geometric low", "Geometric high")


def verdict_of(block: PlannedBlock, instances: pd.DataFrame) -> tuple[str, list[Table]]:
    """Judge a block by its `per_instance` table, on the instances that every configuration has."""
    areas, rpds = (
        by_configuration(block, instances, name) for name in ("Primal integral", "Mean RPD")
    )
    traced = list(areas) == list(rpds)  # a solver has no primal integral
    measure, values = ("Primal integral", areas) if traced else ("Mean RPD", rpds)
    words = measure[0].lower() + measure[1:]
    if (values := values.dropna()).empty:
        return "There is no verdict: no instance has a result of every configuration.", []
    means = values[labels_of(values)].mean().sort_values(kind="stable")
    leader, *others = order = list(means.index)
    table = ranked(values, leader).rename(columns={"Value": measure})
    if traced:
        table.insert(5, "Mean RPD", table["Configuration"].map(rpds.loc[values.index].mean()))
    note = (
        f"By {words} in %, with 95% bootstrap intervals, on the instances that every configuration "
        "has. Lower is better. The ratios and Holm's p compare each with the leader."
    )
    tables = [Table("ranking", "Ranking", note, table.drop(columns="p", errors="ignore"))]
    if not others:
        return f"{leader} has a {words} of {values[leader].mean():.3g}%.", tables

    p = table.set_index("Configuration")["Holm p"]
    control = next((label for label in order if label in block.references), None)
    references = [label for label in others if label in block.references]
    rivals = dict.fromkeys([*references[:1], others[0]])
    first, *second = (contrast(values, leader, rival, p[rival], control) for rival in rivals)
    lead = "has the lowest mean, but no clear lead"
    if all(_judgement(values, leader, other, p[other]) == "significant" for other in others):
        lead = "is ahead"
    elif round(means[others[0]] - means[leader], 9) == 0:
        lead = "shares the lead"
    text = " Its ".join(
        [f"{leader} {lead}: its {words} {first}", *(f"{words} {s}" for s in second)]
    )
    if control is not None:
        tables += _control_tables(block, values[table["Configuration"]], control, words)
    return text, tables


def integrals(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean primal integral of each label, and of each member, on each instance."""
    return by_instance(runs, "primal_integral")


def by_instance(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    means = with_member_rows(runs).pivot_table(measure, "instance", "label", sort=False)
    return means[in_order(means, labels_of(means))]


def families_of(runs: pd.DataFrame) -> dict[str, str]:
    """Return each instance's family. Its sizes count as one, or most would have too few to tell."""
    families = (re.sub("-(small|large)$", "", family) for family in runs["family"])
    return dict(zip(runs["instance"], families, strict=True))


def ranked(values: pd.DataFrame, against: str) -> pd.DataFrame:
    """Return each column's means, and how it stands to one of the columns.

    The least comes first. A label's members follow it, and share its rank.
    """
    means = values[labels_of(values)].mean().sort_values(kind="stable")
    ranks = means.round(9).rank(method="min").astype(int)
    tests = {row["Configuration"]: row for row in comparisons_with(values, against)}
    return pd.DataFrame(
        {"Rank": ranks[label_of(label, values)], "Configuration": label}
        | dict(zip(("Value", "Low", "High"), statistics.mean_estimate(sample), strict=True))
        | {"Geometric mean": statistics.geometric_estimate(sample).value}
        | (ratios(values, label, against) if label != against else {})
        | {key: tests[label][key] for key in ("p", "Holm p") if label in tests}
        for label in in_order(values, list(means.index))
        for sample in [with_members(values, label)]
    )


def ratios(values: pd.DataFrame, label: str, against: str) -> dict[str, float]:
    """Return the paired ratios of the means and of the geometric means, with their intervals."""
    own, other = with_members(values, label), with_members(values, against)
    if label == against:  # whose seeds would else be drawn twice
        own = other = values[label]
    estimates = statistics.ratio_estimate, statistics.geometric_ratio_estimate
    return dict(zip(_RATIOS, chain(*(each(own, other) for each in estimates)), strict=True))


def ratios_to(values: pd.DataFrame, against: str) -> pd.DataFrame:
    """Return a row for each column, with its `ratios` to one of them."""
    return pd.DataFrame({label: ratios(values, label, against) for label in values.columns}).T


def by_family(
    values: pd.DataFrame, families: Mapping[str, str], labels: list[str], against: str
) -> pd.DataFrame:
    """Return the mean of each of `labels` on each family, and its ratios to that of `against`."""
    return pd.DataFrame(
        {"Family": family, "Configuration": label, "Instances": len(own)}
        | {"Value": own[label].mean(), "Control": own[against].mean()}
        | ratios(own, label, against)
        for family in dict.fromkeys(families.values())
        if len(own := values[values.index.map(families) == family])
        for label in labels
    )


def contrast(
    values: pd.DataFrame, label: str, other: str, p: float, control: str | None = None
) -> str:
    """Say how one column's mean stands to another's, as in `is 0.5 times that of ...`."""
    own, others = values[label].mean(), values[other].mean()
    name = f"{other} (the best control)" if other == control else other
    if round(own - others, 9) == 0:
        return f"is {own:.3g}%, the same as that of {name}."
    ratio, low, high, geometric, *_ = ratios(values, label, other).values()
    has_ratio = own >= 0 and others > 0
    has_interval = has_ratio and math.isfinite(high)
    text = f"is {own:.3g}%, against the {others:.3g}% of {name}."
    if has_ratio:
        interval = f", with a 95% interval of {low:.2f} to {high:.2f}" * has_interval
        text = (
            f"is {ratio:.2f} times that of {name}{interval}: {own:.3g}% against {others:.3g}%. "
            f"By the shifted geometric mean it is {geometric:.2f} times."
        )

    wins, _, losses, _ = statistics.wilcoxon(values[label], values[other])
    counts = f"lower on {wins} and higher on {losses} of {len(values)} instances"
    judgement = _judgement(values, label, other, p)
    return f"{text} The difference is {judgement} ({counts}; p = {p:.2g})."


def _judgement(values: pd.DataFrame, label: str, other: str, p: float) -> str:
    """A difference is plainly significant if the ranks and the ratio's interval agree on it."""
    own, others = values[label].mean(), values[other].mean()
    _, low, high = statistics.ratio_estimate(*(with_members(values, e) for e in (label, other)))
    if p < LEVEL and (own < others) != statistics.leads_by_ranks(values[label], values[other]):
        return "due to a minority of the instances"
    if own >= 0 and others > 0 and math.isfinite(high) and (p < LEVEL) == (low <= 1 <= high):
        return f"significant by the {'ranks' if p < LEVEL else 'interval'} alone"
    return "significant" if p < LEVEL else "not significant"


def _control_tables(
    block: PlannedBlock, values: pd.DataFrame, control: str, words: str
) -> list[Table]:
    labels = [str(label) for label in values if label != control]
    overall = pd.DataFrame(
        {"Configuration": label} | ratios(values, label, control) for label in labels
    )
    note = (
        f"The {words} over that of {control}, which is the best of the study's reference "
        "configurations, with 95% intervals that resample the instances in pairs."
    )
    tables = [Table("control", "Against the best control", note, overall)]
    families = {each.name: each.family for each in block.instances}
    if len(set(families.values())) > 1:
        frame = by_family(values, families, labels, control)
        tables.append(Table("family-control", "Against the best control, by family", note, frame))
    return tables
