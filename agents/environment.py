"""What agents know of an env: how to make one, and what its actions and features mean."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from bdoa.checks import check_choice
from bdoa.envs.observers.plus_v1 import total_improvement
from bdoa.envs.variants import VARIANTS
from bdoa.ids import RECORDS, Record, record_with
from bdoa.problem.errors import listed
from bdoa.problem.sources import example_of
from bdoa.search.repairs.protocol import distinct_names
from bdoa.user.classes import is_ours
from bdoa.user.description import Description, agree, as_text, describe, holds_users_code

Wrap = Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]]

SAME_WRAPPERS = "Give the env the wrappers of the training (`wrappers=[...]` in evaluate and score)"
OTHER_ACTIONS = "a wrapper gives this env an action space of its own"
_ROUNDING = 1e-6  # of a difference between features, which have single precision
_WRAPPER_FORM = "a wrapper is a function from a Gymnasium env to one, not for SB3's VecEnv"


class LastStep(NamedTuple):
    action: int
    improvement: float
    success: float


@dataclass(frozen=True)
class Layout:
    """The names of an env's operators and features.

    Attributes:
        space: that of the observations as they reach the agent, through any wrappers.
        described: the description of each operator, where more than its name is known.
        wrapped_actions: see `actions`. None stands for the operators.
    """

    operators: tuple[str, ...]
    features: tuple[str, ...]
    space: gym.Space[Any] | None = field(default=None, compare=False)
    described: Sequence[Description] = field(default=(), compare=False)
    wrapped_actions: tuple[str, ...] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, env: Any) -> "Layout":
        """Return the layout of an env, a Gymnasium vector env or an SB3 `VecEnv`."""
        names = ("operator_names", "feature_names", "profile")
        named, features, profile = (attributes_of(env, name)[0] for name in names)
        prefix = "single_" * isinstance(env, gym.vector.VectorEnv)
        space, choices = (getattr(env, f"{prefix}{of}_space") for of in ("observation", "action"))
        if tuple(named) == profile.names:  # and so not a wrapper's own
            named = getattr(choices, "operator_names", ())
        count = int(choices.n) if counts_from_zero(choices) else 0
        actions = tuple(named if len(named) == count else map(str, range(count)))
        return cls(profile.names, tuple(features), space, profile.operators, actions)

    @classmethod
    def infer(cls, observation: Sequence[float], n_actions: int | None) -> "Layout":
        """Recognise an observation by its length, for an agent that was never shown its env."""
        n_features = len(observation)
        own = {cls.of_record(record) for record in RECORDS.values()}
        custom = {
            cls.of_record(record, tuple(map(str, range(count))))
            for record in RECORDS.values()
            for count in range(1, n_features)
            if record.format is None and not record.is_detailed
        }
        for layouts in (own, custom):
            fitting = [
                layout
                for layout in layouts
                if n_actions in (None, len(layout.operators)) and layout.could_give(observation)
            ]
            if len(fitting) == 1:
                return fitting[0]
        raise ValueError(
            f"cannot tell which env gives {n_features} features: call agent.bind(env) first"
        )

    @classmethod
    def of_record(cls, record: Record, operators: tuple[str, ...] = ()) -> "Layout":
        """Return the layout of an id, with its own operators or with these."""
        variant, names = VARIANTS[record.variant], operators or record.names
        own = () if operators else describe(list(variant.read_operators(None)))
        features = variant.features_for([example_of(record.instance)])
        return cls(names, variant.observer.feature_names(names, features), described=own)

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> "Layout":
        """Return the layout that a policy's file records. In an older one, names may recur."""
        layout = cls(tuple(map(str, stored["operators"])), tuple(map(str, stored["features"])))
        for record in RECORDS.values():
            if cls.of_record(record, layout.operators) == layout:
                layout = cls.of_record(record, distinct_names(layout.operators))
        arguments = dict(stored["training"]).get("env", {})
        return replace(layout, described=arguments.get("operators", ()))

    def could_give(self, observation: Sequence[float]) -> bool:
        """Envs whose observations are equally long differ in the places of a reset's 0s."""
        if len(observation) != len(self.features):
            return False
        seen = dict(zip(self.features, observation, strict=True))
        unused = (f"{name}_{kind}" for name in self.operators for kind in ("reward", "level"))
        is_reset = seen["progress"] == 0 and "cover_share" in seen
        return seen.get("items") != 0 and not (is_reset and any(map(seen.get, unused)))

    @property
    def actions(self) -> tuple[str, ...]:
        """The names of the actions in the agent's action space, if that is `Discrete`.

        A wrapper's own space has numbers, unless that wrapper has `operator_names` too.
        """
        return self.operators if self.wrapped_actions is None else self.wrapped_actions

    def action_of(self, operator: str | int) -> int:
        """Return the action of this name or index."""
        names = self.actions
        if operator in self.operators and operator not in names:
            raise ValueError(f"{OTHER_ACTIONS}, so {operator} is none of {', '.join(names)}")
        if isinstance(operator, str) and (operator in names or not operator.isdecimal()):
            check_choice("the operator", operator, names)
            return names.index(operator)
        if int(operator) >= len(names):
            raise ValueError(f"the operator must be in 0..{len(names) - 1}, not {operator}")
        return int(operator)

    @property
    def record(self) -> Record | None:
        """That of the id whose operators these are, at any constants. A user's class is not one."""
        record = record_with(self.operators)
        ours = Layout.of_record(record).described if record else ()
        pairs = zip(ours, self.described, strict=False)
        is_foreign = any(holds_users_code(it) or it["class"] != own["class"] for own, it in pairs)
        return None if is_foreign else record

    def difference(self, env: "Layout") -> str | None:
        """Say how an env differs from the layout that a policy was trained on, if it does."""
        if self.operators != env.operators:
            trained, here = ", ".join(self.operators), ", ".join(env.operators)
            return f"it was trained with the operators {trained}, and this env has {here}"
        if env.actions != env.operators:
            return f"it chooses among the operators, and {OTHER_ACTIONS}"
        if self.features != env.features:
            unshared = listed(sorted(set(self.features) ^ set(env.features)))
            return f"it was trained with other features ({unshared or 'their order differs'})"
        for name, own, there in zip(self.operators, self.described, env.described, strict=False):
            if not agree(own, there):
                return f"its {name} is {as_text(own)}, and this env's is {as_text(there)}"
        # A policy that records only names is taken to be for our operators of those names.
        if not self.described and self.record and not env.record:
            return f"it was trained with bdoa's operators, and this env has {env.spelt_out}"
        return None

    @property
    def spelt_out(self) -> str:
        return ", ".join([*map(as_text, self.described)] or self.operators)

    def last_step(
        self, observation: Sequence[float], before: Sequence[float] | None = None
    ) -> LastStep | None:
        """Return the step that led to this observation, or None after a reset.

        If a wrapper has taken several steps since the observation `before`, all their gains count.
        """
        if len(observation) != len(self.features):
            raise ValueError(f"expected {len(self.features)} features, not {len(observation)}")
        places = self._places
        flags = [observation[places[f"{name}_last"]] for name in self.operators]
        if not {0.0, 1.0}.issuperset(flags):
            raise ValueError("this agent reads the env's own observations, not normalised ones")
        if 1.0 not in flags:
            return None
        improvement = observation[places["last_improvement"]]
        total = self._total(observation) - self._total(before or observation)
        improvement = total if total > improvement + _ROUNDING else improvement
        return LastStep(flags.index(1.0), improvement, observation[places["last_success"]])

    def _total(self, observation: Sequence[float]) -> float:
        if "total_gain" in (places := self._places):
            return total_improvement(observation[places["total_gain"]])
        return observation[places["total_improvement"]]

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.features)}


