"""The Gymnasium environments. `import bdoa` registers their ids."""

from bdoa.envs.env import BDOAEnv
from bdoa.envs.vector import BDOAVectorEnv

__all__ = ["BDOAEnv", "BDOAVectorEnv"]
