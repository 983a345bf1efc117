"""Reads a cover from a file: the JSON of `bdoa solve --json`, or a plain list of labels."""

import csv
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.problem.formats.content import plain_text, read_bytes
from bdoa.problem.formats.faults import naming, quoted
from bdoa.problem.formats.json_sets import parse_json
from bdoa.problem.formats.named import role_of
from bdoa.problem.instance import Instance, InstanceError


class Solution(NamedTuple):
    columns: list[int]
    stated_cost: float | None


def read_cover(path: str | os.PathLike[str], instance: Instance) -> list[int]:
    """Return the 0-based columns that a file names, ascending. `Instance.verify` checks them."""
    return read_solution(path, instance).columns


def read_solution(path: str | os.PathLike[str], instance: Instance) -> Solution:
    column_of = {str(label): column for column, label in enumerate(instance.column_labels)}
    with naming(path):
        text = plain_text(read_bytes(Path(path)))
        if re.match(rb'\s*(\{\s*["}]|\[\s*["\d\]])', text):
            return _from_json(parse_json(text), instance, column_of)
        columns: set[int] = set()
        for number, line in enumerate(text.decode().split("\n"), 1):
            labels = _labels(line.strip(), column_of)
            is_header = not columns and all(role_of(x) and x not in column_of for x in labels)
            if not is_header:
                columns |= _columns(labels, column_of, f"line {number}: ")
        return Solution(sorted(columns), None)


def _labels(line: str, known: Mapping[str, int]) -> list[str]:
    """Split no further than needed, since a name may hold spaces and commas."""
    if line in known:
        return [line]
    readings = []
    for delimiter in "\t;, ":
        try:
            (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        except csv.Error:
            continue
        readings.append([cell.strip() for cell in cells if cell.strip()])
    readings.append(re.findall(r"[^\s,;]+", line))
    best = max(
        readings, key=lambda cells: (all(x in known for x in cells), len(known.keys() & cells))
    )
    return [] if line.startswith("#") and best[0] not in known else best


def _columns(labels: list[str], known: Mapping[str, int], where: str) -> set[int]:
    columns = set()
    for label in labels:
        column = known.get(label, known.get(label.removesuffix(".0")))
        if column is None:
            raise InstanceError(
                f"{where}no column has the label {quoted(label)}; the labels run from "
                f"{quoted(next(iter(known)))} to {quoted(list(known)[-1])}"
            )
        columns.add(column)
    return columns


def _from_json(document: Any, instance: Instance, known: Mapping[str, int]) -> Solution:
    fields = document if isinstance(document, dict) else {"labels": document}
    labels, indices, cost = (fields.get(key) for key in ("labels", "columns", "cost"))
    given = [value for value in (labels, indices) if value is not None]
    if not given or not all(isinstance(value, list) for value in given):
        raise InstanceError('expected a list of "labels" or of 0-based "columns"')
    if cost is not None and (type(cost) not in (int, float) or not abs(cost) < 1e308):
        raise InstanceError(f'"cost" is {quoted(cost)}, not a finite number')
    for index in indices or ():
        if type(index) is not int or not 0 <= index < instance.n_columns:
            raise InstanceError(f"column {quoted(index)} is not in 0..{instance.n_columns - 1}")
    columns = set(indices or ()) if labels is None else _columns([*map(str, labels)], known, "")
    if indices is not None and columns != set(indices):
        raise InstanceError('"columns" and "labels" name different columns of this instance')
    return Solution(sorted(columns), cost)
