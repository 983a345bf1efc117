"""Set covering with learned operator selection. Importing this registers the environment ids."""

from gymnasium.envs.registration import register

from bdoa.problem.errors import InstanceError, InstanceWarning
from bdoa.problem.instance import Instance
from bdoa.problem.loading import load

__all__ = ["Instance", "InstanceError", "InstanceWarning", "load"]
__version__ = "0.2.0"

register("BDOA-v0", entry_point="bdoa.envs:BDOAEnv", vector_entry_point="bdoa.envs:BDOAVectorEnv")
register(
    "BDOAPlus-v0",
    entry_point="bdoa.envs:BDOAEnv",
    vector_entry_point="bdoa.envs:BDOAVectorEnv",
    kwargs={"variant": "plus"},
)
register(
    "BDOAPlus-v1",
    entry_point="bdoa.envs:BDOAEnv",
    vector_entry_point="bdoa.envs:BDOAVectorEnv",
    kwargs={"variant": "plus-v1"},
)
