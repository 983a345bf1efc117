"""Writes instances in the OR-Library, rail, JSON and MPS formats."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from xopen import xopen

from bdoa.files import atomic_path
from bdoa.problem.formats.json_sets import VERSION
from bdoa.problem.instance import Instance, InstanceError, Label
from bdoa.problem.labels import plain

_NUMBERS_A_LINE = 12
_COMPRESSIONS = {".gz": "gz", ".bz2": "bz2", ".xz": "xz"}
_FORMAT_OF_SUFFIX = {".json": "json", ".mps": "mps", ".txt": "orlib", ".scp": "orlib", "": "orlib"}
_MPS_KEYWORD = re.compile(
    r"NAME|OBJ\w*|ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA|\w+MATRIX|\wSECTION|QUADOBJ|SOS|SETS"
    r"|M(AX|IN)\w*|\w+(ROWS|CUTS|CONS|OBJ|NAM|CON)|INDICATORS|_(COST|RHS|BOUND)_|",
    re.IGNORECASE,
)


def _exact(cost: float) -> int | float:
    return int(cost) if cost.is_integer() and cost < 1e15 else cost


def _wrapped(numbers: Sequence[float]) -> Iterator[str]:
    for start in range(0, len(numbers), _NUMBERS_A_LINE):
        yield " ".join(map(str, numbers[start : start + _NUMBERS_A_LINE]))


def _orlib_lines(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_rows} {instance.n_columns}"
    yield from _wrapped([_exact(cost) for cost in instance.costs.tolist()])
    for row in range(instance.n_rows):
        columns = (instance.columns_of(row) + 1).tolist()
        yield str(len(columns))
        yield from _wrapped(columns)


def _rail_lines(instance: Instance) -> Iterator[str]:
    yield f"{instance.n_rows} {instance.n_columns}"
    for column, cost in enumerate(instance.costs.tolist()):
        rows = (instance.rows_of(column) + 1).tolist()
        yield " ".join(map(str, [_exact(cost), len(rows), *rows]))


def _json_lines(instance: Instance) -> Iterator[str]:
    def dump(value: object) -> str:
        return json.dumps(value, ensure_ascii=False)

    rows, names = _distinct(instance.row_labels), _distinct(instance.column_labels)
    yield f'{{"version": {VERSION},\n "elements": {dump(list(rows))},\n "sets": ['
    for column, name in enumerate(names):
        elements = [rows[row] for row in instance.rows_of(column).tolist()]
        entry = {"name": name, "cost": _exact(float(instance.costs[column])), "elements": elements}
        yield f"  {dump(entry)}{',' * (column < instance.n_columns - 1)}"
    # The elements already say which sets are required; `check` also needs the forbidden ones.
    forbidden = [names[column] for column in instance.forbidden]
    yield f' ],\n "forbidden": {dump(forbidden)}}}' if forbidden else " ]}"


def _distinct(labels: Sequence[Label]) -> Sequence[Label]:
    """Labels that repeat cannot tell rows or columns apart, so numbers take their place."""
    is_distinct = len(set(map(str, labels))) == len(labels)
    return list(map(plain, labels)) if is_distinct else range(1, len(labels) + 1)


def _mps_names(labels: Sequence[Label], prefix: str) -> list[str]:
    """MPS names are single words that are not keywords."""
    names = [
        re.sub(r"[^\w.()\[\],#/-]", "_", label) if isinstance(label, str) else f"{prefix}{label}"
        for label in map(plain, labels)
    ]
    names = [f"{prefix}_{name}" if _MPS_KEYWORD.fullmatch(name) else name for name in names]
    if len(set(names)) < len(names):
        return [f"{prefix}{number}" for number in range(1, len(names) + 1)]
    return names


def _mps_lines(instance: Instance) -> Iterator[str]:
    rows, columns = _mps_names(instance.row_labels, "r"), _mps_names(instance.column_labels, "x")
    yield f"NAME {_mps_names([instance.name], 'i')[0]}\nROWS\n N _cost_"
    yield from (f" G {row}" for row in rows)
    yield "COLUMNS\n MARKER 'MARKER' 'INTORG'"
    for column, cost in enumerate(instance.costs.tolist()):
        yield f" {columns[column]} _cost_ {_exact(cost)}"
        yield from (
            f" {columns[column]} {rows[row]} 1" for row in instance.rows_of(column).tolist()
        )
    yield " MARKER 'MARKER' 'INTEND'\nRHS"
    yield from (f" _rhs_ {row} 1" for row in rows)
    yield "BOUNDS"
    yield from (f" BV _bound_ {column}" for column in columns)
    yield "ENDATA"


WRITERS = {"orlib": _orlib_lines, "rail": _rail_lines, "json": _json_lines, "mps": _mps_lines}


def save(instance: Instance, path: str | os.PathLike[str], format: str | None = None) -> str:
    """Write `instance` to `path` atomically, and return the format.

    `format` follows the suffix unless it is given. A last suffix `.gz`, `.bz2` or `.xz` compresses
    the file.
    """
    target = Path(path)
    packing = _COMPRESSIONS.get(target.suffix.lower())
    suffix = Path(target.stem if packing else target.name).suffix.lower()
    format = format.lower() if format else _FORMAT_OF_SUFFIX.get(suffix, suffix)
    if format not in WRITERS:
        raise InstanceError(f"{path}: cannot write {format}; the formats are {', '.join(WRITERS)}")
    if target.is_dir():
        raise InstanceError(f"{path} is a folder; name the file to write")
    with (
        atomic_path(target) as scratch,
        xopen(scratch, "wt", compresslevel=6, threads=0, newline="\n", format=packing) as file,
    ):
        file.writelines(line + "\n" for line in WRITERS[format](instance))
    return format
