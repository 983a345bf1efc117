"""TorchRL's PPO loss, on the threaded vector env."""

import sys

import gymnasium as gym
import torch
from gymnasium.vector import AutoresetMode
from tensordict.nn import TensorDictModule
from torch.nn.utils import parameters_to_vector
from torchrl.collectors import Collector
from torchrl.envs import GymWrapper, check_env_specs
from torchrl.modules import MLP, ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes

torch.manual_seed(0)
envs = gym.make_vec(
    f"bdoa:{ENV_ID}",
    4,
    autoreset_mode=AutoresetMode.SAME_STEP,  # TorchRL does not take the default, NEXT_STEP
    **SHORT,
)
env = GymWrapper(envs, categorical_action_encoding=True)
check_env_specs(env, seed=0)

(n_features,), n_actions = envs.single_observation_space.shape, int(envs.single_action_space.n)
actor = ProbabilisticActor(
    TensorDictModule(MLP(n_features, n_actions, num_cells=[64]), ["observation"], ["logits"]),
    in_keys=["logits"],
    distribution_class=torch.distributions.Categorical,
    return_log_prob=True,
)
critic = ValueOperator(MLP(n_features, 1, num_cells=[64]), in_keys=["observation"])
advantage = GAE(gamma=0.85, lmbda=0.8, value_network=critic)
loss = ClipPPOLoss(actor, critic, normalize_advantage=True)
optimizer = torch.optim.Adam(loss.parameters(), lr=1e-3)

untrained = parameters_to_vector(actor.parameters()).detach()
collector = Collector(
    env, actor, frames_per_batch=256, total_frames=512, auto_register_policy_transforms=False
)
for batch in collector:
    with torch.no_grad():
        advantage(batch)
    for _ in range(4):
        terms = loss(batch.reshape(-1))
        optimizer.zero_grad()
        (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
        optimizer.step()
collector.shutdown()

assert (parameters_to_vector(actor.parameters()) - untrained).abs().max() > 0
print(f"mean return: {batch['next', 'reward'].sum() / batch['next', 'done'].sum():.4f}")
