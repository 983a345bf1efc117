"""Whether switching within an episode adds to `per-instance`: PPO goes on from its weights."""

from functools import partial
from pathlib import Path
from typing import Any

from bdoa.agents import Selector, load_policy
from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import write_policy
from bdoa.agents.policies.policy import MLP, Origin, Policy
from bdoa.agents.policies.pretrained import pretrained_policy
from bdoa.envs.observation import Observation
from bdoa.experiments.learning.protocol import SWITCHING, Arena
from bdoa.experiments.study.runner import run_tasks
from bdoa.user.state import file_digest
from bdoa.user.streams import borrowed_streams

_SHARPNESS = 10  # logits over the selector's outputs. PPO then starts by mostly taking its choice.
_CRITIC_SHARE = 0.15  # of the steps, in which the critic alone learns, as it starts from nothing
_N_ENVS = 16
# Hardly a discount, since an auction pays only after some steps.
_PPO: dict[str, Any] = {
    "n_steps": 24,
    "batch_size": 128,
    "learning_rate": 3e-4,
    "gamma": 0.98,
    "gae_lambda": 0.9,
    "target_kl": 0.03,
}


class FirstChoice(Selector):
    """Keeps the operator that the policy in the file `policy` picks at the reset."""

    __run_key__ = "digest"

    def __init__(self, policy: str) -> None:
        self._policy = load_policy(policy)
        self.digest = file_digest(Path(policy))
        super().__init__()

    def forget(self) -> None:
        self._choice: int | None = None

    def select(self, observation: Observation | None = None) -> int:
        if self._choice is None:
            self._choice = int(self._policy.outputs(observation).argmax())
        return self._choice


def policy_path(folder: Path, budget: str) -> Path:
    return folder / "policies" / f"from-selector-{budget}.json"


def trained_policy(folder: Path, budget: str) -> Path:
    if not (path := policy_path(folder, budget).resolve()).exists():
        raise ValueError(f"{path} is missing: run the stage switching first")
    return path


def train_switching(arena: Arena, folder: Path, workers: int) -> None:
    """Train the policy of each budget that is not in the folder `policies` yet."""
    paths = {policy_path(folder, budget): plan for budget, plan in SWITCHING.items()}
    tasks = [partial(_train, arena, *paths[path], path) for path in paths if not path.exists()]
    run_tasks(tasks, workers, "training")


def started_from(selector: Policy, envs: Any) -> Any:
    """Return a PPO model whose likeliest action is the selector's choice."""
    import torch
    from stable_baselines3 import PPO

    assert isinstance(selector.network, MLP)
    *hidden, (weights, biases) = selector.network.layers
    shape = {"pi": [len(each) for _, each in hidden], "vf": [64, 64]}
    network = {"net_arch": shape, "activation_fn": torch.nn.ReLU}
    model = PPO("MlpPolicy", envs, seed=0, device="cpu", policy_kwargs=network, **_PPO)
    layers = [*hidden, (_SHARPNESS * weights, _SHARPNESS * biases)]
    with torch.no_grad():
        for parameter, values in zip(
            _actor(model), (x for pair in layers for x in pair), strict=True
        ):
            parameter.copy_(torch.as_tensor(values))
    return model


def _actor(model: Any) -> list[Any]:
    policy = model.policy
    return [*policy.mlp_extractor.policy_net.parameters(), *policy.action_net.parameters()]


def _train(arena: Arena, settings: dict[str, Any], steps: int, path: Path) -> None:
    from bdoa.agents.policies.sb3 import as_policy
    from bdoa.envs.sb3 import make_threaded_vec_env

    instances = arena.training_instances
    envs = make_threaded_vec_env(arena.env_id, _N_ENVS, 0, 1, instance=instances, **settings)
    layout = Layout.of(envs)
    with borrowed_streams():
        model = started_from(pretrained_policy(layout, "per-instance"), envs)
        for acts, until in ((False, _CRITIC_SHARE * steps), (True, steps)):
            for parameter in _actor(model):
                parameter.requires_grad_(acts)
            model.learn(int(until) - model.num_timesteps, reset_num_timesteps=False)
    envs.close()
    policy = as_policy(model)
    training = {"steps": model.num_timesteps, "hyperparameters": _PPO, "deterministic": True}
    policy.origin = Origin(arena.env_id, layout, training)
    write_policy(policy, path)
