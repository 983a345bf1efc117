"""sb3-contrib's RecurrentPPO, on the threaded vector env."""

import sys

import numpy as np
from sb3_contrib import RecurrentPPO

from bdoa.envs.sb3 import make_threaded_vec_env

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes

envs = make_threaded_vec_env(ENV_ID, 4, **SHORT)
model = RecurrentPPO(
    "MlpLstmPolicy", envs, n_steps=64, policy_kwargs={"lstm_hidden_size": 32}, seed=0, device="cpu"
)
untrained = model.policy.parameters_to_vector()
model.learn(512)
envs.close()

assert np.abs(model.policy.parameters_to_vector() - untrained).max() > 0
print(f"mean return: {np.mean([episode['r'] for episode in model.ep_info_buffer]):.4f}")
