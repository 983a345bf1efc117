"""Brings the keys and traces of version 1, of a store or a suite, into today's form."""

import json
import sqlite3
from typing import Any

from bdoa.files import digest_of
from bdoa.search.repairs.protocol import distinct_names

# The marks of the releases whose episodes replay. A key with any other keeps its mark.
_REPLAYING = ("0.1.0", "0.2.0+edba93e25ab1")
# Version 1 described an unused agent by its state too, and left out later options at their default.
_STATE = ("n_actions", "rng", "values", "counts", "probabilities", "q_values")
_TABULAR = {"diversity_from": "observation"}
_LATER_OPTIONS: dict[str, dict[str, Any]] = {
    "AdaptivePursuit": {"initial": 0},
    "ProbabilityMatching": {"initial": 0},
    "Roulette": {"segment": 1},
    "QLearning": _TABULAR | {"choose_first": False},
    "Sarsa": _TABULAR,
    "BackwardQ": _TABULAR,
}
_MADE_BY_0_2 = """
SELECT DISTINCT configuration FROM runs JOIN versions ON runs.versions = versions.id
WHERE json_extract(versions.json, '$.bdoa') < '0.3'
"""


def migrate_store(connection: sqlite3.Connection) -> None:
    """Rewrite a store within the caller's transaction. No run is dropped."""
    rows = connection.execute("SELECT digest, json FROM configurations")
    before = {digest: json.loads(text) for digest, text in rows}
    plans = [json.loads(text) for (text,) in connection.execute("SELECT json FROM plan")]
    for (digest,) in connection.execute(_MADE_BY_0_2):
        settings = before[digest].get("settings", {})
        # That release charged an instance's set-up to the clock of the first agent alone.
        if settings.get("time_limit") is not None and "Plus" not in before[digest]["env"]:
            before[digest]["superseded"] = digest
    for old, (new, key) in migrate_keys(before, plans).items():
        connection.execute(
            "UPDATE configurations SET digest = ?, json = ? WHERE digest = ?",
            (new, json.dumps(key), old),
        )
        connection.execute("UPDATE runs SET configuration = ? WHERE configuration = ?", (new, old))
        if _has_namesakes(before[old]):
            _number_namesakes(connection, new)
    connection.executemany("UPDATE plan SET json = ?", [[json.dumps(plan)] for plan in plans])


def migrate_keys(keys: dict[str, Any], plans: list[Any]) -> dict[str, tuple[str, Any]]:
    """Return each digest's new digest and key. The `plans`, as JSON data, get the new digests."""
    entries = [entry for plan in plans for block in plan["blocks"] for entry in block["entries"]]
    migrated: dict[str, tuple[str, Any]] = {}
    taken = set()
    for old in dict.fromkeys([*(entry["digest"] for entry in entries), *keys]):
        key = _key(keys[old])
        if digest_of(key) in taken or _confused_namesakes(keys[old]):
            key["superseded"] = old  # its runs stay, and are not reused
        taken.add(new := digest_of(key))
        migrated[old] = new, key
    for entry in entries:
        entry["digest"] = migrated[entry["digest"]][0]
    return migrated


def _key(old: dict[str, Any]) -> dict[str, Any]:
    key = {"seeding": "shared"} | old
    if key.get("bdoa") in _REPLAYING:
        del key["bdoa"]
    if "solver" in key:
        return key
    settings = {"budget_spread": 1} | old["settings"]
    del settings["class"]
    binarization = settings.pop("binarization")
    settings |= {"transfer": binarization["transfer"], "rule": binarization["rule"]}
    if settings["time_limit"] is not None:
        settings |= {"iterations": None, "budget": None}
    agent, files = _agent(old["agent"])
    key |= {"settings": settings, "agent": agent, "files": files}
    return {name: part for name, part in key.items() if name not in ("features", "remembers")}


def _agent(old: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return an agent's description, and the digests of its policy's files."""
    if "code" in old:  # a user's class
        return old, []
    kind = old["class"]
    agent = _LATER_OPTIONS.get(kind, {}) | {name: old[name] for name in old if name not in _STATE}
    files, weights = agent.pop("files", []), agent.pop("weights", None)
    if kind == "Mixture":
        agent["weights"] = {"class": "dict", "items": weights}
    if kind == "Forecast":
        agent["digest"] = agent.pop("path")
    if isinstance(agent.get("credit"), str):
        agent["credit"] = {"label": agent["credit"], "holds": []}
    if "agent" in agent:
        agent["agent"], files = _agent(agent["agent"])
    return agent, files


def _has_namesakes(old: dict[str, Any]) -> bool:
    features = old.get("features", [])
    return len(set(features)) < len(features)


def _confused_namesakes(old: dict[str, Any]) -> bool:
    """Before namesakes were numbered, a ring of all operators took the first of them for each."""
    agent = old.get("agent", {})
    return _has_namesakes(old) and agent.get("agent", agent).get("operators", ()) is None


def _number_namesakes(connection: sqlite3.Connection, digest: str) -> None:
    query = "SELECT rowid, trace FROM runs WHERE configuration = ? AND trace IS NOT NULL"
    for row, text in connection.execute(query, [digest]).fetchall():
        trace = json.loads(text)
        trace["operators"] = distinct_names(trace["operators"])
        connection.execute("UPDATE runs SET trace = ? WHERE rowid = ?", (json.dumps(trace), row))
