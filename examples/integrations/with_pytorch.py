"""An advantage actor-critic in plain PyTorch, on `gym.make_vec`."""

import sys

import gymnasium as gym
import torch
from gymnasium.vector import AutoresetMode
from torch import nn
from torch.nn.utils import parameters_to_vector

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes
UPDATES, HORIZON, DISCOUNT = 8, 16, 0.85

torch.manual_seed(0)
envs = gym.make_vec(
    f"bdoa:{ENV_ID}",
    4,
    autoreset_mode=AutoresetMode.SAME_STEP,  # so that every step is a transition to learn from
    **SHORT,
)
(n_features,), n_actions = envs.single_observation_space.shape, envs.single_action_space.n
network = nn.Sequential(nn.Linear(n_features, 64), nn.Tanh(), nn.Linear(64, n_actions + 1))
optimizer = torch.optim.Adam(network.parameters(), lr=1e-3)


def policy_and_value(observations):
    outputs = network(torch.as_tensor(observations))
    return torch.distributions.Categorical(logits=outputs[:, :-1]), outputs[:, -1]


untrained = parameters_to_vector(network.parameters()).detach()
observations, _ = envs.reset(seed=0)
final_costs = []
for _ in range(UPDATES):
    rollout = []
    for _ in range(HORIZON):
        policy, values = policy_and_value(observations)
        actions = policy.sample()
        observations, rewards, ended, _, info = envs.step(actions.numpy())
        rollout.append((policy, actions, values, torch.tensor(rewards), torch.tensor(ended)))
        if ended.any():
            final_costs.extend(info["final_info"]["best_cost"][ended])

    returns, loss = policy_and_value(observations)[1].detach(), 0
    for policy, actions, values, rewards, ended in reversed(rollout):
        returns = rewards + DISCOUNT * returns * ~ended
        advantages = returns - values
        gain = policy.log_prob(actions) * advantages.detach() + 0.001 * policy.entropy()
        loss += (advantages.square() - gain).mean() / HORIZON
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
envs.close()

assert (parameters_to_vector(network.parameters()) - untrained).abs().max() > 0
print(f"mean final cost of {len(final_costs)} episodes: {sum(final_costs) / len(final_costs):.1f}")
