"""What the formats with names share: their vocabulary, typed numbers, and the instance builder."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np

from bdoa.problem.formats.faults import check_size, quoted
from bdoa.problem.instance import Instance, InstanceError, Label


class Role(Enum):
    """What a heading says about its column, as the pattern that the heading matches."""

    SET = r"(sub)?sets?( (name|id))?|column"
    NAME = r"name|id|label"
    COST = r"costs?|prices?|weights?|kosten|preis|co[uû]ts?|prix|cost[eo]s?|precio|custo"
    ELEMENT = r"(element|item|member)( (name|id))?|row"
    ELEMENTS = r"(covered )?(elements|items|members|rows)( covered)?|covers"
    NOTE = r"notes?|comments?|description|remarks?"


_ROLES = re.compile("|".join(f"(?P<{role.name}>{role.value})" for role in Role))
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(inf|nan)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_CURRENCY = "$€£¥ "


def role_of(heading: str) -> Role | None:
    match = _ROLES.fullmatch(heading.lower().replace("_", " ").strip(" :"))
    return Role[match.lastgroup] if match and match.lastgroup else None


def mentions_cost(heading: str) -> bool:
    """True also for a longer heading such as `Fixed cost (EUR)`."""
    return any(role_of(word) is Role.COST for word in re.findall(r"[^\W\d_]+", heading))


def is_total(heading: str) -> bool:
    return re.fullmatch(r"((grand )?totals?|sum|summe):?", heading.lower()) is not None


def is_number(cell: str) -> bool:
    return any(_number(cell, mark) is not None for mark in ".,")


def parse_costs(cells: Sequence[tuple[int, str, str]], delimiter: str) -> list[float]:
    """Read (line, set, text) cells. All of them together show whether `,` or `.` marks decimals."""
    readings = {mark: [_number(text, mark) for _, _, text in cells] for mark in ".,"}
    marks = sorted(readings, key=lambda mark: readings[mark].count(None))
    if None not in readings[marks[1]]:
        for (line, _, text), point, comma in zip(cells, readings["."], readings[","], strict=True):
            usual = "," if delimiter == ";" else "."
            if point != comma and usual not in text:
                raise InstanceError(
                    f"line {line}: the separator in {quoted(text)} may mark decimals or "
                    "thousands; leave thousands unmarked, or add a decimal place"
                )
        marks = [","] if delimiter == ";" else ["."]
    costs = []
    for (line, name, text), cost in zip(cells, readings[marks[0]], strict=True):
        if cost is None or not 0 <= cost < math.inf:
            cause = f"costs {quoted(text)}" if text else "has no cost"
            raise InstanceError(
                f"line {line}: set {quoted(name)} {cause}: "
                "a cost must be a finite number, not negative"
            )
        costs.append(cost)
    return costs


def _number(cell: str, decimal_mark: str) -> float | None:
    text = cell.strip(_CURRENCY)
    if not _NUMBER.fullmatch(text):
        return None
    whole, mark, fraction = text.partition(decimal_mark)
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    try:
        return None if "." in whole else float(whole + "." * len(mark) + fraction)
    except ValueError:
        return None


def build(
    name: str,
    sets: Sequence[Label],
    members: Iterable[Iterable[Label]],
    costs: Sequence[float] | None,
    elements: Sequence[Label] | None = None,
) -> Instance:
    """Build from each set's elements. Unless `elements` lists them, they come as first met.

    Elements that are all whole numbers come in their own order, as in the formats without names.
    """
    from scipy.sparse import csc_array

    position = {element: row for row, element in enumerate(elements or ())}
    rows, starts = array("i"), array("i", [0])
    for covered in members:
        rows.extend([position.setdefault(element, len(position)) for element in covered])
        check_size(len(position), len(sets), len(rows))
        starts.append(len(rows))
    if not rows and not position:
        raise InstanceError("no set covers any element")
    indices, labels = np.array(rows, dtype=np.int32), list(position)
    if elements is None and all(re.fullmatch(r"[0-9]{1,18}", str(label)) for label in labels):
        order = np.argsort([int(label) for label in labels], kind="stable")
        indices, labels = (
            np.argsort(order).astype(np.int32)[indices],
            [labels[row] for row in order],
        )
    entries = np.ones(len(indices), dtype=np.bool_)
    matrix = csc_array((entries, indices, np.array(starts)), shape=(len(labels), len(sets)))
    return Instance(matrix, costs, name=name, column_labels=sets, row_labels=labels)
