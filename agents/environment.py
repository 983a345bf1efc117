"""What agents know of an env: how to make one, and what its actions and features mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import gymnasium as gym

from bdoa.envs.ids import spec_of
from bdoa.envs.variants import VARIANTS, Variant
from bdoa.search.repairs.protocol import name_of


class LastStep(NamedTuple):
    action: int
    improvement: float
    success: float | None
    work: float


@dataclass(frozen=True)
class Layout:
    """`shape` is that of the observations as they reach the agent, through any wrappers."""

    operators: tuple[str, ...]
    features: tuple[str, ...]
    shape: tuple[int, ...] | None = field(default=None, compare=False)

    @classmethod
    def of(cls, env: Any) -> "Layout":
        """Return the layout of an env, a Gymnasium vector env or an SB3 `VecEnv`."""
        names = ("operator_names", "feature_names")
        if isinstance(env, gym.Env):
            operators, features = (env.get_wrapper_attr(name) for name in names)
        elif hasattr(env, "unwrapped"):
            operators, features = (env.unwrapped.get_attr(name)[0] for name in names)
        else:
            raise ValueError(f"expected an env, such as gym.make('BDOA-v0'), not {env!r}")
        batched = isinstance(env, gym.vector.VectorEnv)
        space = env.single_observation_space if batched else env.observation_space
        return cls(tuple(operators), tuple(features), space.shape or ())

    @classmethod
    def infer(cls, n_features: int, n_actions: int | None) -> "Layout":
        """Recognise an observation by its length, for an agent that was never shown its env."""
        own = [
            cls._with(variant, tuple(map(name_of, variant.operators)))
            for variant in VARIANTS.values()
        ]
        custom = [
            cls._with(variant, tuple(map(str, range(count))))
            for variant in VARIANTS.values()
            for count in range(1, n_features)
        ]
        for layouts in (own, custom):
            fitting = [
                layout
                for layout in layouts
                if len(layout.features) == n_features and n_actions in (None, len(layout.operators))
            ]
            if len(fitting) == 1:
                return fitting[0]
        raise ValueError(
            f"cannot tell which env gives {n_features} features: call agent.bind(env) first"
        )

    @classmethod
    def _with(cls, variant: Variant, operators: tuple[str, ...]) -> "Layout":
        return cls(operators, variant.observer.feature_names(operators))

    def difference(self, env: "Layout") -> str | None:
        """Say how an env differs from the layout that a policy was trained on, if it does."""
        if self.operators != env.operators:
            trained, here = ", ".join(self.operators), ", ".join(env.operators)
            return f"it was trained with the operators {trained}, and this env has {here}"
        if self.features != env.features:
            unshared = ", ".join(sorted(set(self.features) ^ set(env.features)))
            return f"it was trained with other features ({unshared or 'their order differs'})"
        return None

    def last_step(self, observation: Sequence[float]) -> LastStep | None:
        """Return the step that led to this observation, or None after a reset."""
        if len(observation) != len(self.features):
            raise ValueError(f"expected {len(self.features)} features, not {len(observation)}")
        places = self._places
        flags = [observation[places[f"{name}_last"]] for name in self.operators]
        if not {0.0, 1.0}.issuperset(flags):
            raise ValueError("this agent reads the env's own observations, not normalised ones")
        if 1.0 not in flags:
            return None
        improvement = observation[places["last_improvement"]]
        squashed = observation[places["last_work"]] if "last_work" in places else 0.5
        return LastStep(
            flags.index(1.0),
            improvement,
            observation[places["last_success"]] if "last_success" in places else None,
            squashed / max(1 - squashed, 1e-7),
        )

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.features)}


def make_env(env_id: str, env_kwargs: dict[str, Any]) -> gym.Env[Any, Any]:
    """Call `gym.make`, turning a wrong id or option into a `ValueError`."""
    try:
        env = gym.make(spec_of(env_id), disable_env_checker=True, **env_kwargs)
    except (gym.error.Error, TypeError) as error:
        cause = str(error).partition(" was raised from")[0]
        raise ValueError(f"cannot make the env {env_id}: {cause}") from None
    if not env.has_wrapper_attr("operator_names"):
        raise ValueError(f"{env_id} is not one of bdoa's envs, such as BDOA-v0 and BDOAPlus-v1")
    return env
