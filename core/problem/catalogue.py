"""The public benchmark instances: names, sets, best-known values, and where their files are."""

import csv
import math
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

from bdoa.checks import check_range
from bdoa.files import cache_folder
from bdoa.problem.errors import InstanceError
from bdoa.problem.folders import is_list_of_files, list_files
from bdoa.problem.generators import parse_generated_name
from bdoa.problem.instance import Instance
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.protocol import Problem

_SETS_4_TO_D = ("4", "5", "6", "a", "b", "c", "d")
_WEIGHTED = (*_SETS_4_TO_D, "nre", "nrf", "nrg", "nrh")
_ALL = (*_WEIGHTED, "e", "clr", "cyc", "rail", "steiner")
_REAL = ("crew", "routes", "graphs", "sites", "miplib", "pace", "social", "large")
_KNAPSACKS = tuple(f"{m}.{n}" for m in (5, 10, 30) for n in (100, 250, 500))
SETS: dict[str, tuple[str, ...]] = {
    **{name: (name,) for name in _ALL},
    "4-d": _SETS_4_TO_D,
    "weighted": _WEIGHTED,
    "all": _ALL,
    **{name: (name,) for name in _REAL},
    "real": _REAL,
    **{name: (name,) for name in _KNAPSACKS},
    "knapsack": _KNAPSACKS,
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
    format: str = ""  # empty where the content shows it
    source: str = ""  # OWNER/REPOSITORY/COMMIT/PATH on GitHub; `!` names a member of a zip
    credit: str = ""
    value_source: str = ""

    @property
    def file(self) -> str:
        """The name of its file, without a suffix. A set of knapsacks shares one."""
        return f"mknapcb{_KNAPSACKS.index(self.set) + 1}" if self.set in _KNAPSACKS else self.name


@cache
def entries() -> dict[str, Entry]:
    tables = (
        files("bdoa.problem") / name for name in ("catalogue.csv", "real.csv", "knapsack.csv")
    )
    lines = [line for table in tables for line in table.read_text("utf-8").splitlines()[1:]]
    return {
        name: Entry(name, group, int(m), int(n), float(best), sure == "yes", (*ids.split(),), *more)
        for name, group, m, n, best, sure, ids, *more in csv.reader(lines)
    }


def find_entry(name: str) -> Entry | None:
    """Look a name up in any letter case. `scp` may be left out, and `cyc6` is `scpcyc06`."""
    key = re.sub(r"cyc(\d)$", r"cyc0\1", name.lower())
    keys = (key,) if key.isdigit() else (key, f"scp{key}")
    return next((e for e in entries().values() if e.set and e.name.lower() in keys), None)


def identify(instance: Problem) -> Entry | None:
    """Return the entry with this very content. The instance's name plays no part."""
    if not isinstance(instance, Instance | Knapsack):
        return None
    for entry in entries().values():
        same_size = (entry.n_rows, entry.n_columns) == (instance.n_rows, instance.n_columns)
        if same_size and instance.fingerprint in entry.fingerprints:
            return entry
    return None


def best_known(instance: Problem) -> float | None:
    """Return the best published objective for the numbers of `instance`, or else its own."""
    value = getattr(identify(instance) or instance, "best_known", None)
    return None if value is None else float(check_range("best_known", value, -math.inf))


def expand(names: Iterable[str], folder: str | os.PathLike[str] = "") -> list[str]:
    """Replace each set in `names`, such as `4` or `weighted`, by its instances, and each folder or
    glob by its files. Keep the rest. Paths are relative to `folder`, by default the current one."""
    expanded = []
    for name in [names] if isinstance(names, str) else names:
        groups = SETS.get(str(name).lower())
        # These sets have everyday names, which a user's file may have too.
        if groups and not (groups[0] in _REAL + _KNAPSACKS and Path(name).is_file()):
            expanded += [entry.name for entry in entries().values() if entry.set in groups]
        else:
            expanded += files_of(name, folder) or [name]
    return expanded


def files_of(name: object, folder: str | os.PathLike[str] = "") -> list[str]:
    """Return the files of a folder or a glob, and none for anything else.

    A folder that has the name of an instance, as one for its results may, does not hide it.
    """
    if not isinstance(name, str | os.PathLike) or not is_list_of_files(os.fspath(name), folder):
        return []
    text = os.fspath(name)
    with suppress(InstanceError):  # `gen-` and no family is a folder like any other
        if isinstance(name, str) and (
            parse_generated_name(text) or find_entry(text) or locate(text)
        ):
            return []
    return list_files(text, folder)


def instance_cache() -> Path:
    return cache_folder() / "instances"


def locate(name: str) -> Path | None:
    """Find `name` or `name.txt`, packed or not, in `BDOA_DATA`'s folders and then in the cache."""
    wanted = re.compile(rf"{re.escape(name)}(\.txt)?(\.tar)?(\.(gz|bz2|xz|zip))?", re.IGNORECASE)
    own = os.environ.get("BDOA_DATA", "")
    listed = dict.fromkeys([own, *own.split(os.pathsep)])  # one folder's name may hold a colon
    for folder in [*(Path(part).expanduser() for part in listed if part), instance_cache()]:
        for path in sorted(folder.iterdir()) if os.path.isdir(folder) else []:  # noqa: PTH112
            if wanted.fullmatch(path.name) and path.is_file():
                return path
    return None
