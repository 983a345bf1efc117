"""The policies that ship with the package. Each id's record names its own."""

from collections.abc import Sequence
from pathlib import Path

from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import read_policy
from bdoa.agents.policies.policy import Policy
from bdoa.ids import RECORDS, Record, find_record, record_with

FOLDER = Path(__file__).parent
# Each name, and the command that makes such a policy.
SHIPPED = {"pretrained": "bdoa train", "per-instance": "bdoa train --algorithm per-instance"}


def shipped_ids(name: str) -> list[str]:
    return [env_id for env_id, record in RECORDS.items() if name in record.policies]


def pretrained_file(env_id: str, name: str = "pretrained", operators: Sequence[str] = ()) -> Path:
    return _file(record_with(operators) if operators else find_record(env_id), name, env_id)


def pretrained_policy(layout: Layout, name: str = "pretrained") -> Policy:
    """Return the policy that was trained on these operators."""
    return read_policy(_file(layout.record, name, f"the operators {layout.spelt_out}"))


def _file(record: Record | None, name: str, where: str) -> Path:
    if record is None or name not in record.policies:
        raise ValueError(
            f"no {name} policy fits {where}: use `{SHIPPED[name]}`. There is one for the default "
            f"operators of {', '.join(shipped_ids(name))}"
        )
    return FOLDER / record.policies[name]
