"""A trained policy as an agent. Needs NumPy alone."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Protocol, Self

import gymnasium as gym
import numpy as np

from bdoa.agents.environment import SAME_WRAPPERS, Layout, range_difference
from bdoa.agents.protocol import Selector
from bdoa.arrays import Floats, Ints
from bdoa.envs.observation import Observation
from bdoa.ids import Record

ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0.0),
}
_STACKING = (
    "For SB3's VecFrameStack, that is "
    "lambda env: FlattenObservation(FrameStackObservation(env, N, padding_type='zero'))"
)


class PolicyNetwork(Protocol):
    """Maps one observation, or a batch, to logits or Q-values and the next recurrent state."""

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of features and of actions."""

    def __call__(self, inputs: Any, state: Any, starts: Any) -> tuple[Floats, Any]: ...


@dataclass(frozen=True, eq=False)
class MLP:
    """Layers of (weights, biases), the weights having one row per output."""

    layers: list[tuple[Floats, Floats]]
    activation: str

    @property
    def shape(self) -> tuple[int, int]:
        return self.layers[0][0].shape[1], len(self.layers[-1][1])

    def __call__(self, inputs: Any, state: Any, starts: Any) -> tuple[Floats, Any]:
        activate = ACTIVATIONS[self.activation]
        for weights, biases in self.layers[:-1]:
            inputs = activate(inputs.dot(weights.T) + biases)
        weights, biases = self.layers[-1]
        return inputs.dot(weights.T) + biases, state


def mean_network(networks: Sequence[MLP]) -> MLP:
    """Return one wide network whose outputs are the mean of these networks'.

    Fits that differ only in their seed make different mistakes, which the mean evens out.
    """
    from scipy.linalg import block_diag

    first, *inner, last = (
        tuple(zip(*layers, strict=True))
        for layers in zip(*(each.layers for each in networks), strict=True)
    )
    layers = [
        (np.vstack(first[0]), np.concatenate(first[1])),
        *((block_diag(*weights), np.concatenate(biases)) for weights, biases in inner),
        (np.hstack(last[0]) / len(networks), np.mean(last[1], axis=0)),
    ]
    return MLP(layers, networks[0].activation)


@dataclass(frozen=True, eq=False)
class Normalization:
    """What SB3's `VecNormalize` does to an observation."""

    mean: Floats
    deviation: Floats
    clip: float

    def __call__(self, observation: Any) -> Floats:
        scaled = (observation - self.mean) / self.deviation
        clipped: Floats = np.minimum(np.maximum(scaled, -self.clip), self.clip)
        return clipped


@dataclass(frozen=True)
class Provenance:
    """Where a trained agent comes from. That of a model from a user's own script is unknown.

    `training` may hold the `command` that repeats it, and under `env` the described arguments.
    """

    env_id: str | None = None
    layout: Layout | None = None
    training: dict[str, Any] = field(default_factory=dict)


