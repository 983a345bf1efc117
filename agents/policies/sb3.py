"""The models of SB3 and sb3-contrib as policies. Needs the extra `sb3`."""

import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from bdoa.agents.environment import (
    SAME_WRAPPERS,
    Layout,
    counts_from_zero,
    has_own_range,
    has_users_wrappers,
)
from bdoa.agents.policies.policy import MLP, Normalization, Policy, Provenance
from bdoa.agents.policies.statistics import normalizers_of, statistics_of, was_normalized
from bdoa.agents.policies.zips import RECORD, is_ars, recorded_statistics
from bdoa.arrays import Floats
from bdoa.user.classes import is_ours
from bdoa.user.streams import borrowed_streams

try:
    import torch
    from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
    from stable_baselines3.common.save_util import load_from_zip_file
    from stable_baselines3.common.torch_layers import FlattenExtractor
    from stable_baselines3.dqn.policies import DQNPolicy
except ImportError as error:
    raise ImportError(
        "training and SB3's zips need the extra `sb3`: "
        f'run pip install ".[sb3]" in a clone of bdoa ({error})'
    ) from error

ACTIVATION_LAYERS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}
# Acting needs none of them, and they are often functions of a script that is not here.
_SCHEDULES = ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "exploration_schedule")


def read_model(path: Path, statistics: Mapping[str, Any] | None) -> Policy:
    """Rebuild a zip's network alone, which serves every algorithm and needs no replay buffer."""
    try:
        attributes, weights, _ = load_from_zip_file(
            path, custom_objects=dict.fromkeys(_SCHEDULES), device="cpu"
        )
        assert attributes is not None
        kind, options = attributes["policy_class"], dict(attributes["policy_kwargs"])
        if not is_ars(attributes):
            options["lr_schedule"] = lambda _: 0.0
        with borrowed_streams():
            network = kind(attributes["observation_space"], attributes["action_space"], **options)
        network.load_state_dict(weights["policy"])
    except ImportError as error:
        raise ImportError(f"{path} needs a module that cannot be imported: {error}") from None
    except (KeyError, TypeError, RuntimeError) as error:
        raise ValueError(f"cannot rebuild {path} ({error!r}): load it for run_episode") from None
    return _policy(network, attributes, statistics)


def is_supported(network: Any) -> bool:
    heads = ("get_distribution", "q_net", "quantile_net", "action_net")
    is_known = isinstance(network, BasePolicy) and any(hasattr(network, name) for name in heads)
    return is_known and counts_from_zero(network.action_space)


def check_wrappers(model: Any, env: Any) -> None:
    """Refuse a bare env for a model whose own env has a wrapper that no space would show."""
    if env is None or has_users_wrappers(env) or env.observation_space != model.observation_space:
        return
    trained = model.get_env()
    inner = getattr(trained and trained.unwrapped, "envs", [None])[0]
    while isinstance(inner, gym.Wrapper):
        if isinstance(inner, gym.ObservationWrapper | gym.ActionWrapper) and not is_ours(inner):
            raise ValueError(f"the model was trained under {type(inner).__name__}. {SAME_WRAPPERS}")
        inner = inner.env


def as_policy(model: Any) -> Policy:
    """Return a model as it is now, with the normalisation under which it was trained."""
    normalizer = next(iter(normalizers_of(model)), model.get_vec_normalize_env())
    return _policy(model.policy, vars(model), normalizer and statistics_of(normalizer))


def check_statistics(model: Any, env: Any) -> None:
    """Refuse a model that was loaded without the `VecNormalize` of its training."""
    if model.get_vec_normalize_env():
        return
    attributes = vars(model)
    needed = recorded_statistics(attributes) is None and was_normalized(attributes)
    advice = (
        "trained under VecNormalize, and has no statistics: load it with "
        "env=VecNormalize.load(FILE, envs), or use load_policy(ZIP, statistics=FILE)"
    )
    if needed and not _transforms_observations(env):
        raise ValueError(f"the model was {advice}")
    if needed or (needed is None and not hasattr(model, "replay_buffer")):  # any DQN may seem so
        warnings.warn(f"the model seems to have been {advice}", stacklevel=4)


def _transforms_observations(env: Any) -> bool:
    while isinstance(env, gym.Wrapper) and not isinstance(env, gym.ObservationWrapper):
        env = env.env
    return isinstance(env, gym.ObservationWrapper)


