"""sb3-contrib's RecurrentPPO, on the threaded vector env."""

import numpy as np
from sb3_contrib import RecurrentPPO

from bdoa.envs.sb3 import make_threaded_vec_env

envs = make_threaded_vec_env("BDOA-v0", 4, instance="gen-4", iterations=50, reward="relative")
model = RecurrentPPO(
    "MlpLstmPolicy", envs, n_steps=64, policy_kwargs={"lstm_hidden_size": 32}, seed=0, device="cpu"
)
untrained = model.policy.parameters_to_vector()
model.learn(1024)
envs.close()

assert np.abs(model.policy.parameters_to_vector() - untrained).max() > 0
print(f"mean return: {np.mean([episode['r'] for episode in model.ep_info_buffer]):.4f}")
