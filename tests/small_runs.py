"""Training runs of a few steps, and SB3's own view of them."""

from dataclasses import replace

import pytest

from bdoa.agents.training import TrainingConfig

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
VecNormalize = sb3.common.vec_env.VecNormalize

SMALL = {"population": 5, "iterations": 16}
QUICK = {
    "ppo": {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "learning_rate": "linear:0.03"},
    "a2c": {"learning_rate": 0.01, "net_arch": {"pi": [8], "vf": [4]}, "activation": "relu"},
    "dqn": {"learning_starts": 32, "buffer_size": 1000, "batch_size": 16},
    "recurrent-ppo": {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "learning_rate": 0.03},
}


def config_of(out, algorithm="ppo", **changes):
    config = TrainingConfig(
        out=out,
        algorithm=algorithm,
        env_id="BDOA-v0",
        env_kwargs=SMALL,
        instances=["gen-4-0", "gen-6-0"],
        steps=128,
        n_envs=2,
        threads=1,
        checkpoint_every=64,
        hyperparameters=QUICK[algorithm],
    )
    return replace(config, **changes)


def normalizer_of(run, env):
    return VecNormalize.load(
        run / "vecnormalize.pkl", sb3.common.vec_env.DummyVecEnv([lambda: env])
    )


def sb3_probabilities(model, inputs):
    return model.policy.get_distribution(torch.tensor(inputs)).distribution.probs.detach().numpy()
