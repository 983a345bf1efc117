"""The field's main table: instances down and configurations across, with best, mean and RPD."""

import math
from typing import NamedTuple

import pandas as pd

from bdoa.experiments.study.store import PlannedBlock

COLUMNS = ("Best", "Mean", "RPD")
_MEASURES = ("Best", "Mean", "Best RPD")  # their names in the table by instance
_NOTE = (
    "The best and the mean objective of the runs, and the RPD of the best in %. The winners are "
    "bold. The means are over the instances that every configuration has."
)


class MainTable(NamedTuple):
    """`rows` has each cell's text and whether it is bold. The last row holds the means."""

    labels: list[str]
    frame: pd.DataFrame
    rows: list[list[tuple[str, bool]]]
    note: str = _NOTE


def main_table(block: PlannedBlock, instances: pd.DataFrame) -> MainTable:
    """Lay out a block's `per_instance` table."""
    labels = [label for label in block.labels if label in set(instances["Configuration"])]
    references = instances.groupby("Instance", sort=False)["Reference"].first()
    wide = instances.pivot(index="Instance", columns="Configuration", values=list(_MEASURES))
    values = wide.reindex(references.index)[[(m, label) for label in labels for m in _MEASURES]]
    values = values.set_axis([f"{label} {name}" for label in labels for name in COLUMNS], axis=1)
    values.insert(0, "Reference", references)
    means = values.dropna(subset=values.columns[1 :: len(COLUMNS)].tolist()).mean()
    frame = pd.concat([values, means.to_frame("Mean").T]).rename_axis("Instance").reset_index()
    ways = {each.name: each.maximize for each in block.instances}
    maximised = [*(ways[name] for name in values.index), all(ways.values())]
    rows = [
        _row(name, numbers, place == len(values), maximised[place])
        for place, (name, *numbers) in enumerate(frame.itertuples(index=False))
    ]
    return MainTable(labels, frame, rows)


def _row(name: str, numbers: list[float], is_mean: bool, maximize: bool) -> list[tuple[str, bool]]:
    reference, *others = numbers
    cost = _mean_cost if is_mean else "{:.10g}".format
    forms = cost, _mean_cost, "{:z.2f}".format
    row = [(name, False), (cost(reference), False)]
    for place, value in enumerate(others):
        kind = place % len(COLUMNS)
        rivals = [each for each in others[kind :: len(COLUMNS)] if not math.isnan(each)]
        best = (max if maximize and COLUMNS[kind] != "RPD" else min)(rivals, default=0)
        wins = len(others) > len(COLUMNS) and math.isclose(value, best)
        row.append(("–" if math.isnan(value) else forms[kind](value), wins))
    return row


def _mean_cost(value: float) -> str:
    return f"{value:.2f}" if abs(value) >= 10 else f"{value:.4g}"
