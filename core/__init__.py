"""Learned operator selection for binary problems. Importing this registers the environment ids."""

from typing import TYPE_CHECKING, Any

from gymnasium.envs.registration import register

from bdoa.ids import DEFAULT, RECORDS
from bdoa.problem.errors import InstanceError, InstanceWarning
from bdoa.problem.instance import Instance
from bdoa.problem.loading import load

__all__ = ["Instance", "InstanceError", "InstanceWarning", "load", "solve"]
__version__ = "0.3.0"

for _record in RECORDS.values():
    register(
        _record.env_id,
        entry_point="bdoa.envs:BDOAEnv",
        vector_entry_point="bdoa.envs:BDOAVectorEnv",
        kwargs={} if _record is DEFAULT else {"variant": _record.variant},
    )

if TYPE_CHECKING:
    from bdoa.agents.solver import solve
else:

    def __getattr__(name: str) -> Any:
        if name != "solve":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from bdoa.agents.solver import solve  # only now, since it loads Numba

        return solve
