"""SB3's models as policies. Needs the extra `sb3`."""

import json
import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from bdoa.agents.environment import Layout
from bdoa.agents.policies.policy import MLP, Normalization, Origin, Policy
from bdoa.arrays import Floats
from bdoa.checks import check_version

try:
    import stable_baselines3
    import torch
    from stable_baselines3.common.policies import ActorCriticPolicy
    from stable_baselines3.common.torch_layers import FlattenExtractor
    from stable_baselines3.dqn.policies import DQNPolicy
except ImportError as error:
    raise ImportError(
        "training and SB3's zips need the extra `sb3`: "
        f'run pip install ".[sb3]" in a clone of bdoa ({error})'
    ) from error

# SB3 saves a model's attributes, so this one makes the zip carry its own env and normalisation.
RECORD = "bdoa_record"
VERSION = 1

ACTIVATION_LAYERS = {"tanh": torch.nn.Tanh, "relu": torch.nn.ReLU}


def algorithm_class(name: str) -> Any:
    if name != "recurrent-ppo":
        return getattr(stable_baselines3, name.upper())
    try:
        from sb3_contrib import RecurrentPPO
    except ImportError as error:
        raise ImportError("RecurrentPPO needs sb3-contrib: pip install sb3-contrib") from error
    return RecurrentPPO


def statistics_of(normalizer: Any) -> dict[str, Any]:
    """Return a `VecNormalize`'s state as plain numbers."""
    moments = {
        name: {key: np.asarray(value).tolist() for key, value in vars(running).items()}
        for name in ("obs_rms", "ret_rms")
        if (running := vars(normalizer).get(name))
    }
    if not normalizer.norm_obs:
        moments.pop("obs_rms", None)
    return {**moments, "clip": normalizer.clip_obs, "epsilon": normalizer.epsilon}


def read_record(path: Path) -> dict[str, Any]:
    """Return what `train` recorded in a zip, or else the algorithm alone. This runs no code."""
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = data["policy_class"]["__module__"]
    except (KeyError, ValueError, zipfile.BadZipFile):
        raise ValueError(f"{path} is not a model saved by SB3") from None
    if record := data.get(RECORD):
        check_version(path, record["version"], VERSION)
        return dict(record)
    if "recurrent" in module:
        return {"algorithm": "recurrent-ppo"}
    if "exploration_rate" in data and "qrdqn" not in module:
        return {"algorithm": "dqn"}
    if "n_steps" in data and module.partition(".")[0] != "sb3_contrib":
        return {"algorithm": "ppo" if "clip_range" in data else "a2c"}
    raise ValueError(f"{path} is not of PPO, A2C, DQN or RecurrentPPO: load it for run_episode")


def read_model(path: Path, statistics_path: Path | None = None) -> Policy:
    record = read_record(path)
    # Loading would else reseed the global generators, and allocate DQN's replay buffer.
    unneeded = {"seed": None, "buffer_size": 1, "learning_rate": 0.0, "lr_schedule": None}
    with torch.random.fork_rng(devices=[]):
        model = algorithm_class(record["algorithm"]).load(
            path, device="cpu", custom_objects=unneeded
        )
    normalizer = None
    if statistics_path and "statistics" not in record:
        try:
            normalizer = pickle.loads(statistics_path.read_bytes())
        except (pickle.UnpicklingError, EOFError) as error:
            raise ValueError(f"{statistics_path} is damaged: {error}") from None
    return as_policy(model, normalizer)


def is_supported(model: Any) -> bool:
    return isinstance(getattr(model, "policy", None), ActorCriticPolicy | DQNPolicy)


def as_policy(model: Any, normalizer: Any = None) -> Policy:
    """Return a model as it is now, with the normalisation under which it was trained."""
    record = getattr(model, RECORD, {})
    normalizer = normalizer or model.get_vec_normalize_env()
    statistics = statistics_of(normalizer) if normalizer else record.get("statistics", {})
    normalization = None
    if moments := statistics.get("obs_rms"):
        deviation = np.sqrt(np.array(moments["var"]) + statistics["epsilon"])
        normalization = Normalization(np.array(moments["mean"]), deviation, statistics["clip"])
    origin = Origin()
    if record:
        layout = Layout(tuple(record["operators"]), tuple(record["features"]))
        origin = Origin(record["env_id"], layout, record["training"])
    if not hasattr(model.action_space, "n") or len(model.observation_space.shape or ()) != 1:
        raise ValueError("the model was not trained on one of bdoa's envs")
    network = _as_mlp(model.policy) or _TorchNetwork(model.policy)
    return Policy(network, normalization, origin, q_values=isinstance(model.policy, DQNPolicy))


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
    """Runs a recurrent or custom policy. Its state has SB3's form: a pair of arrays."""

    def __init__(self, policy: Any) -> None:
        self._policy = policy
        self.shape = policy.observation_space.shape[0], int(policy.action_space.n)
        policy.set_training_mode(False)

    def __call__(self, inputs: Any, state: Any, starts: Any) -> tuple[Floats, Any]:
        policy, rows = self._policy, self._tensor(np.atleast_2d(inputs))
        with torch.no_grad():
            if isinstance(policy, DQNPolicy):
                outputs = policy.q_net(rows)
            elif hasattr(policy, "lstm_actor"):
                outputs, state = self._recur(rows, state, starts)
            else:
                outputs = policy.get_distribution(rows).distribution.logits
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
