"""RLlib's PPO, with the envs in a remote worker."""

import sys

import numpy as np
import ray
from ray.rllib.algorithms.ppo import PPOConfig

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes


def weights(algorithm):
    (state,) = algorithm.learner_group.get_weights().values()
    return np.concatenate([np.ravel(array) for array in state.values()])


ray.init(num_cpus=2, include_dashboard=False)
algorithm = (
    PPOConfig()
    .environment(f"bdoa:{ENV_ID}", env_config=SHORT)
    .env_runners(num_env_runners=1, num_envs_per_env_runner=2)
    .training(train_batch_size_per_learner=256, num_epochs=4)
    .debugging(seed=0)
    .build_algo()
)
untrained = weights(algorithm)
for _ in range(2):
    result = algorithm.train()

assert np.abs(weights(algorithm) - untrained).max() > 0
print(f"mean return: {result['env_runners']['episode_return_mean']:.4f}")
algorithm.stop()
ray.shutdown()
