"""The agent `forecast`."""

import math
import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from bdoa.agents.environment import OTHER_ACTIONS, Layout, attributes_of
from bdoa.agents.forecast.model import FILE, SHIPPED_FILE, Model, read_model
from bdoa.agents.forecast.network import OUTPUTS, forecast_rows
from bdoa.agents.forecast.times import Times
from bdoa.agents.policies.policy import Provenance
from bdoa.agents.protocol import Selector
from bdoa.arrays import Floats
from bdoa.envs.observation import Observation
from bdoa.envs.records import Recorder, check_features
from bdoa.files import path_of
from bdoa.sealed import Sealed
from bdoa.user.description import Description, as_text

_USUAL_POPULATION = 10
# Over one more than its uses, this is added to the log of an unknown repair's forecast. Most of
# those in training are poor, so a good one would else wait long for its first try.
_CURIOSITY = 0.4


class Forecasts(NamedTuple):
    """What `Forecast` expected of each repair, in the order of the actions.

    Attributes:
        chances: that the step improves the best cover.
        sizes: the mean improvement if it does, in per cent of the best cost.
        probabilities: with which the agent then drew its action.
    """

    chances: Floats
    sizes: Floats
    probabilities: Floats


class Forecaster(Sealed):
    """A model's view of one episode. `places` are those of the repairs in the model's list."""

    def __init__(
        self,
        model: Model,
        places: Sequence[int | None],
        population: int,
        features: Sequence[str],
        times: Times | None = None,
    ) -> None:
        self.recorder = Recorder(places, len(model.repairs), population, features)
        self.logs = np.zeros((OUTPUTS, len(places)))
        self.sharpness, self.curiosity = model.sharpness, _CURIOSITY
        self._unknown_uses = {action: 0 for action, place in enumerate(places) if place is None}
        self._model, self._times, self._scratch = model, times, model.network.scratch(len(places))
        forecast_rows(model.network, self.recorder.table, self._scratch, self.logs)  # loads it

    def weigh(self, observation: Observation) -> list[float]:
        """Follow the episode to this observation, and return the weight of each action."""
        recorder, times, uses = self.recorder, self._times, self._unknown_uses
        if (action := recorder.follow(observation)) is not None:
            if action in uses:
                uses[action] += 1
            if times:
                times.note(action, recorder.progress)
        elif not recorder.steps:
            uses.update(dict.fromkeys(uses, 0))
            if times:
                times.forget()
        forecast_rows(self._model.network, recorder.table, self._scratch, self.logs)
        scores = [chance + size for chance, size in zip(*self.logs.tolist(), strict=True)]
        for unknown, count in uses.items():
            scores[unknown] += self.curiosity / (1 + count)
        if times:
            scores = [score - time for score, time in zip(scores, times.logs(), strict=True)]
        top, power = max(scores), self.sharpness.after(recorder.steps)
        return [math.exp(power * (score - top)) for score in scores]


class Forecast(Selector):
    """Forecasts each repair's next gain from its record, and draws in proportion to a power of it.

    One trained network reads every repair's record, so the env may have any repairs in any order.
    It knows ours by their code and constants, and judges others by their record alone. Under a time
    limit it divides each forecast by the repair's time. It is for all ids but `BDOAPlus-v1`.

    Args:
        path: a run folder of `bdoa train --algorithm forecast`, or its `forecast.json`. By default
            it has the shipped weights.
        seed: fixes its draws.

    Attributes:
        known: the names of the env's repairs that it knows.
    """

    __described__ = ("digest",)

    def __init__(self, path: str | os.PathLike[str] | None = None, seed: int | None = None) -> None:
        file = SHIPPED_FILE if path is None else path_of(os.fspath(path))
        self._model = read_model(file / FILE if file.is_dir() else file)
        self._places: list[int | None] = []
        self._population = _USUAL_POPULATION
        self._times: Times | None = None
        super().__init__(seed=seed)

    @property
    def forecasts(self) -> Forecasts:
        """Those behind its latest choice. In a vector env, they are of the first env."""
        if not self._weights:
            raise ValueError("there are no forecasts before the agent's first choice in an episode")
        chances, sizes = np.exp(self._forecaster.logs)
        return Forecasts(chances, sizes, np.divide(self._weights, sum(self._weights)))

    @property
    def origin(self) -> Provenance:
        """The env that it was trained on, and how."""
        return Provenance(self._model.env_id, training=self._model.training)

    @property
    def digest(self) -> str:
        """A hash of all that decides its choices, wherever its file lies."""
        return self._model.digest

    @property
    def known(self) -> tuple[str, ...]:
        pairs = zip(self.operator_names, self._places, strict=True)
        return tuple(name for name, place in pairs if place is not None)

    def bind(self, env: Any) -> Self:
        self._bound = True
        self.attach(Layout.of(env))  # which refuses an env whose operators are no repairs
        profile, *others = attributes_of(env, "profile")
        if any(other != profile for other in others):
            raise ValueError("forecast needs the same repairs and settings in each env of a vector")
        self._places = [self._place_of(repair) for repair in profile.operators]
        self._population = profile.population
        self._times = Times(profile) if profile.has_time_limit else None
        return super().bind(env)

    def attach(self, layout: Layout) -> None:
        check_features("forecast", layout.operators, layout.features, layout.space)
        if layout.actions != layout.operators:
            raise ValueError(f"forecast chooses among the repairs, and {OTHER_ACTIONS}")
        self._features = layout.features
        super().attach(layout)
        if not self._bound:
            self._places = [None] * self.n_actions
            warnings.warn(
                "forecast has not met its env, so it knows none of the repairs and no time limit: "
                "call agent.bind(env) first, as make_agent does",
                stacklevel=4,
            )

    def forget(self) -> None:
        self._weights: list[float] = []
        if self._places:
            env = self._places, self._population, self._features, self._times
            self._forecaster = Forecaster(self._model, *env)
        if self._times:
            self._times.forget()

    def select(self, observation: Observation | None = None) -> int:
        if observation is None or not self._places:
            raise ValueError("forecast needs an observation, of the env given to `bind`")
        self._weights = self._forecaster.weigh(observation)
        return self.rng.choices(range(self.n_actions), self._weights)[0]

    def _place_of(self, repair: Description) -> int | None:
        place = self._model.place_of(repair)
        texts = (each if isinstance(each, str) else as_text(each) for each in self._model.repairs)
        kin = " and ".join(each for each in texts if each.startswith(f"{repair['class']}("))
        if place is None and kin:
            edited = " as its code was in the training" * (as_text(repair) in kin)
            message = f"forecast knows {kin}{edited}, so {as_text(repair)} counts as unknown"
            warnings.warn(message, stacklevel=2)
        return place