def _policy(
    network: Any, attributes: Mapping[str, Any], statistics: Mapping[str, Any] | None
) -> Policy:
    if not is_supported(network):
        raise ValueError(
            "the model was not trained on the Discrete actions of bdoa's envs: if a wrapper gave "
            "it others, load the model and pass that"
        )
    if not isinstance(space := network.observation_space, gym.spaces.Box):
        raise ValueError(f"a model's observations must be a Box, not a {type(space).__name__}")
    if statistics is None:
        statistics = recorded_statistics(attributes) or {}
    normalization = None
    if moments := statistics.get("obs_rms"):
        if (shape := np.shape(moments["mean"])) != space.shape:
            raise ValueError(
                f"the statistics have the shape {shape}, and the model takes {space.shape}. If "
                "VecNormalize was not the last wrapper, wrap the env as in training, and load "
                "the model with statistics=none"
            )
        deviation = np.sqrt(np.ravel(moments["var"]) + statistics["epsilon"])
        normalization = Normalization(np.ravel(moments["mean"]), deviation, statistics["clip"])
    origin = Provenance()
    if record := attributes.get(RECORD):
        origin = Provenance(record["env_id"], Layout.read(record), record["training"])
    # Under `VecNormalize` a model keeps the env's space, whatever range its observations had.
    rescaled_outside = normalization is None and was_normalized(attributes) is not False
    samples = hasattr(network, "get_distribution")
    return Policy(
        _as_mlp(network) or _TorchNetwork(network),
        normalization,
        origin,
        q_values=not samples,
        maskable=samples and "action_masks" in inspect.signature(network.predict).parameters,
        input_shape=space.shape,
        input_space=None if rescaled_outside and has_own_range(space) else space,
        # A model that reads other observations, such as `OperatorRecords`, may suit any operators.
        actions=getattr(network.action_space, "operator_names", ()) if has_own_range(space) else (),
    )


def _as_mlp(policy: Any) -> MLP | None:
    """Copy a plain MLP to NumPy, which is several times faster on one observation."""
    if type(policy) is DQNPolicy:
        extractor, modules = policy.q_net.features_extractor, list(policy.q_net.q_net)
    elif type(policy) is ActorCriticPolicy:
        extractor = policy.pi_features_extractor
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    else:
        return None
    names = [name for name, kind in ACTIVATION_LAYERS.items() if kind is policy.activation_fn]
    if not names or type(extractor) is not FlattenExtractor:
        return None
    return MLP([(_numpy(layer.weight), _numpy(layer.bias)) for layer in modules[::2]], names[0])


def _numpy(tensor: Any) -> Floats:
    return np.array(tensor.detach().cpu().numpy(), dtype=np.float64)


class _TorchNetwork:
    """Runs any other network. A recurrent one's state has SB3's form: a pair of arrays."""

    def __init__(self, policy: Any) -> None:
        self._policy = policy
        self.shape = int(np.prod(policy.observation_space.shape)), int(policy.action_space.n)
        policy.set_training_mode(False)

    def __call__(self, inputs: Any, state: Any, starts: Any) -> tuple[Floats, Any]:
        policy = self._policy
        rows = self._tensor(inputs.reshape(-1, *policy.observation_space.shape))
        with torch.no_grad():
            if hasattr(policy, "lstm_actor"):
                outputs, state = self._recur(rows, state, starts)
            elif hasattr(policy, "get_distribution"):
                outputs = policy.get_distribution(rows).distribution.logits
            elif hasattr(policy, "q_net"):
                outputs = policy.q_net(rows)
            elif hasattr(policy, "quantile_net"):
                outputs = policy.quantile_net(rows).mean(dim=1)
            else:  # ARS
                outputs = policy.action_net(policy.features_extractor(rows))
        return _numpy(outputs).reshape(*inputs.shape[:-1], -1), state

    def _recur(self, rows: Any, state: Any, starts: Any) -> tuple[Any, Any]:
        layers, _, width = self._policy.lstm_hidden_state_shape
        if state is None:
            state = np.zeros((2, layers, len(rows), width))
        starts = np.broadcast_to(False if starts is None else starts, len(rows))
        distribution, state = self._policy.get_distribution(
            rows, tuple(map(self._tensor, state)), self._tensor(starts)
        )
        return distribution.distribution.logits, tuple(part.cpu().numpy() for part in state)

    def _tensor(self, values: Any) -> Any:
        return torch.as_tensor(np.array(values, dtype=np.float32), device=self._policy.device)
