"""The Gymnasium environments. `import bdoa` registers their ids."""

from bdoa.envs.env import BDOAEnv
from bdoa.envs.vector import BDOAVectorEnv
from bdoa.envs.wrappers import OperatorRecords

__all__ = ["BDOAEnv", "BDOAVectorEnv", "OperatorRecords"]
