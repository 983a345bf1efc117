"""The policies that ship with the package, one `ENV_ID.json` for each env."""

from pathlib import Path

from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import read_policy
from bdoa.agents.policies.policy import Policy

FOLDER = Path(__file__).parent


def pretrained_file(env_id: str) -> Path:
    path = FOLDER / f"{env_id.rpartition(':')[2]}.json"
    if not path.is_file():
        raise ValueError(f"there is no pretrained policy for {env_id}: use `bdoa train`")
    return path


def pretrained_policy(layout: Layout) -> Policy:
    """Return the policy that was trained on these operators and features."""
    reasons = ""
    for path in sorted(FOLDER.glob("*.json")):
        policy = read_policy(path)
        if not (reason := policy.misfit(layout)):
            return policy
        reasons += f" As for that of {path.stem}, {reason}."
    raise ValueError(f"no pretrained policy fits this env: use `bdoa train`.{reasons}")
