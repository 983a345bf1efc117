"""The agent `forecast`."""

import os
import warnings
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from bdoa.agents.course import Report
from bdoa.agents.environment import OTHER_ACTIONS, Layout, attributes_of
from bdoa.agents.forecast import gauge
from bdoa.agents.forecast.context import OWN_LOOP, TAKES_EQUAL, Option, Setting
from bdoa.agents.forecast.forecaster import Forecaster
from bdoa.agents.forecast.model import FILE, SHIPPED_FILE, Model, read_model
from bdoa.agents.forecast.times import Times
from bdoa.agents.policies.policy import Provenance
from bdoa.agents.protocol import Selector
from bdoa.arrays import Floats
from bdoa.envs.observation import Observation
from bdoa.envs.records import check_features
from bdoa.files import path_of
from bdoa.user.description import Description, as_text

_USUAL_POPULATION = 10
_BY_REPORTS = "in a loop of your own, call start(costs) and then report(action, costs)"


class Forecasts(NamedTuple):
    """What `Forecast` expected of each action.

    Attributes:
        chances: that the step improves the best solution.
        sizes: the mean improvement if it does, in per cent of the best cost. In a loop of your
            own, 5 stands for the usual distance of a candidate from the best.
        probabilities: with which the agent then drew its action.
    """

    chances: Floats
    sizes: Floats
    probabilities: Floats


class Forecast(Selector):
    """Forecasts each action's next gain from its record, and draws in proportion to a power of it.

    One trained network reads every action's record, so there may be any actions in any order. It
    knows our repairs by their code and constants, and judges others by their record alone. Under a
    time limit it divides each forecast by the action's time. It is for all ids but `BDOAPlus-v1`,
    and for a loop of your own, where it learns through `start` and `report`.

    Args:
        path: a run folder of `bdoa train --algorithm forecast`, or its `forecast.json`. By default
            it has the shipped weights.
        seed: fixes its draws.
        n_actions: their number in a loop of your own. If you trained it on as many, it takes them
            for those, in the same order.

    Attributes:
        known: the names of the env's actions whose repairs it knows.
    """

    __described__ = ("digest",)
    _setting: Setting | None = None
    _times: Times | None = None

    def __init__(
        self,
        path: str | os.PathLike[str] | Model | None = None,
        seed: int | None = None,
        *,
        n_actions: int | None = None,
    ) -> None:
        if isinstance(path, int | np.integer):
            raise ValueError(f"the first argument of Forecast is a path: write n_actions={path}")
        if not isinstance(path, Model):
            file = SHIPPED_FILE if path is None else path_of(os.fspath(path))
            path = read_model(file / FILE if file.is_dir() else file)
        self._model = path
        super().__init__(n_actions, seed)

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
        options = self._setting.options if self._setting else ()
        pairs = zip(self.operator_names, options, strict=True)
        return tuple(name for name, option in pairs if option.place is not None)

    def bind(self, env: Any) -> Self:
        self._bound = True
        self.attach(layout := Layout.of(env))  # which refuses an env whose operators are no repairs
        profile, *others = attributes_of(env, "profile")
        if any(other != profile for other in others):
            raise ValueError("forecast needs the same repairs and settings in each env of a vector")
        options = self._model.options_for(profile, self._place_of)
        conditions = (profile.metaheuristic, *[TAKES_EQUAL] * profile.takes_equal)
        self._setting = Setting(options, profile.population, layout.features, conditions)
        self._times = Times(profile) if profile.has_time_limit else None
        return super().bind(env)

    def attach(self, layout: Layout) -> None:
        check_features("forecast", layout.operators, layout.features, layout.space)
        if layout.actions != layout.operators:
            raise ValueError(f"forecast chooses among the repairs, and {OTHER_ACTIONS}")
        super().attach(layout)
        if not self._bound:
            self._setting = Setting(self._unknown(), _USUAL_POPULATION, layout.features)
            warnings.warn(
                "forecast has not met its env, so it knows none of the repairs and no time limit: "
                "call agent.bind(env) first, as make_agent does",
                stacklevel=4,
            )

    def forget(self) -> None:
        self._weights: list[float] = []
        self._course = None
        if self._setting:
            self._forecaster = Forecaster(self._model, self._setting, self._times)

    def start(self, costs: ArrayLike) -> None:
        self._count()
        super().start(costs)
        options = self._setting.options if self._setting else self._model.options
        if len(options) != self.n_actions:
            if options:
                counts = f"{len(options)} actions, so these {self.n_actions}"
                warnings.warn(f"forecast was trained on {counts} count as unknown", stacklevel=2)
            options = self._unknown()
        setting = Setting(options, np.size(costs), gauge.FEATURES, (OWN_LOOP,))
        self._forecaster = Forecaster(self._model, setting)

    def select(self, observation: Observation | None = None) -> int:
        if not self._course:
            if observation is None or not self._setting:
                needs = "forecast needs an observation, of the env given to `bind`"
                raise ValueError(f"{needs}. Or, {_BY_REPORTS}")
            self._forecaster.follow(observation)
        self._weights = self._forecaster.weights()
        return self.rng.choices(range(self.n_actions), self._weights)[0]

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        """In an env this does nothing, since the next observation tells more. Else it refuses."""
        if self._course or not self._setting:
            raise ValueError(f"forecast cannot learn from a reward alone: {_BY_REPORTS}")

    def _learn_from(self, action: int, report: Report) -> None:
        self._forecaster.note(action, report)

    def _unknown(self) -> tuple[Option, ...]:
        return tuple(Option(None, action) for action in range(self.n_actions))

    def _place_of(self, repair: Description) -> int | None:
        place = self._model.place_of(repair)
        if place is not None or not isinstance(repair, dict):
            return place
        texts = (each if isinstance(each, str) else as_text(each) for each in self._model.repairs)
        if alike := " and ".join(e for e in texts if e.startswith(f"{repair['class']}(")):
            edited = " as its code was in the training" * (as_text(repair) in alike)
            message = f"forecast knows {alike}{edited}, so {as_text(repair)} counts as unknown"
            warnings.warn(message, stacklevel=2)
        return None
