"""Reads a study file and checks its shape. docs/studies.md describes the format."""

import os
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.checks import check_names, check_version
from bdoa.problem.formats.content import decode
from bdoa.problem.sources import in_range

VERSION = 1
SHIPPED = Path(__file__).with_name("shipped")
SEEDINGS = ("per-instance", "shared")
GAPS_TO = ("best-known", "best-run")

_AXES = (
    *("instances", "seeds", "seeding", "metaheuristics"),
    *("agents", "solvers", "settings", "wrappers", "reference", "gap_to"),
)
_FILE_KEYS = ("version", "title", "description", "blocks", "quick", *_AXES)
_BLOCK_KEYS = ("name", "description", "quick", *_AXES)

Table = dict[str, Any]


class Choice(NamedTuple):
    """One value of an axis. Choices that share a label are pooled.

    `wrappers` are for an agent alone.
    """

    label: str
    spec: str
    wrappers: tuple[str, ...] = ()


@dataclass(frozen=True)
class Block:
    """Configurations that are compared with each other."""

    name: str
    description: str
    instances: list[str]
    seeds: list[int]
    seeding: str
    metaheuristics: list[Choice]
    agents: list[Choice]
    solvers: list[Choice]
    settings: dict[str, Table]
    references: list[str]
    gap_to: str


@dataclass(frozen=True)
class Study:
    path: Path
    title: str
    description: str
    quick: bool
    blocks: list[Block]


def shipped_studies() -> list[str]:
    return sorted(path.stem for path in SHIPPED.glob("*.toml"))


def locate_study(source: str | os.PathLike[str]) -> Path:
    """Return the file at this path, or else the shipped study of this name."""
    path = Path(source)
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise ValueError(f"{path}: no such study file")
    check_names("study", [str(source)], shipped_studies())
    return SHIPPED / f"{source}.toml"


def read_study(source: str | os.PathLike[str], *, quick: bool = False) -> Study:
    path = locate_study(source)
    try:
        return _study(path, tomllib.loads(decode(path.read_bytes())), quick)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _study(path: Path, table: Table, quick: bool) -> Study:
    check_version("the study", table.get("version", VERSION), VERSION)
    check_names("key", table, _FILE_KEYS)
    parts = _tables("blocks", table.get("blocks", {}))
    if quick and not any("quick" in part for part in [table, *parts]):
        raise ValueError("there is no [quick] table, so the study has no quick form")
    blocks = [_block(table, part, number, quick) for number, part in enumerate(parts, 1)]
    _check_distinct("block name", (block.name for block in blocks))
    title = _text("title", table.get("title", path.stem))
    return Study(path, title, _text("description", table.get("description", "")), quick, blocks)


def _block(shared: Table, own: Table, number: int, quick: bool) -> Block:
    check_names("key", own, _BLOCK_KEYS)
    axes = {key: value for key, value in (shared | own).items() if key in _AXES}
    settings = _settings(axes.get("settings", {}))
    for overrides in (shared.get("quick", {}), own.get("quick", {})):
        check_names("key in [quick]", _table("quick", overrides), _AXES)
        changes = _table("quick.settings", overrides.get("settings", {}))
        if quick:
            axes |= overrides
            settings = {label: table | changes for label, table in settings.items()}
    if "wrappers" in axes:
        settings = {
            label: {"wrappers": axes["wrappers"]} | each for label, each in settings.items()
        }
    for table in (table for table in settings.values() if "wrappers" in table):
        table["wrappers"] = _texts("wrappers", table["wrappers"])
    if not axes.get("instances"):
        raise ValueError('instances is missing or empty; write, say, instances = ["gen-4-0"]')
    solvers = _choices("solvers", axes.get("solvers", []))
    block = Block(
        name=_text("name", own.get("name", f"block {number}" if own else "")),
        description=_text("description", own.get("description", "")),
        instances=[
            name for each in _texts("instances", axes["instances"]) for name in in_range(each)
        ],
        seeds=_seeds(axes.get("seeds", 31)),
        seeding=_text("seeding", axes.get("seeding", SEEDINGS[0])),
        metaheuristics=_choices("metaheuristics", axes.get("metaheuristics", "doa")),
        agents=_choices("agents", axes.get("agents", [] if solvers else "epsilon-greedy")),
        solvers=solvers,
        settings=settings,
        references=_texts("reference", axes.get("reference", [])),
        gap_to=_text("gap_to", axes.get("gap_to", GAPS_TO[0])),
    )
    check_names("seeding", [block.seeding], SEEDINGS)
    check_names("gap_to", [block.gap_to], GAPS_TO)
    if not (block.solvers or (block.agents and block.metaheuristics)):
        raise ValueError("there is nothing to run: agents or metaheuristics is empty")
    return block


def _seeds(value: Any) -> list[int]:
    seeds = list(range(value)) if type(value) is int else value
    listed = isinstance(seeds, list) and len(seeds) > 0
    if not (listed and all(type(seed) is int and 0 <= seed < 2**63 for seed in seeds)):
        raise ValueError(f"seeds must be a count or a list of whole numbers from 0, not {value!r}")
    _check_distinct("seed", seeds)
    return list(seeds)


def _choices(key: str, value: Any) -> list[Choice]:
    choices = []
    for entry in value if isinstance(value, list) else [value]:
        table = entry if isinstance(entry, dict) else {"spec": _text(f"each of {key}", entry)}
        check_names(f"key in {key}", table, ["label", "spec", *["wrappers"] * (key == "agents")])
        if not table.get("spec"):
            raise ValueError(f"an entry of {key} has no spec")
        wrappers = tuple(_texts("wrappers", table.get("wrappers", [])))
        for spec in _texts("spec", table["spec"]):
            label = table.get("label", " in ".join([spec, *wrappers]))
            choices.append(Choice(_text("label", label), spec, wrappers))
    return choices


def _settings(value: Any) -> dict[str, Table]:
    tables = _tables("settings", value)
    labels = []
    for table in tables:
        own = [key for key in table if any(other.get(key) != table[key] for other in tables)]
        automatic = ",".join(f"{key}={table[key]}" for key in own) or "default"
        labels.append(_text("label", table.get("label", automatic)))
    _check_distinct("settings label", labels)
    return {
        label: {key: value for key, value in table.items() if key != "label"}
        for label, table in zip(labels, tables, strict=True)
    }


def _check_distinct(kind: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"the {kind} {value!r} is given {count} times")


def _text(key: str, value: object) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be text in quotes, not {value!r}")
    return value


def _texts(key: str, value: object) -> list[str]:
    return [_text(key, each) for each in (value if isinstance(value, list) else [value])]


def _table(key: str, value: object) -> Table:
    if not isinstance(value, dict):
        raise ValueError(f"{key} must be a table, not {value!r}")
    return value


def _tables(key: str, value: object) -> list[Table]:
    return [_table(key, each) for each in (value if isinstance(value, list) and value else [value])]
