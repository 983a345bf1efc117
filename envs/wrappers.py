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

    Counts and shares of a cost are on a log scale, and counts above 1,000 look alike.

    Columns of this repair:
        used, last: whether it has run, and whether it ran in the last step.
        uses, share, gains: its steps, their share of all, and how many improved the best.
        futile, barren: its steps since the last gain of any repair, and since its own last gain.
        rest, outdated: the steps since it last ran, and how far the best cost has fallen since.
        last_SIGNAL, recent_SIGNAL, usual_SIGNAL: a signal after its last step, and its running
            means over about 4 and about 25 steps. With `_lead`, that value less its mean over the
            repairs that have run, in which one that has rested long counts less.
        is_NAME: whether it is this repair of ours.

    Signals, after a step:
        gained, gain: whether the best cost fell, and by what share.
        excess: how far the population's mean cost lies above the best cost before the step.
        spread, distance: the mean deviation of the population's costs, and `excess` over that.
        diversity, success: the root of the env's `diversity`, and its `last_success`.
        change: that of the mean cost from the step before.

    Columns that are the same in every row, most of them after `search_`:
        steps, stagnant, gains: all steps, those since the last gain, and all gains.
        improvement, latest_gain, least_gain: the fall of the best cost, and two gains' sizes.
        operators, population: the numbers of repairs and of individuals.
        last_SIGNAL, recent_SIGNAL: a signal after the last step, and its running mean.
        the others: the env's own features of the search and the instance.
        NAME_futile, NAME_gains, NAME_usual_excess_lead: those of this repair of ours, or 0 if the
            env lacks it. If it is listed twice, those of the later one.

    Args:
        env: any of ours but `BDOAPlus-v1`, with its own observations.

    Attributes:
        column_names: the names of these columns, in their order.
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
