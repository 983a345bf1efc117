"""One SQLite file: a study's plan, and every run that was ever finished for it."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from bdoa.checks import check_version
from bdoa.experiments.study.pooling import member_names

VERSION = 2
_UNSAVED_SECONDS = 0.2
_APPLICATION_ID = int.from_bytes(b"BDOA")
_SCHEMA = f"""
BEGIN IMMEDIATE;
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE IF NOT EXISTS plan (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS configurations (digest TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS versions (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
CREATE TABLE IF NOT EXISTS runs (
    configuration TEXT NOT NULL REFERENCES configurations,
    instance TEXT NOT NULL,
    seed INTEGER NOT NULL,
    versions INTEGER NOT NULL REFERENCES versions,
    error TEXT,
    cost REAL,
    lower_bound REAL,
    seconds REAL,
    steps INTEGER,
    cover TEXT,
    trace TEXT,
    PRIMARY KEY (configuration, instance, seed)
);
COMMIT;
"""


class Key(NamedTuple):
    """What decides a run's result: the configuration's digest, the instance's, and the seed."""

    configuration: str
    instance: str
    seed: int

    def episode_seed(self, *, shared: bool) -> int:
        """Return the seed itself if shared, or else one derived from it and the instance.

        A shared seed gives an agent the same draws on every instance. ε-greedy tends to stay with
        its first random pick, so a test over instances would count a few such picks many times.
        """
        derived = hashlib.sha256(f"{self.instance} {self.seed}".encode()).digest()[:4]
        return self.seed if shared else int.from_bytes(derived)


@dataclass(frozen=True)
class FinishedRun:
    """A finished run. It failed if it has an `error`; with no `cost` either, it found no cover."""

    key: Key
    versions: dict[str, str] = field(default_factory=dict)
    error: str | None = None
    cost: float | None = None
    lower_bound: float | None = None
    seconds: float | None = None
    steps: int | None = None
    cover: list[int] | None = None
    trace: dict[str, Any] | None = None


@dataclass(frozen=True)
class PlannedInstance:
    name: str
    source: str
    fingerprint: str
    family: str
    best_known: float | None  # an objective, whose sign is the user's own
    maximize: bool = False


@dataclass(frozen=True)
class PlannedEntry:
    """A configuration under the label that it has in one block."""

    label: str
    digest: str
    metaheuristic: str = ""
    agent: str = ""
    settings: str = ""


@dataclass(frozen=True)
class PlannedBlock:
    name: str
    description: str
    instances: list[PlannedInstance]
    entries: list[PlannedEntry]
    seeds: list[int]
    references: list[str]
    gap_to: str = "best-known"

    @property
    def labels(self) -> list[str]:
        return list(dict.fromkeys(entry.label for entry in self.entries))

    @property
    def members(self) -> dict[PlannedEntry, str]:
        """The name of each entry: its label or, where that pools several, as in `PPO (2 of 3)`."""
        names: dict[PlannedEntry, str] = {}
        for label in self.labels:
            own = [entry for entry in self.entries if entry.label == label]
            names |= dict(zip(own, member_names(label, len(own)), strict=True))
        return names

    @property
    def columns(self) -> list[str]:
        """Each label, followed by the members that it pools."""
        names = (name for entry, member in self.members.items() for name in (entry.label, member))
        return list(dict.fromkeys(names))

    def runs(self) -> Iterator[tuple[PlannedInstance, PlannedEntry, Key]]:
        for instance in self.instances:
            for entry in self.entries:
                for seed in self.seeds:
                    yield instance, entry, Key(entry.digest, instance.fingerprint, seed)


@dataclass(frozen=True)
class Plan:
    """Which runs the study file asked for when it was last run."""

    title: str
    description: str
    quick: bool
    blocks: list[PlannedBlock]

    @classmethod
    def from_json(cls, plan: dict[str, Any]) -> "Plan":
        for block in plan["blocks"]:
            block["instances"] = [PlannedInstance(**each) for each in block["instances"]]
            block["entries"] = [PlannedEntry(**each) for each in block["entries"]]
        return cls(**plan | {"blocks": [PlannedBlock(**block) for block in plan["blocks"]]})


class Store:
    """Each write is one transaction, so a killed process leaves whole runs only."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._unsaved: list[FinishedRun] = []

    def set_plan(self, plan: Plan, configurations: dict[str, Any]) -> None:
        with self._connection as sql:
            sql.execute("INSERT OR REPLACE INTO plan VALUES (1, ?)", [_json(asdict(plan))])
            self.add_configurations(configurations)

    def add_configurations(self, configurations: dict[str, Any]) -> None:
        with self._connection as sql:
            sql.executemany(
                "INSERT OR IGNORE INTO configurations VALUES (?, ?)",
                [(digest, _json(described)) for digest, described in configurations.items()],
            )

    def plan(self) -> Plan:
        if not (row := self._connection.execute("SELECT json FROM plan").fetchone()):
            raise ValueError("the store holds no study yet")
        return Plan.from_json(json.loads(row[0]))

    def configurations(self) -> dict[str, Any]:
        rows = self._connection.execute("SELECT digest, json FROM configurations")
        return {digest: json.loads(text) for digest, text in rows}

    def add(self, run: FinishedRun) -> None:
        """Store a run. Very short ones are saved together, as a save can take longer than they."""
        self._unsaved.append(run)
        if run.error or sum(each.seconds or 0 for each in self._unsaved) >= _UNSAVED_SECONDS:
            self.save()

    def save(self) -> None:
        with self._connection:
            for run in self._unsaved:
                self._insert(run)
        self._unsaved.clear()

    def _insert(self, run: FinishedRun) -> None:
        """A run takes the place of a failed one, and never of one that succeeded."""
        sql, versions = self._connection, _json(run.versions)
        cover, trace = (None if each is None else _json(each) for each in (run.cover, run.trace))
        outcome = (run.error, run.cost, run.lower_bound, run.seconds, run.steps, cover, trace)
        sql.execute("INSERT OR IGNORE INTO versions (json) VALUES (?)", [versions])
        sql.execute(
            "DELETE FROM runs WHERE (configuration, instance, seed) = (?, ?, ?)"
            " AND error IS NOT NULL",
            run.key,
        )
        sql.execute(
            "INSERT OR IGNORE INTO runs VALUES"
            " (?, ?, ?, (SELECT id FROM versions WHERE json = ?), ?, ?, ?, ?, ?, ?, ?)",
            (*run.key, versions, *outcome),
        )

    def discard(self, configurations: Iterable[str]) -> None:
        """Delete all runs of the configurations with these digests."""
        with self._connection as sql:
            sql.executemany("DELETE FROM runs WHERE configuration = ?", zip(configurations))

    def succeeded(self, keys: Iterable[Key]) -> list[Key]:
        """Return those of the keys whose runs succeeded, the oldest first."""
        rows = self._select("rowid, configuration, instance, seed", keys)
        return [Key(*row[1:]) for row in sorted(rows)]

    def runs(self) -> Iterator[FinishedRun]:
        # Fetched at once, so that a slow reader does not hold up a study that is running.
        return self._read(self._connection.execute("SELECT * FROM runs").fetchall())

    def find(self, keys: Iterable[Key]) -> Iterator[FinishedRun]:
        """Yield the runs of these keys that succeeded."""
        return self._read(self._select("*", keys))

    def _select(self, columns: str, keys: Iterable[Key]) -> list[Any]:
        self.save()
        query = f"SELECT {columns} FROM runs WHERE (configuration, instance, seed) = (?, ?, ?)"
        query += " AND error IS NULL"
        return [row for key in keys for row in self._connection.execute(query, key)]

    def _read(self, rows: list[Any]) -> Iterator[FinishedRun]:
        known = self._connection.execute("SELECT id, json FROM versions")
        versions = {number: json.loads(text) for number, text in known}
        for row in rows:
            error, cost, bound, seconds, steps = row[4:9]
            cover, trace = (json.loads(text or "null") for text in row[9:])
            yield FinishedRun(
                Key(*row[:3]), versions[row[3]], error, cost, bound, seconds, steps, cover, trace
            )


@contextmanager
def open_store(path: str | os.PathLike[str], *, create: bool = False) -> Iterator[Store]:
    """Open a store. Another kind of file, or a newer format, is refused and left as it is.

    An older format is migrated: with `create` in the file, and else in a temporary copy.
    """
    path = Path(path)
    if create:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise ValueError(f"{path}: no such store; `bdoa study run` makes it")
    try:
        with ExitStack() as stack:
            connection = stack.enter_context(closing(sqlite3.connect(path, timeout=60)))
            if create and not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
                connection.executescript(_SCHEMA)
            if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise ValueError(f"{path}: not a store of bdoa")
            check_version(path, _version_of(connection), VERSION)
            if _version_of(connection) < VERSION:
                if not create:
                    connection.backup(copy := stack.enter_context(closing(sqlite3.connect(""))))
                    connection = copy
                _migrate(connection)
            store = Store(connection)
            try:
                yield store
            finally:
                store.save()
    except sqlite3.Error as error:
        raise OSError(f"{path}: {error}") from None


def _version_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def _migrate(connection: sqlite3.Connection) -> None:
    from bdoa.experiments.study.migration import migrate_store  # only now, since it loads Numba

    # A store of version 1 may be in WAL mode, which is unsafe on network file systems.
    connection.execute("PRAGMA journal_mode = DELETE")
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        if _version_of(connection) < VERSION:  # another process may have been quicker
            migrate_store(connection)
            connection.execute(f"PRAGMA user_version = {VERSION}")


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)
