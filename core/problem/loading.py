"""Turns a name or a path into an instance."""

import os
import re
from pathlib import Path

from bdoa.problem.catalogue import SETS, find_entry, locate
from bdoa.problem.constructions import CONSTRUCTIONS, construct
from bdoa.problem.formats.content import read_bytes
from bdoa.problem.formats.detection import Reading, parse
from bdoa.problem.formats.faults import naming
from bdoa.problem.generators import generate, parse_generated_name
from bdoa.problem.instance import Instance, InstanceError

_SUFFIXES = re.compile(
    r"(\.(txt|dat|scp|hgr|gr|col|clq|mis|gmt|lp|mps|json|csv|tsv|xlsx))?"
    r"(\.tar)?(\.(gz|bz2|xz|zip|tgz))?$",
    re.IGNORECASE,
)


def load(
    source: str | os.PathLike[str] | Instance, *, format: str | None = None, unicost: bool = False
) -> Instance:
    """Return the instance at a path, or with a catalogue name or a name `gen-FAMILY-SEED`.

    A file's format is detected from its content unless `format` names it. `unicost` makes every
    column cost 1. Bad input raises `InstanceError`.
    """
    instance = source if isinstance(source, Instance) else read(source, format).instance
    return with_unit_costs(instance) if unicost else instance


def read(source: str | os.PathLike[str], format: str | None = None) -> Reading:
    """Return an instance with the format that it was found in."""
    name = os.fspath(source)
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path's own raises for an unknown user)
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (likewise for a long name)
        return read_file(path, format)
    if generated := parse_generated_name(name):
        family, seed = generated
        if seed is None:
            raise InstanceError(f"{name}: a seed is needed, as in gen-{family}-0")
        return Reading(generate(family, seed), "generated")
    entry = find_entry(name)
    if entry and entry.name in CONSTRUCTIONS:
        return Reading(construct(entry.name), "constructed")
    if found := locate(entry.name if entry else name):
        return read_file(found, format or (entry and entry.format), entry and entry.name)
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


def read_file(path: Path, format: str | None = None, name: str | None = None) -> Reading:
    with naming(path):
        return parse(read_bytes(path), name or _SUFFIXES.sub("", path.name) or path.name, format)


def with_unit_costs(instance: Instance) -> Instance:
    if (instance.costs == 1).all():
        return instance
    return Instance(
        instance.matrix,
        name=f"{instance.name}-unicost",
        column_labels=instance.column_labels,
        row_labels=instance.row_labels,
    )
