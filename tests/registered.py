"""The ids that `import bdoa` registers."""

import gymnasium as gym

import bdoa

IDS = [
    name for name, spec in gym.registry.items() if str(spec.entry_point).startswith(bdoa.__name__)
]
