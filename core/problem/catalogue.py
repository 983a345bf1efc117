"""The public benchmark instances: names, sets, best-known values, and where their files are."""

import csv
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

from bdoa.files import cache_folder
from bdoa.problem.instance import Instance

_SETS_4_TO_D = ("4", "5", "6", "a", "b", "c", "d")
_WEIGHTED = (*_SETS_4_TO_D, "nre", "nrf", "nrg", "nrh")
_ALL = (*_WEIGHTED, "e", "clr", "cyc", "rail", "steiner")
SETS: dict[str, tuple[str, ...]] = {
    **{name: (name,) for name in _ALL},
    "4-d": _SETS_4_TO_D,
    "weighted": _WEIGHTED,
    "all": _ALL,
}


@dataclass(frozen=True)
class Entry:
    name: str
    set: str  # empty for an instance that is only recognised, having no source to fetch from
    n_rows: int
    n_columns: int
    best_known: float
    proven_optimal: bool
    fingerprints: tuple[str, ...]  # several where published copies are ordered differently


@cache
def entries() -> dict[str, Entry]:
    lines = (files("bdoa.problem") / "catalogue.csv").read_text("utf-8").splitlines()
    return {
        name: Entry(name, group, int(m), int(n), float(best), proven == "yes", (*prints.split(),))
        for name, group, m, n, best, proven, prints in csv.reader(lines[1:])
    }


def find_entry(name: str) -> Entry | None:
    """Look a name up in any letter case. `scp` may be left out, and `cyc6` is `scpcyc06`."""
    key = re.sub(r"cyc(\d)$", r"cyc0\1", name.lower())
    entry = entries().get(key) or (None if key.isdigit() else entries().get(f"scp{key}"))
    return entry if entry and entry.set else None


def identify(instance: Instance) -> Entry | None:
    """Return the entry with this very content. The instance's name plays no part."""
    for entry in entries().values():
        same_size = (entry.n_rows, entry.n_columns) == (instance.n_rows, instance.n_columns)
        if same_size and instance.fingerprint in entry.fingerprints:
            return entry
    return None


def best_known(instance: Instance) -> float | None:
    """Return the best published cost of an instance with this matrix and these costs, if any."""
    entry = identify(instance)
    return entry.best_known if entry else None


def expand(names: Iterable[str]) -> list[str]:
    """Replace each set name, such as `4`, `clr` or `weighted`, by its instances. Keep the rest."""
    expanded = []
    for name in [names] if isinstance(names, str) else names:
        if groups := SETS.get(str(name).lower()):
            expanded += [entry.name for entry in entries().values() if entry.set in groups]
        else:
            expanded.append(name)
    return expanded


def instance_cache() -> Path:
    return cache_folder() / "instances"


def locate(name: str) -> Path | None:
    """Find `name` or `name.txt`, compressed or not, in `BDOA_DATA` and then in the cache."""
    wanted = re.compile(rf"{re.escape(name)}(\.txt)?(\.gz|\.bz2|\.xz)?", re.IGNORECASE)
    own = os.environ.get("BDOA_DATA")
    for folder in [*([Path(own).expanduser()] if own else []), instance_cache()]:
        for path in sorted(folder.iterdir()) if folder.is_dir() else []:
            if wanted.fullmatch(path.name) and path.is_file():
                return path
    return None