def attributes_of(env: Any, name: str) -> list[Any]:
    """Return an attribute of an env, or of each one in a vector env."""
    if isinstance(env, gym.Env):
        return [env.get_wrapper_attr(name)]
    if not hasattr(env, "unwrapped"):
        raise ValueError(f"expected an env, such as gym.make('BDOA-v0'), not {env!r}")
    return list(env.unwrapped.get_attr(name))


def counts_from_zero(space: gym.Space[Any]) -> bool:
    return isinstance(space, gym.spaces.Discrete) and not space.start


def has_users_wrappers(env: Any) -> bool:
    """Ours do not count, nor those that `gym.make` adds."""
    is_usual = is_ours(env) or type(env).__module__ == "gymnasium.wrappers.common"
    return not is_usual or (isinstance(env, gym.Wrapper) and has_users_wrappers(env.env))


def has_own_range(space: gym.spaces.Box) -> bool:
    """Tell whether observations lie in [0, 1], as the envs' own do."""
    return bool((space.low == 0).all() and (space.high == 1).all())


def range_difference(trained: gym.Space[Any] | None, here: gym.Space[Any] | None) -> str | None:
    """Say how the range of a model's observations differs from an env's, if it is known to."""
    if not (isinstance(trained, gym.spaces.Box) and isinstance(here, gym.spaces.Box)):
        return None
    if np.array_equal(trained.low, here.low) and np.array_equal(trained.high, here.high):
        return None
    ranges = [f"[{space.low.min():g}, {space.high.max():g}]" for space in (trained, here)]
    return (
        f"it was trained on observations in {ranges[0]}, and this env's are in {ranges[1]}. "
        f"{SAME_WRAPPERS}, with their state, such as the statistics of NormalizeObservation"
    )


def make_env(
    env_id: str, env_kwargs: dict[str, Any], wrappers: Sequence[Wrap] = ()
) -> gym.Env[Any, Any]:
    """Call `gym.make`, turning a wrong id or option into a `ValueError`."""
    try:
        env = gym.make(env_id, disable_env_checker=True, **env_kwargs)
    except (gym.error.Error, TypeError) as error:
        cause = str(error).partition(" was raised from")[0]
        raise ValueError(f"cannot make the env {env_id}: {cause}") from None
    if not env.has_wrapper_attr("operator_names"):
        raise ValueError(f"{env_id} is not one of bdoa's envs, which are {', '.join(RECORDS)}")
    for wrap in wrappers:
        try:
            env = wrap(env)
        except (TypeError, AttributeError, AssertionError) as error:
            raise ValueError(f"{_WRAPPER_FORM}, and {wrap!r} failed: {error}") from error
        if not isinstance(env, gym.Env):
            raise ValueError(f"{_WRAPPER_FORM}, and {wrap!r} returned {env!r}")
    return env
