"""A model's view of one search: it keeps the records, and weighs the actions by their forecasts."""

import math

import numpy as np

from bdoa.agents.course import Report
from bdoa.agents.forecast.context import OWN_LOOP, Context, Setting
from bdoa.agents.forecast.gauge import Gauge
from bdoa.agents.forecast.model import Model
from bdoa.agents.forecast.network import OUTPUTS, forecast_rows
from bdoa.agents.forecast.times import Times
from bdoa.envs.observation import Observation
from bdoa.envs.records import Recorder
from bdoa.sealed import Sealed


class Forecaster(Sealed):
    """It follows either an env's observations, or the reports of a user's loop."""

    def __init__(self, model: Model, setting: Setting, times: Times | None = None) -> None:
        places = [option.place for option in setting.options]
        # A context shows each known repair pooled over its actions, in the records' place.
        shown = places if model.features is None else [None] * len(places)
        sizes = len(model.repairs), setting.population
        self.recorder = Recorder(shown, *sizes, setting.features, len(model.further_columns))
        self.logs = np.zeros((OUTPUTS, len(places)))
        self._context = None
        if model.features is not None:
            self._context = Context(self.recorder.book, setting, model.features)
        self._unknown_uses = {action: 0 for action, place in enumerate(places) if place is None}
        self._model, self._times, self._scratch = model, times, model.network.scratch(len(places))
        self._gauge = Gauge()
        self._weights: list[float] = []
        nothing = np.zeros(len(setting.features), np.float32)
        if OWN_LOOP in setting.conditions:
            self.recorder.note(None, nothing)
            self._catch_up(None, nothing)
        else:
            self.follow(nothing)
        self.weights()  # so all kernels are loaded before a clock runs

    def follow(self, observation: Observation) -> None:
        seen, recorder = np.ascontiguousarray(observation, np.float32), self.recorder
        self._catch_up(action := recorder.follow(seen), seen)
        if self._times and action is not None:
            self._times.note(action, recorder.progress)
        elif self._times and not recorder.steps:
            self._times.forget()

    def note(self, action: int, report: Report) -> float:
        """Take in a step of a user's loop, and return its gain as a share in the gauge's terms."""
        seen = self._gauge.read(report)
        self.recorder.note(action, seen)
        self._catch_up(action, seen)
        return float(seen[0])

    def weights(self) -> list[float]:
        """They are worked out once for a step, however many choices are drawn from them."""
        self._weights = self._weights or self._weigh()
        return self._weights

    def _weigh(self) -> list[float]:
        model = self._model
        forecast_rows(model.network, self.recorder.table, self._scratch, self.logs)
        scores = [chance + size for chance, size in zip(*self.logs.tolist(), strict=True)]
        for unknown, count in self._unknown_uses.items():
            scores[unknown] += model.curiosity / (1 + count)
        if self._times:
            scores = [score - time for score, time in zip(scores, self._times.logs(), strict=True)]
        top, power = max(scores), model.sharpness.after(self.recorder.steps)
        return [math.exp(power * (score - top)) for score in scores]

    def _catch_up(self, action: int | None, seen: Observation) -> None:
        self._weights = []
        if action in self._unknown_uses:
            self._unknown_uses[action] += 1
        elif not self.recorder.steps:
            self._unknown_uses = dict.fromkeys(self._unknown_uses, 0)
        if self._context:
            self._context.follow(self.recorder.book, action, seen)
