"""Turns a name or a path into a set-covering instance or a knapsack."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from bdoa.files import path_of
from bdoa.problem.catalogue import SETS, Entry, find_entry, locate
from bdoa.problem.conditions import constrain, with_costs, with_unit_costs
from bdoa.problem.constructions import CONSTRUCTIONS, construct
from bdoa.problem.errors import InstanceError, InstanceWarning, listed
from bdoa.problem.formats.content import read_bytes
from bdoa.problem.formats.detection import parse
from bdoa.problem.formats.draft import Options
from bdoa.problem.formats.faults import naming
from bdoa.problem.formats.knapsacks import KNAPSACK, read_knapsacks
from bdoa.problem.formats.prices import read_prices
from bdoa.problem.generators import generate, parse_generated_name
from bdoa.problem.instance import Instance, Origin, amended
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.labels import SAME_LABELS, Label, is_pandas, is_shuffled
from bdoa.problem.protocol import is_problem, problem_name

_SUFFIXES = re.compile(
    r"(\.(txt|dat|scp|hgr|gr|col|clq|mis|gmt|lp|mps|json|csv|tsv|xlsx))?"
    r"(\.tar)?(\.(gz|bz2|xz|zip|tgz))?$",
    re.IGNORECASE,
)


Loadable = str | os.PathLike[str] | Instance | Iterable[Any]
Costs = str | os.PathLike[str] | ArrayLike | Mapping[Any, float]


def load(
    source: Loadable,
    *,
    format: str | None = None,
    unicost: bool = False,
    costs: Costs | None = None,
    require: Iterable[Label] | None = None,
    forbid: Iterable[Label] | None = None,
    skip_uncoverable: bool = False,
    ignore_case: bool = False,
) -> Any:
    """Return an `Instance` from a file, the catalogue, a generator or data in memory.

    A knapsack's name, or the format `knapsack`, gives a `Knapsack`. `PATH#0` is the first of a file
    that holds several. The other options are for set covering.

    Bad input raises `InstanceError`, and doubtful input warns with `InstanceWarning`.

    Args:
        source: a path, a catalogue name, a name `gen-FAMILY-SEED`, or an `Instance` to amend.
            Or a dict, series or list of sets, as for `Instance.from_sets`; or a 0/1 frame or
            matrix with a column for each set, as for `Instance`.
        format: the file's, which is otherwise detected from its content.
        unicost: makes every column cost 1.
        costs: in place of the instance's own: a file, a list, or a mapping or series by label.
        require: the labels of sets that every cover must hold; `forbid`, that none may.
        skip_uncoverable: leaves out the elements that no allowed set covers. `skipped` has them.
        ignore_case: merges a file's names that differ only in letter case, spaces or leading zeros.
    """
    if unicost and costs is not None:
        raise InstanceError("pass `costs` or `unicost`, not both")
    options, cost_source = Options(skip_uncoverable, ignore_case), "`costs`"
    if isinstance(costs, str | os.PathLike):
        cost_source = os.fspath(costs)
        with naming(cost_source):
            prices = read_prices(read_bytes(path_of(cost_source)))
        if prices.unread:
            doubt = f"{cost_source}: only the costs are read, not {listed(prices.unread)}"
            warnings.warn(doubt, InstanceWarning, stacklevel=2)
        costs, options = prices.costs, replace(options, priced=prices.names)
    if isinstance(source, str | os.PathLike):
        found: Any = _from_name(source, format, options)
    else:
        found = source if is_problem(source) else _from_memory(source, skip_uncoverable)
    if not isinstance(found, Instance) and not (unicost or require or forbid or costs is not None):
        return found
    instance = as_covering(found, "`costs`, `unicost`, `require` or `forbid`")
    if costs is not None:
        instance = with_costs(instance, costs, cost_source)
    has_labels = isinstance(source, str | os.PathLike | Instance) or hasattr(source, "keys")
    if is_pandas(costs, 1) and not has_labels and is_shuffled(costs):
        doubt = "`costs` is put in the order of its index, though the sets have no labels"
        warnings.warn(f"{doubt}: {SAME_LABELS}", InstanceWarning, stacklevel=2)
    instance = with_unit_costs(instance) if unicost else instance
    return constrain(instance, require, forbid, skip_uncoverable)


def as_covering(problem: object, user: str) -> Instance:
    """Return a problem, if it is one of set covering as `user` needs."""
    if not isinstance(problem, Instance):
        raise InstanceError(
            f"{user} is for set covering, and {problem_name(problem)} is another problem"
        )
    return problem


def knapsacks_in(path: Path, name: str = "") -> list[Knapsack]:
    with naming(path):
        return read_knapsacks(read_bytes(path), name or _SUFFIXES.sub("", path.name) or path.name)


def _from_memory(data: Any, skip_uncoverable: bool) -> Instance:
    if len(getattr(data, "shape", ())) == 2:
        return Instance(data, skip_uncoverable=skip_uncoverable)
    if isinstance(data, bytes) or not isinstance(data, Iterable):
        raise InstanceError(f"an instance is a path, a name, sets or a 0/1 table, not {data!r}")
    return Instance.from_sets(data, skip_uncoverable=skip_uncoverable)


def _from_name(
    source: str | os.PathLike[str], format: str | None, options: Options
) -> Instance | Knapsack:
    name, place, is_knapsack = os.fspath(source), None, (format or "").lower() == KNAPSACK
    if is_knapsack and (match := re.fullmatch(r"(.+)#(\d+)", name)) and not _is_file(name):
        name, place = match[1], int(match[2])
    path = path_of(name)
    if _is_file(name):
        return _knapsack_at(path, place) if is_knapsack else _read_file(path, format, None, options)
    if generated := parse_generated_name(name):
        family, seed = generated
        if seed is None:
            raise InstanceError(f"{name}: a seed is needed, as in gen-{family}-0")
        made, origin = generate(family, seed), Origin("generated", "built in")
        return amended(made, origin=origin) if isinstance(made, Instance) else made
    entry = find_entry(name)
    if entry and entry.name in CONSTRUCTIONS:
        return amended(construct(entry.name), origin=Origin("constructed", "built in"))
    if found := locate(entry.file if entry else name):
        if entry and entry.format == KNAPSACK:
            return _knapsack_of(entry, found)
        if is_knapsack:
            return _knapsack_at(found, place)
        usual, title = (entry.format, entry.name) if entry else (None, None)
        return _read_file(found, format or usual, title, options)
    if entry:
        raise InstanceError(
            f"{entry.name} is not on disk: run `bdoa data fetch {entry.name}`, "
            "or set BDOA_DATA to a folder that holds it"
        )
    if name.lower() in SETS:
        raise InstanceError(f"{name} is a set of instances; `bdoa data list {name}` names them")
    if name and os.path.isdir(path):  # noqa: PTH112
        raise InstanceError(f"{name} is a folder, not an instance file")
    raise InstanceError(f"{name}: no such file, and no such name in `bdoa data list`")


def _is_file(name: str) -> bool:
    return os.path.exists(path := path_of(name)) and not path.is_dir()  # noqa: PTH110 (Path's own raises if too long)


def _knapsack_at(path: Path, place: int | None) -> Knapsack:
    held = knapsacks_in(path)
    if (len(held) > 1) if place is None else (place >= len(held)):
        raise InstanceError(f"{path} holds the knapsacks #0 to #{len(held) - 1}: write {path}#0")
    return held[place or 0]


def _knapsack_of(entry: Entry, path: Path) -> Knapsack:
    for each in knapsacks_in(path):
        if each.fingerprint in entry.fingerprints:
            return Knapsack(each.profits, each.weights, each.capacities, name=entry.name)
    raise InstanceError(f"{path} does not hold {entry.name}")


def _read_file(path: Path, format: str | None, name: str | None, options: Options) -> Instance:
    stem = _SUFFIXES.sub("", path.name)
    suffix = "".join(re.findall(r"^\.\w+", path.name[len(stem) :].lower()))
    with naming(path):
        options = replace(options, suffix=suffix)
        return parse(read_bytes(path), name or stem or path.name, format, options)
