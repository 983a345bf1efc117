"""A label may pool several agents, such as one policy for each training seed.

In a table of instances by labels, each such *member* also has a column, after its label's.
"""

import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_MEMBER = re.compile(r"(.*) \(\d+ of \d+\)", re.DOTALL)


def member_names(label: str, count: int) -> list[str]:
    return [f"{label} ({n + 1} of {count})" for n in range(count)] if count > 1 else [label]


def label_of(column: str, values: "pd.DataFrame") -> str:
    """Return the label that pools a column, or else the column's own name."""
    found = _MEMBER.fullmatch(column)
    return found[1] if found and found[1] in values else column


def labels_of(values: "pd.DataFrame") -> list[str]:
    return [str(column) for column in values if label_of(str(column), values) == column]


def in_order(values: "pd.DataFrame", labels: list[str]) -> list[str]:
    """Return these labels, each followed by its members."""
    ordered = []
    for label in labels:
        ordered += [label, *(c for c in values.columns if c != label == label_of(c, values))]
    return ordered


def with_members(values: "pd.DataFrame", label: str) -> Any:
    """Return a label's column and then those of its members, as `statistics` takes a sample."""
    return values[in_order(values, [label])].to_numpy(float)


def with_member_rows(runs: "pd.DataFrame") -> "pd.DataFrame":
    """Return the runs, and those of a pooled label once more under each member's name."""
    pooled = runs[runs["member"] != runs["label"]]
    both = runs.loc[runs.index.append(pooled.index)].reset_index(drop=True)
    return both.assign(label=[*runs["label"], *pooled["member"]])
