"""Whatever stands for a problem: a name, a path, `module.Class:option=value`, or the object.

Envs, trainers, tuners and studies get their problems here, and so need not know of which kind they
are. `format` says how a file is read: None stands for any format of set covering.
"""

import os
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, cast

import numpy as np

from bdoa.files import path_of
from bdoa.problem.catalogue import expand, files_of, find_entry, locate
from bdoa.problem.formats.knapsacks import KNAPSACK
from bdoa.problem.generators import is_knapsack_family, parse_generated_name
from bdoa.problem.instance import Instance
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.loading import knapsacks_in, load
from bdoa.problem.protocol import Problem, check_problem, is_problem
from bdoa.user.classes import from_spec, load_class, names_class
from bdoa.user.streams import borrowed_streams

Source = str | os.PathLike[str] | Problem
_RANGE = re.compile(r"(gen-[\w-]+-|(?:\w+\.)+[A-Z]\w*:(?:.*,)?\s*\w+=)(\d+)\.\.(\d+)(,.*)?")


def as_list(sources: Any) -> list[Source]:
    """Return one source, or several, as a list."""
    is_many = isinstance(sources, Sequence | np.ndarray) and not isinstance(sources, str | bytes)
    return list(sources) if is_many and not is_problem(sources) else [sources]


def in_range(name: str) -> list[str]:
    """Spell out `gen-4-0..9` and `module.Class:seed=0..9`, which include both ends."""
    if not (match := _RANGE.fullmatch(name)):
        return [name]
    if int(match[2]) > int(match[3]):
        raise ValueError(f"{name}: the range is empty")
    return [f"{match[1]}{n}{match[4] or ''}" for n in range(int(match[2]), int(match[3]) + 1)]


def is_spec(source: object, folder: str | os.PathLike[str] = "") -> bool:
    """Tell whether a source names a class. A file of that name comes first."""
    if not (isinstance(source, str) and names_class(source)):
        return False
    return not any(os.path.exists(path_of(source, each)) for each in ("", folder))  # noqa: PTH110


def each_source(
    sources: Any, format: str | None, folder: str | os.PathLike[str] = "", sets: bool = True
) -> list[Source]:
    """Return a source for each problem in a range, set, folder, glob or file of several."""
    found: list[Source] = []
    for source in as_list(sources):
        if not isinstance(source, str | os.PathLike):
            found.append(source)
        elif isinstance(source, str) and (in_range(source) != [source] or is_spec(source, folder)):
            found += in_range(source)
        else:
            names = expand(source, folder) if sets and isinstance(source, str) else files_of(source)
            for each in cast(list[str], names or [source]):
                count = _count_in(each, folder) if format == KNAPSACK else 1
                found += [f"{each}#{place}" for place in range(count)] if count > 1 else [each]
    return found


def load_problem(
    source: Source, format: str | None = None, folder: str = ".", factory: Any = None
) -> Problem:
    """Return the problem of one source. Its class is `factory`, or is sought in `folder` too."""
    problem: Any = source
    if is_spec(source):
        with borrowed_streams(0):  # so that what it draws is the same in every process
            problem = from_spec(str(source), factory or load_class(str(source), folder))
    elif isinstance(source, str | os.PathLike):
        problem = load(source, format=None if _is_named(source) else format)
    check_problem(problem)
    return cast(Problem, problem)


def example_of(source: Source, format: str | None = None, folder: str = ".") -> Problem:
    """Return a problem of the source's class and with its features, without reading any file."""
    if not isinstance(source, str | os.PathLike) or is_spec(source):
        return load_problem(source, format, folder)
    if not _is_named(source):
        return _example(format == KNAPSACK)
    entry, generated = find_entry(str(source)), parse_generated_name(str(source))
    return _example(entry.format == KNAPSACK if entry else is_knapsack_family(generated))


@cache
def _example(is_knapsack: bool) -> Problem:
    if is_knapsack:
        return Knapsack([1], [1], 1, name="a knapsack")
    return Instance([[1]], name="set covering")


def _is_named(source: str | os.PathLike[str]) -> bool:
    name = os.fspath(source)
    is_file = os.path.isfile(path_of(name))  # noqa: PTH113 (Path's own raises if too long)
    return not is_file and bool(find_entry(name) or parse_generated_name(name))


def _count_in(source: str | os.PathLike[str], folder: str | os.PathLike[str]) -> int:
    path = path_of(name := os.fspath(source), folder)
    file = path if os.path.isfile(path) else None if _is_named(name) else locate(name)  # noqa: PTH113
    return len(knapsacks_in(file)) if file else 1