class Policy(Selector):
    """Samples from the softmax of a network's outputs, with a random stream of its own.

    It takes the highest output instead if `deterministic`, or if the outputs are `q_values`. A
    `maskable` one obeys the `action_masks` of the env that it is bound to, as MaskablePPO does.
    `input_space` and the names of its `actions` are those of its training, where they are known.
    """

    __described__ = ("deterministic",)  # its files stand for the rest

    def __init__(
        self,
        network: PolicyNetwork,
        normalization: Normalization | None,
        origin: Provenance,
        *,
        q_values: bool = False,
        maskable: bool = False,
        input_shape: tuple[int, ...] | None = None,
        input_space: gym.spaces.Box | None = None,
        actions: tuple[str, ...] = (),
    ) -> None:
        self.network = network
        self.normalization = normalization
        self.origin = origin
        self.q_values = q_values
        self.deterministic = bool(origin.training.get("deterministic"))
        self._maskable = maskable
        self.input_shape = input_shape or network.shape[:1]
        self.input_space, self._actions = input_space, actions
        self._masks: Callable[[], Any] | None = None
        super().__init__(network.shape[1])

    def misfit(self, layout: Layout) -> str | None:
        """Say why the policy cannot run in an env of this layout, if it cannot."""
        if self.origin.layout and (reason := self.origin.layout.difference(layout)):
            return reason
        shape = (len(layout.features),) if layout.space is None else layout.space.shape
        if (self.input_shape, self.n_actions) != (shape, len(layout.actions)):
            reason = (
                f"it takes observations of the shape {self.input_shape} and has {self.n_actions} "
                f"actions, and this env has {shape} and {len(layout.actions)}"
            )
            stacked = self.network.shape[0] % len(layout.features) == 0
            return f"{reason}. {SAME_WRAPPERS}. {_STACKING}" if stacked else reason
        if self._actions not in ((), layout.actions):
            trained, here = ", ".join(self._actions), ", ".join(layout.actions)
            return f"it was trained with the actions {trained}, and this env has {here}"
        return range_difference(self.input_space, layout.space)

    def suits(self, record: Record) -> bool:
        """Tell whether it may be for an id's own operators, perhaps with stacked observations."""
        layout, (features, actions) = Layout.of_record(record), self.network.shape
        sized = actions == len(layout.operators) and features % len(layout.features) == 0
        is_named_alike = self._actions in ((), layout.actions)
        return sized and is_named_alike and self.origin.layout in (None, layout)

    def bind(self, env: Any) -> Self:
        super().bind(env)
        self._masks = None
        if self._maskable and isinstance(env, gym.Env):
            if env.has_wrapper_attr("action_masks"):
                self._masks = env.get_wrapper_attr("action_masks")
            else:
                warnings.warn("this env has no action_masks for a maskable model", stacklevel=2)
        if self.normalization and getattr(env, "norm_obs", False):
            raise ValueError("the policy normalises for itself: leave VecNormalize out")
        if _has_blank_statistics(env):
            raise ValueError(
                "this NormalizeObservation lacks the statistics of the training: give it that "
                "one's obs_rms, and set update_running_mean to False"
            )
        return self

    def attach(self, layout: Layout) -> None:
        if reason := self.misfit(layout):
            source = f" for {self.origin.env_id}" if self.origin.env_id else ""
            raise ValueError(f"the policy{source} does not fit this env: {reason}")

    def forget(self) -> None:
        self._state = None

    def outputs(self, observation: Any) -> Floats:
        """Return the logits or Q-values. A recurrent policy answers as at an episode's start."""
        return self._forward(observation, None, None)[0]

    def probabilities(self, observation: Any) -> Floats:
        """Return the action probabilities for one observation or a batch."""
        outputs = self.outputs(observation)
        if self.q_values:
            weights = np.eye(self.n_actions)[outputs.argmax(axis=-1)]
        else:
            weights = np.exp(outputs - outputs.max(axis=-1, keepdims=True))
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def select(self, observation: Observation | None = None) -> int:
        if observation is None:
            raise ValueError("a policy needs an observation")
        outputs, self._state = self._forward(observation, self._state, None)
        if self._masks:
            outputs = _masked(outputs, self._masks())
        return self._choose(outputs.tolist(), self.deterministic)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
        action_masks: Any = None,
    ) -> tuple[Ints, Any]:
        """Choose as SB3's `predict` does, from the env's own, unnormalised observations."""
        outputs, state = self._forward(observation, state, episode_start)
        if action_masks is not None:
            outputs = _masked(outputs, action_masks)
        greedy = deterministic or self.deterministic
        actions = [self._choose(row, greedy) for row in np.atleast_2d(outputs).tolist()]
        return np.array(actions).reshape(outputs.shape[:-1]), state

    def _forward(self, observation: Any, state: Any, starts: Any) -> tuple[Floats, Any]:
        given, shape = np.asarray(observation), self.input_shape
        if shape not in (given.shape, given.shape[1:]):
            raise ValueError(f"the policy takes features in the shape {shape}, not {given.shape}")
        inputs = given.reshape(*given.shape[: -len(shape)], self.network.shape[0])
        if self.normalization:
            inputs = self.normalization(inputs)
        return self.network(inputs, state, starts)

    def _choose(self, outputs: list[float], greedy: bool) -> int:
        top = max(outputs)
        if greedy or self.q_values:
            return outputs.index(top)
        cumulative = list(accumulate([math.exp(output - top) for output in outputs]))
        return self.rng.choices(range(len(outputs)), cum_weights=cumulative)[0]


def _has_blank_statistics(env: object) -> bool:
    while isinstance(env, gym.Wrapper):
        if isinstance(env, gym.wrappers.NormalizeObservation) and env.obs_rms.count < 1:
            return True
        env = env.env
    return False


def _masked(outputs: Floats, allowed: Any) -> Floats:
    return np.where(np.reshape(allowed, outputs.shape), outputs, -1e8)  # as in sb3-contrib
