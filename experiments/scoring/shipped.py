"""The suites that ship with the package, and which of them a score is on."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from bdoa.agents.environment import make_env
from bdoa.agents.policies.policy import Provenance
from bdoa.agents.provenance import trained_env
from bdoa.checks import check_names
from bdoa.experiments.scoring.suite import read_data
from bdoa.ids import MAIN, RECORDS, Record, bare_id

SHIPPED = Path(__file__).with_name("suites")


def find_suite(name: str | None, env_id: str | None, origins: Sequence[Provenance] = ()) -> Path:
    """Return the suite `NAME-VERSION`, or NAME's newest. Without a name, return the id's default.

    Without an id, it is that of the agents' training, or else the one with that suite.
    """
    record = _record(env_id or _implied_id(origins))
    if name is None:
        return SHIPPED / record.env_id / f"{record.suites[0]}.toml"
    stem, _, number = name.rpartition("-")
    kind = stem if number.isdecimal() else name
    if not (env_id or _versions(record, kind)):
        record = max([record, *RECORDS.values()], key=lambda each: _versions(each, kind)[-1:])
    versions = [f"{kind}-{number}" for number in _versions(record, kind)]
    if versions and name not in (kind, *versions):
        raise ValueError(f"{record.env_id} has no suite {name}: take {versions[-1]}")
    if not versions:
        own = [each.env_id for each in RECORDS.values() if _versions(each, kind)]
        if own:
            raise ValueError(f"{name} is a suite of {' and '.join(own)}, not of {record.env_id}")
        check_names(f"suite of {record.env_id}", [name], record.suites)
    return SHIPPED / record.env_id / f"{versions[-1] if name == kind else name}.toml"


@cache
def shipped_instances() -> dict[str, str]:
    """Return the name of a shipped suite for the fingerprint of each instance that one holds."""
    return {
        instance["fingerprint"]: path.stem
        for path in sorted(Path(__file__).with_name("suites").glob("*/*.toml"))
        for instance in read_data(path)["plan"]["blocks"][0]["instances"]
    }


def _implied_id(origins: Sequence[Provenance]) -> str:
    """A policy runs only with its own operators, which may be those of another id."""
    records = (origin.layout.record for origin in origins if origin.layout)
    return next((each.env_id for each in records if each), trained_env(origins) or MAIN.env_id)


def _record(env_id: str) -> Record:
    if bare_id(env_id) not in RECORDS:
        make_env(env_id, {})  # which names the successor of an id that is gone
    check_names("env", [bare_id(env_id)], [name for name in RECORDS if RECORDS[name].suites])
    return RECORDS[bare_id(env_id)]


def _versions(record: Record, kind: str) -> list[int]:
    parts = (name.rpartition("-") for name in record.suites)
    return sorted(int(number) for stem, _, number in parts if stem == kind)
