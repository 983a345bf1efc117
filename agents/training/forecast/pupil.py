"""The forecast as it plays in its training, and an env as one of the loops that it plays."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bdoa.agents.course import Report
from bdoa.agents.environment import make_env
from bdoa.agents.forecast.agent import Forecast
from bdoa.agents.forecast.model import Model
from bdoa.envs.observation import Observation
from bdoa.envs.records import Table
from bdoa.measures import magnitude
from bdoa.problem.protocol import Problem
from bdoa.user.copies import fresh_copy
from bdoa.user.description import Description

# Takes what makes its agent from `n_actions` and `seed`, as the class `UCB` does, and a seed.
Loop = Callable[[Callable[..., Any], int], object]

_AT_RANDOM = 0.02  # the share of steps, so that no action is written off for good
# Times the root of the population, it ends a drawn task. Else large ones would take all the time.
_MOST_WORK = 50_000


class Step(NamedTuple):
    """The chosen action's record, its gain as a share, and the best cost before and after."""

    record: Table
    gain: float
    before: float
    after: float


class Pupil(Forecast):
    """Adds each of its steps to `steps`. If it is `nameless`, it knows no repair."""

    def __init__(
        self, model: Model, steps: list[Step], nameless: bool, seed: int, n_actions: int | None
    ) -> None:
        self._steps, self._nameless = steps, nameless
        super().__init__(model, seed, n_actions=n_actions)

    def select(self, observation: Observation | None = None) -> int:
        action = super().select(observation)
        return self._random_action() if self.rng.random() < _AT_RANDOM else action

    def witness(self, action: int, before: float, after: float) -> None:
        """Note a step of an env, before the next `select` sees it."""
        gain = (before - after) / magnitude(before)
        self._steps.append(Step(self._record(action), gain, before, after))

    def _learn_from(self, action: int, report: Report) -> None:
        record = self._record(action)
        gain = self._forecaster.note(action, report)
        self._steps.append(Step(record, gain, report.before, report.best))

    def _record(self, action: int) -> Table:
        return self._forecaster.recorder.table[action, : self._model.n_inputs].copy()

    def _place_of(self, repair: Description) -> int | None:
        return None if self._nameless else self._model.place_of(repair)


@dataclass
class EnvLoop:
    """An episode of an env. If that is `hidden`, the agent gets the costs alone.

    It then `knows` the env's actions, or only their number. If it is `capped`, a limit on the work
    ends its first play, and the later ones are as long.
    """

    env_id: str
    instance: Problem
    arguments: dict[str, Any]
    hidden: bool = False
    knows: bool = True
    capped: bool = False
    _length: int | None = None

    def __call__(self, learner: Callable[..., Pupil], seed: int) -> None:
        arguments = fresh_copy(self.arguments) | {"instance": self.instance}
        env: Any = make_env(self.env_id, arguments).unwrapped
        agent = learner(n_actions=int(env.action_space.n), nameless=not self.knows)
        if self.knows or not self.hidden:
            agent.bind(env)
        (observation, info), ended = env.reset(seed=seed), False
        search, most_work = env.search, _MOST_WORK * math.sqrt(env.settings.population)
        if self.hidden:
            agent.start(search.swarm.costs)
        while not ended:
            action, before = agent.select(observation), info["best_cost"]
            observation, _, ended, _, info = env.step(action)
            if self.hidden:
                agent.report(action, search.swarm.costs)
            else:
                agent.witness(action, before, info["best_cost"])
            if self.capped and not self._length and (ended or search.work > most_work):
                self._length = search.iteration
            ended = ended or search.iteration == self._length
