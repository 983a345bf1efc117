"""An observation that has the same form for any repairs."""

from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.envs.observation import Observation
from bdoa.envs.records import COLUMNS, OURS, SHOWN, Recorder, Table, check_features
from bdoa.user.description import describe


class OperatorRecords(
    gym.ObservationWrapper[Table, Any, Observation], gym.utils.RecordConstructorArgs
):
    """Shows each repair's record in this episode, as a row of numbers in [−1, 1].

    The rows follow the actions, and their columns are the same for any list of repairs. So a
    network that scores one row at a time runs on any list. `forecast` reads the same records.

    Args:
        env: any of ours but `BDOAPlus-v1`, with its own observations.

    Attributes:
        column_names: docs/forecast.md defines them.
    """

    column_names = (
        *COLUMNS,
        *(
            name
            for repair in OURS
            for name in (f"is_{repair.name}", *(f"{repair.name}_{shown}" for shown in SHOWN))
        ),
    )

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        own: Any = env.unwrapped
        operators, features = (getattr(own, f"{of}_names", ()) for of in ("operator", "feature"))
        check_features("OperatorRecords", operators, features, env.observation_space)
        ours = [*map(describe, OURS)]
        places = [ours.index(each) if each in ours else None for each in own.profile.operators]
        self._recorder = Recorder(places, len(OURS), own.profile.population, features)
        self.observation_space = gym.spaces.Box(-1, 1, self._recorder.table.shape, np.float32)

    def observation(self, observation: Observation) -> Table:
        """Follow the episode to the env's `observation`, and return the records."""
        self._recorder.follow(observation)
        return self._recorder.table.copy()
