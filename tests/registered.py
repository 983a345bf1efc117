"""The ids that `import bdoa` registers. `IDS` are those of set covering."""

import gymnasium as gym

import bdoa

EVERY_ID = [
    name for name, spec in gym.registry.items() if str(spec.entry_point).startswith(bdoa.__name__)
]
IDS = [name for name in EVERY_ID if name != "BDOAKnapsack-v0"]
