"""Tianshou's DQN."""

import sys

import gymnasium as gym
import torch
from tianshou.algorithm import DQN
from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OffPolicyTrainerParams
from tianshou.utils.net.common import Net
from torch.nn.utils import parameters_to_vector

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes


def make_env():
    return gym.make(f"bdoa:{ENV_ID}", **SHORT)


torch.manual_seed(0)
env = make_env()
network = Net(
    state_shape=env.observation_space.shape, action_shape=env.action_space.n, hidden_sizes=[64, 64]
)
policy = DiscreteQLearningPolicy(model=network, action_space=env.action_space, eps_training=0.2)
algorithm = DQN(policy=policy, optim=AdamOptimizerFactory(lr=1e-3), target_update_freq=50)
training = Collector(
    algorithm, DummyVectorEnv([make_env] * 4), VectorReplayBuffer(4096, 4), exploration_noise=True
)
untrained = parameters_to_vector(network.parameters()).detach()
result = algorithm.run_training(
    OffPolicyTrainerParams(
        training_collector=training,
        test_collector=Collector(algorithm, DummyVectorEnv([make_env] * 2)),
        max_epochs=2,
        epoch_num_steps=256,
        collection_step_num_env_steps=16,
        update_step_num_gradient_steps_per_sample=0.25,
        test_step_num_episodes=2,
        batch_size=64,
        show_progress=False,
    )
)

assert (parameters_to_vector(network.parameters()) - untrained).abs().max() > 0
print(f"best mean return: {result.best_reward:.4f}")
