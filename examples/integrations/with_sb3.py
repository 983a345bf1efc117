"""Stable-Baselines3's PPO, with each env in a process of its own."""

import sys

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes

if __name__ == "__main__":
    # The prefix `bdoa:` makes each process import the package, which registers the id.
    envs = make_vec_env(
        f"bdoa:{ENV_ID}", n_envs=2, seed=0, vec_env_cls=SubprocVecEnv, env_kwargs=SHORT
    )
    model = PPO("MlpPolicy", envs, n_steps=128, seed=0, device="cpu")
    untrained = model.policy.parameters_to_vector()
    model.learn(512)
    envs.close()

    assert np.abs(model.policy.parameters_to_vector() - untrained).max() > 0
    print(f"mean return: {np.mean([episode['r'] for episode in model.ep_info_buffer]):.4f}")
