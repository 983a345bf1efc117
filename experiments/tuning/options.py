"""The search space of an agent's options."""

import inspect
import math
from collections.abc import Mapping
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bdoa.agents.bandits.base import Bandit, SearchSpace
from bdoa.agents.specs import NAMES, SCHEMES, agent_files, is_class_spec, split_agent
from bdoa.options import read_options
from bdoa.user.classes import construct, is_ours, load_class

if TYPE_CHECKING:
    from optuna import Trial

_FORM = 'a range such as (0.01, 1.0), or a list of choices such as ["a", "b"]'
_LOGARITHMIC_FROM = 10  # the ratio of a range's ends
_DIGITS = 3  # significant ones, which keep a spec short
_EDGE = 0.1  # of a range, on its own scale


class Range(NamedTuple):
    low: Any
    high: Any

    @property
    def is_logarithmic(self) -> bool:
        return bool(self.low > 0 and self.high >= _LOGARITHMIC_FROM * self.low)

    def suggest(self, trial: "Trial", name: str) -> float:
        if isinstance(self.low, int):
            return trial.suggest_int(name, *self, log=self.is_logarithmic)
        value = trial.suggest_float(name, *self, log=self.is_logarithmic)
        unit = min(abs(value), self.high - self.low) or 1
        rounded = round(value, _DIGITS - 1 - math.floor(math.log10(unit)))
        return float(min(max(rounded, self.low), self.high))

    def edge(self, value: float) -> str | None:
        low, high, at = np.log([*self, value]) if self.is_logarithmic else (*self, value)
        share = (at - low) / (high - low)
        return "lower" if share <= _EDGE else "upper" if share >= 1 - _EDGE else None


class OptionSpace:
    """The specs that `space` makes of `spec`. A `Bandit` adds the options that neither names."""

    trials = 40

    def __init__(self, spec: str, space: Mapping[str, Any]) -> None:
        self._name, text = split_agent(spec)
        self._given = read_options(text)
        factory = load_class(spec) if is_class_spec(spec) else SCHEMES.get(self._name)
        if self._name not in NAMES:
            agent_files(spec, "")  # names an unknown agent
        known = inspect.signature(factory).parameters if factory else {}
        defaults = {name: each.default for name, each in known.items()}
        axes = {name: _axis(name, values, defaults.get(name)) for name, values in space.items()}
        own = self._own_space(factory, {name: axis[0] for name, axis in axes.items()})
        self._axes = {
            name: _axis(name, values, defaults.get(name))
            for name, values in own.items()
            if name not in self._given
        } | axes
        if not self._axes:
            raise ValueError(f"{spec} has no option to tune: give a space, with {_FORM} for each")
        unset = (name for name in self._axes if name not in self._given)
        is_whole = all(defaults.get(name) is not inspect.Parameter.empty for name in unset)
        self.default = spec if is_whole else "uniform"
        self.first = [spec] if is_whole else []

    def extremes(self) -> list[str]:
        """Return specs that take each end and each choice, to be built before any run."""
        places = range(max(map(len, self._axes.values())))
        axes = self._axes.items()
        return [self._spec({name: axis[at % len(axis)] for name, axis in axes}) for at in places]

    def starts(self, ranked: list[str], steps: list[int], traces: object) -> list[dict[str, Any]]:
        return []

    def suggest(self, trial: "Trial") -> str:
        values = {
            name: axis.suggest(trial, name)
            if isinstance(axis, Range)
            else axis[trial.suggest_categorical(name, range(len(axis)))]
            for name, axis in self._axes.items()
        }
        return self._spec(values)

    def edges(self, spec: str) -> dict[str, str]:
        """Say which of a tried spec's values lie near an end of their range."""
        values = read_options(split_agent(spec)[1]) if spec != self.default else {}
        return {
            name: f"{name}={value} lies at the {end} edge of its range, {axis.low} to {axis.high}"
            for name, value in values.items()
            if isinstance(axis := self._axes.get(name), Range) and (end := axis.edge(value))
        }

    def _own_space(self, factory: Any, options: dict[str, Any]) -> SearchSpace:
        kind = factory.func if isinstance(factory, partial) else factory
        if not (isinstance(kind, type) and issubclass(kind, Bandit)):
            return {}
        known, options = inspect.signature(factory).parameters, self._given | options
        if is_ours(kind):  # a credit's own options are not the class's
            options = {name: value for name, value in options.items() if name in known}
        learner = construct(self._name, factory, options)
        space: SearchSpace = learner.search_space()
        if any(each.kind is each.VAR_KEYWORD for each in known.values()):
            return space
        # A subclass need not take the options that it inherits a range for.
        inherited = next(
            each for each in kind.__mro__ if is_ours(each) and issubclass(each, Bandit)
        ).search_space(learner)
        return {name: own for name, own in space.items() if name in known or name not in inherited}

    def _spec(self, values: dict[str, Any]) -> str:
        written = (_written(name, value) for name, value in (self._given | values).items())
        return f"{self._name}:{','.join(written)}"


def _axis(name: str, values: Any, default: object) -> Range | list[Any]:
    if isinstance(values, list) and values:
        return [each.item() if isinstance(each, np.generic) else each for each in values]
    ends = values if isinstance(values, tuple) and len(values) == 2 else [None]
    if not all(not isinstance(end, bool) and isinstance(end, Real) for end in ends):
        raise ValueError(f"the space of {name} must be {_FORM}, not {values!r}")
    if not -math.inf < values[0] < values[1] < math.inf:
        raise ValueError(f"the range of {name} must rise between finite ends, not {values!r}")
    is_whole = all(isinstance(end, Integral) for end in values) and not isinstance(default, float)
    return Range(*map(int if is_whole and values != (0, 1) else float, values))


def _written(name: str, value: object) -> str:
    for text in (f"{name}={value}", f"{name}={value!r}"):
        try:
            if ":" not in text and read_options(text) == {name: value}:
                return text
        except ValueError:  # a comma in plain text
            continue
    raise ValueError(f"a spec cannot hold {name}={value!r}: take numbers, or text without a colon")
