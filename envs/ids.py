"""What to hand to `gym.make` for an id."""

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec


def spec_of(env_id: str) -> EnvSpec | str:
    """Return a registered id's spec. Given the id, Gymnasium calls `BDOAPlus-v0` out of date."""
    return gym.registry.get(env_id.removeprefix("bdoa:"), env_id)
