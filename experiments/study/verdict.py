"""Who is ahead, by how much, and whether that is significant: a sentence and a ranked table."""

import pandas as pd

from bdoa.experiments.study import statistics
from bdoa.experiments.study.store import PlannedBlock
from bdoa.experiments.study.tables import Table, by_configuration, comparisons_with

LEVEL = 0.05


def verdict_of(block: PlannedBlock, instances: pd.DataFrame) -> tuple[str, Table | None]:
    """Judge a block by its `per_instance` table, on the instances that every configuration has."""
    integrals, rpds = (
        by_configuration(block, instances, name) for name in ("Primal integral", "Mean RPD")
    )
    traced = list(integrals) == list(rpds)  # a solver has no primal integral
    measure, values = ("Primal integral", integrals) if traced else ("Mean RPD", rpds)
    words = measure[0].lower() + measure[1:]
    if (values := values.dropna()).empty:
        return "There is no verdict: no instance has a result of every configuration.", None
    leader, *others = values.mean().sort_values(kind="stable").index
    table = ranked(values, leader).rename(columns={"Value": measure})
    if traced:
        table.insert(5, "Mean RPD", table["Configuration"].map(rpds.loc[values.index].mean()))
    note = (
        f"By {words} in %, with 95% bootstrap intervals, on the instances that every configuration "
        "has. The ratio and Holm's p compare each with the leader."
    )
    ranking = Table("ranking", "Ranking", note, table.drop(columns="p", errors="ignore"))
    if not others:
        return f"{leader} has a {words} of {values[leader].mean():.3g}%.", ranking
    p = table.set_index("Configuration")["Holm p"]
    lead = "is ahead" if table["Rank"].iloc[1] > 1 else "shares the lead"
    text = f"{leader} {lead}: its {words} {contrast(values, leader, others[0], p[others[0]])}."
    for reference in [label for label in others[1:] if label in block.references][:1]:
        text += f" It {contrast(values, leader, reference, p[reference])}."
    return text, ranking


def ranked(values: pd.DataFrame, against: str) -> pd.DataFrame:
    """Return each column's mean and interval, the least first, and its test against one of them."""
    tests = {row["Configuration"]: row for row in comparisons_with(values, against)}
    rows = [
        {"Configuration": label, "Value": mean, "Low": low, "High": high}
        | {key: tests[label][key] for key in ("Ratio", "p", "Holm p") if label in tests}
        for label in values
        for mean, low, high in [statistics.mean_estimate(values[label])]
    ]
    table = pd.DataFrame(rows).sort_values("Value", kind="stable", ignore_index=True)
    table.insert(0, "Rank", table["Value"].round(9).rank(method="min").astype(int))
    return table


def contrast(values: pd.DataFrame, label: str, other: str, p: float) -> str:
    """Say how one column's mean stands to another's, as in `is 1%, 50% below the 2% of ...`."""
    own, others = values[label].mean(), values[other].mean()
    wins, _, losses, _ = statistics.wilcoxon(values[label], values[other])
    if round(own - others, 9) == 0:
        return f"is {own:.3g}%, the same as that of {other}"
    share = ""
    if own >= 0 and others > 0:
        percent = 100 * abs(own / others - 1)
        share = f"{percent:.0f}% " if percent >= 10 else f"{percent:.2g}% "
    side = "below" if own < others else "above"
    judgement = "significant" if p < LEVEL else "not significant"
    if p < LEVEL and (own < others) != (wins > losses):
        judgement = "due to a minority of the instances"
    return (
        f"is {own:.3g}%, {share}{side} the {others:.3g}% of {other}, which is {judgement} "
        f"(lower on {wins} and higher on {losses} of {len(values)} instances; p = {p:.2g})"
    )
