"""The Gymnasium environments. `import bdoa` registers their ids."""

from bdoa.envs.env import BDOAEnv

__all__ = ["BDOAEnv"]
