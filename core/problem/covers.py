"""Reads a cover from a file: the JSON of `bdoa solve --json`, a list of labels, or PACE's."""

import csv
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.problem.errors import InstanceError, InstanceWarning, quoted
from bdoa.problem.formats.content import plain_text, read_bytes
from bdoa.problem.formats.faults import naming
from bdoa.problem.formats.graphs import PROBLEMS
from bdoa.problem.formats.json_sets import parse_json
from bdoa.problem.formats.named import role_of
from bdoa.problem.instance import Instance
from bdoa.problem.labels import check_no_bits

_PACE_COMMENT = re.compile(r"c(\s|$)")
_PACE_SIZE = re.compile(r"(?:s \w+ \d+ )?(\d{1,18})", re.ASCII)


class Solution(NamedTuple):
    columns: list[int]
    stated_cost: float | None = None
    fault: str = ""  # how the file contradicts itself


def read_cover(path: str | os.PathLike[str], instance: Instance) -> list[int]:
    """Return the 0-based columns of `instance` that the file at `path` names, ascending.

    `Instance.verify` checks that they are a cover.
    """
    solution = read_solution(path, instance)
    if solution.fault:
        raise InstanceError(f"{path}: {solution.fault}")
    return solution.columns


def pace_solution(columns: Iterable[int]) -> str:
    """The cover's size, then a 1-based column to a line."""
    numbers = [column + 1 for column in columns]
    return "\n".join(map(str, [len(numbers), *numbers]))


def read_solution(
    path: str | os.PathLike[str], instance: Instance, pace: bool | None = None
) -> Solution:
    """`pace` says whether a list starts with its size. By default the file and the instance do."""
    column_of = {str(label): column for column, label in enumerate(instance.column_labels)}
    with naming(path):
        text = plain_text(read_bytes(Path(path)))
        if re.match(rb'\s*(\{\s*["}]|\[\s*["\d\]])', text):
            return _from_json(parse_json(text), instance, column_of)
        lines = [line for line in map(str.strip, text.decode().split("\n")) if line]
        if pace or (pace is None and _is_pace(lines, instance, column_of, path)):
            return _from_pace(lines, instance)
        check_no_bits(re.findall(r"[^\s,;]+", " ".join(lines)), instance.n_columns)
        columns: set[int] = set()
        for number, line in enumerate(text.decode().split("\n"), 1):
            labels = _labels(line.strip(), column_of)
            is_header = not columns and all(role_of(x) and x not in column_of for x in labels)
            if not is_header:
                columns |= _columns(labels, column_of, f"line {number}: ")
        return Solution(sorted(columns))


def _pace_lines(lines: list[str]) -> list[str]:
    return [line for line in lines if not (_PACE_COMMENT.match(line) or line.startswith("#"))]


def _is_pace(lines: list[str], instance: Instance, known: Mapping[str, int], path: object) -> bool:
    first, *rest = _pace_lines(lines) or [""]
    if not rest or not _PACE_SIZE.fullmatch(first):
        return False
    words = " ".join(rest).split()
    if not all(re.fullmatch("[0-9]{1,18}", word) for word in words):
        return False
    is_counted, numbers = first.split()[-1] == str(len(words)), list(map(int, words))
    if instance.origin.format in ("pace", *PROBLEMS):
        if (
            is_counted
            or first not in known
            or first in words
            or any(map(_PACE_COMMENT.match, lines))
        ):
            return True
        if len(numbers) > 1 and numbers == sorted(numbers) and int(first) > numbers[0]:
            return True
    elif not is_counted:
        return False
    elif instance.column_labels == range(1, instance.n_columns + 1) and (
        first not in known or first in words
    ):
        return True
    doubt = f"{path}: the first number is read as a column; if it is the cover's size, pass --pace"
    warnings.warn(f"{doubt}, and if not, --no-pace", InstanceWarning, stacklevel=2)
    return False


def _from_pace(lines: list[str], instance: Instance) -> Solution:
    first, *rest = _pace_lines(lines) or [""]
    if not (size := _PACE_SIZE.fullmatch(first)):
        raise InstanceError(f"a PACE solution starts with its size, not with {quoted(first)}")
    words = " ".join(rest).split()
    numbers = {str(column + 1): column for column in range(instance.n_columns)}
    columns, fault = sorted(_columns(words, numbers, "")), ""
    if not int(size[1]) == len(words) == len(columns):
        fault = (
            f"as a PACE solution, it states the size {size[1]}, but lists {len(words)} columns, of "
            f"which {len(columns)} differ (if its first line is a column, check it with --no-pace)"
        )
    return Solution(columns, fault=fault)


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
    check_no_bits([*map(str, given[0])], instance.n_columns)
    if cost is not None and (type(cost) not in (int, float) or not abs(cost) < 1e308):
        raise InstanceError(f'"cost" is {quoted(cost)}, not a finite number')
    for index in indices or ():
        if type(index) is not int or not 0 <= index < instance.n_columns:
            raise InstanceError(f"column {quoted(index)} is not in 0..{instance.n_columns - 1}")
    columns = set(indices or ()) if labels is None else _columns([*map(str, labels)], known, "")
    if indices is not None and columns != set(indices):
        raise InstanceError('"columns" and "labels" name different columns of this instance')
    return Solution(sorted(columns), cost)
