"""Changes to an instance: other costs, and sets that a cover must or must not hold.

A condition is written into the matrix, so every search, environment and writer keeps to it, and
the columns keep their places. A required set gets a row that it alone covers, below the elements.
A forbidden set covers nothing.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bdoa.problem.errors import InstanceError, listed, uncoverable
from bdoa.problem.instance import Instance, amended, checked_costs
from bdoa.problem.labels import Label, find_columns, in_order, is_pandas, series_costs


def with_costs(instance: Instance, costs: Any, source: str) -> Instance:
    """Replace the costs by a list of them, or by a mapping or series with the sets' labels."""
    labels = instance.column_labels
    costs = (series_costs if is_pandas(costs, 1) else in_order)(costs, labels, source)
    origin = instance.origin._replace(costs=source)
    return amended(instance, costs=checked_costs(costs, labels), origin=origin)


def with_unit_costs(instance: Instance) -> Instance:
    if (instance.costs == 1).all():
        return instance
    return amended(with_costs(instance, None, "--unicost"), name=f"{instance.name}-unicost")


def constrain(
    instance: Instance,
    require: Iterable[Label] | None,
    forbid: Iterable[Label] | None,
    skip_uncoverable: bool,
) -> Instance:
    """Return the instance whose covers hold each set labelled in `require` and none in `forbid`."""
    labels = instance.column_labels
    added = sorted(find_columns(labels, require, "`require`") - {*instance.required})
    banned = sorted(find_columns(labels, forbid, "`forbid`") | {*instance.forbidden})
    if not added and len(banned) == len(instance.forbidden):
        return instance
    from scipy.sparse import csc_array, vstack

    required = (*instance.required, *added)
    if both := [labels[column] for column in sorted({*required} & {*banned})]:
        raise InstanceError(f"{listed(both)} cannot be both required and forbidden")
    matrix = instance.matrix
    matrix.data[np.repeat(np.isin(range(len(labels)), banned), np.diff(matrix.indptr))] = False
    bare = np.flatnonzero(matrix.sum(axis=1) == 0).tolist()
    if bare and not skip_uncoverable:
        raise uncoverable(
            [instance.row_labels[row] for row in bare], "element", "only in forbidden sets"
        )
    places = np.arange(len(added)), np.array(added, dtype=np.int64)
    own_rows = csc_array((np.ones(len(added), dtype=np.bool_), places), (len(added), len(labels)))
    changed = Instance(
        vstack([matrix, own_rows]),
        instance.costs,
        name=instance.name,
        column_labels=labels,
        row_labels=[*instance.row_labels, *(f"required: {labels[column]}" for column in added)],
        skip_uncoverable=True,
    )
    return amended(
        changed,
        required=required,
        forbidden=tuple(banned),
        skipped=(*instance.skipped, *changed.skipped),
        origin=instance.origin,
    )
