"""PPO with one network for all repairs: train it on our eight, and run it on another list.

Usage: python examples/any_repairs.py [STEPS]
"""

import sys

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from bdoa.envs import OperatorRecords
from bdoa.experiments.evaluation import evaluate
from bdoa.search import Hybrid, Regret

ENV_ID, HIDDEN = "BDOARepairs-v0", 64
STEPS = int(sys.argv[1]) if sys.argv[1:] else 100_000
OTHERS = [Hybrid(noise=2), "displacing", "stochastic", Regret(lean=1), "penalized"]


class RowScores(nn.Module):
    """Scores each repair from its own row, and values the state from the mean of the rows."""

    def __init__(self, repairs, columns):
        super().__init__()
        self.latent_dim_pi, self.latent_dim_vf = repairs, HIDDEN
        rows = nn.Unflatten(1, (repairs, columns))
        self.actor = nn.Sequential(
            rows, nn.Linear(columns, HIDDEN), nn.Tanh(), nn.Linear(HIDDEN, 1)
        )
        self.critic = nn.Sequential(rows, nn.Linear(columns, HIDDEN), nn.Tanh())

    def forward(self, features):
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features):
        return self.actor(features).squeeze(2)

    def forward_critic(self, features):
        return self.critic(features).mean(1)


class SharedPolicy(ActorCriticPolicy):
    """None of its weights depends on the number of repairs."""

    def _build_mlp_extractor(self):
        self.mlp_extractor = RowScores(*self.observation_space.shape)

    def _build(self, lr_schedule):
        super()._build(lr_schedule)
        self.action_net = nn.Identity()  # the scores are the logits


envs = make_vec_env(ENV_ID, n_envs=8, seed=0, wrapper_class=OperatorRecords)
model = PPO(SharedPolicy, envs, n_steps=120, batch_size=240, gamma=0.5, seed=0, device="cpu")
model.learn(STEPS)

moved = PPO(SharedPolicy, OperatorRecords(gym.make(ENV_ID, operators=OTHERS)), device="cpu")
moved.policy.load_state_dict(model.policy.state_dict())
result = evaluate(
    {"PPO": moved, "uniform": "uniform"},
    ["gen-shifts-small-0", "gen-disks-small-0", "gen-routes-small-0"],
    seeds=range(10),
    env_id=ENV_ID,
    env_kwargs={"operators": OTHERS},
    wrappers=[OperatorRecords],
    jobs=1,
)
for row in result.summaries:
    print(f"{row.instance}: {row.agent} ends at a mean cost of {row.mean:.1f}")
