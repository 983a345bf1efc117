"""Agents that choose operators. Importing this needs neither SB3 nor torch."""

from bdoa.agents.bandits.base import Bandit
from bdoa.agents.bandits.epsilon_greedy import EpsilonGreedy
from bdoa.agents.bandits.linucb import LinUCB
from bdoa.agents.bandits.pursuit import AdaptivePursuit
from bdoa.agents.bandits.thompson import Thompson
from bdoa.agents.bandits.ucb import UCB
from bdoa.agents.controls import Cycle, Fixed, Mixture, Stay, Uniform
from bdoa.agents.episode import Episode, run_episode
from bdoa.agents.policies.loading import export_policy, load_policy
from bdoa.agents.protocol import Agent, Selector
from bdoa.agents.solver import Result, solve
from bdoa.agents.specs import agent_files, make_agent

__all__ = [
    "UCB",
    "AdaptivePursuit",
    "Agent",
    "Bandit",
    "Cycle",
    "Episode",
    "EpsilonGreedy",
    "Fixed",
    "LinUCB",
    "Mixture",
    "Result",
    "Selector",
    "Stay",
    "Thompson",
    "Uniform",
    "agent_files",
    "export_policy",
    "load_policy",
    "make_agent",
    "run_episode",
    "solve",
]
