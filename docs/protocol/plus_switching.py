"""Trains PPO from the weights of `per-instance`, to see if switching within an episode pays."""

from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import gymnasium as gym
import torch
from plus_training import ENV, INSTANCES
from result_files import STORES
from stable_baselines3 import PPO

from bdoa.agents import export_policy, make_agent
from bdoa.envs.sb3 import make_threaded_vec_env

# The long budget is ten times the default of an instance of up to 240,000 entries.
BUDGETS: dict[str, dict[str, Any]] = {"default": {}, "long": {"budget": 1_440_000}}
STEPS = {"default": 24_000, "long": 12_000}
N_ENVS = 16
SHARPNESS = 10  # scales the outputs of `per-instance`, so that PPO mostly takes its choice at first
CRITIC_SHARE = 0.15  # of the steps, in which only the critic learns, since it starts untrained
HYPERPARAMETERS: dict[str, Any] = {
    "n_steps": 24,
    "batch_size": 128,
    "learning_rate": 3e-4,
    "gamma": 0.98,  # hardly a discount, since an auction pays only after some steps
    "gae_lambda": 0.9,
    "target_kl": 0.03,
}


def switching_agents(budget: str) -> dict[str, str]:
    """Return the specs of this budget's policy, free to switch and not. Train it if need be."""
    if not (path := (STORES / f"switching-{budget}.json").resolve()).exists():
        _train(budget, path)
    return {
        "ppo from the selector": f"{path}:deterministic=true",
        "its first choice kept": f"first_choice.FirstChoice:policy={path}",
    }


def ppo_from_per_instance(envs: Any) -> PPO:
    """Return a PPO model whose likeliest action is the choice of `per-instance`."""
    selector: Any = make_agent("per-instance", gym.make(ENV))
    *hidden, (weights, biases) = selector.network.layers
    widths = {"pi": [len(each) for _, each in hidden], "vf": [64, 64]}
    network = {"net_arch": widths, "activation_fn": torch.nn.ReLU}
    model = PPO("MlpPolicy", envs, seed=0, device="cpu", policy_kwargs=network, **HYPERPARAMETERS)
    layers = [*hidden, (SHARPNESS * weights, SHARPNESS * biases)]
    with torch.no_grad():
        for parameter, values in zip(_actor(model), chain(*layers), strict=True):
            parameter.copy_(torch.as_tensor(values))
    return model


def _actor(model: PPO) -> list[torch.nn.Parameter]:
    policy = model.policy
    return [*policy.mlp_extractor.policy_net.parameters(), *policy.action_net.parameters()]


def _train(budget: str, path: Path) -> None:
    envs = make_threaded_vec_env(ENV, N_ENVS, seed=0, instance=INSTANCES, **BUDGETS[budget])
    model = ppo_from_per_instance(envs)
    for actor_learns, share in ((False, CRITIC_SHARE), (True, 1)):
        for parameter in _actor(model):
            parameter.requires_grad_(actor_learns)
        model.learn(int(share * STEPS[budget]) - model.num_timesteps, reset_num_timesteps=False)
    envs.close()
    with TemporaryDirectory() as folder:
        model.save(saved := Path(folder, "model.zip"))
        export_policy(saved, path, ENV, statistics="none")
