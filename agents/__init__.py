"""Agents that choose operators. Importing this needs neither SB3 nor torch."""

from bdoa.agents.bandits.backward_q import BackwardQ
from bdoa.agents.bandits.base import Bandit
from bdoa.agents.bandits.epsilon_greedy import EpsilonGreedy
from bdoa.agents.bandits.exp3 import Exp3
from bdoa.agents.bandits.frrmab import FRRMAB
from bdoa.agents.bandits.linucb import LinUCB
from bdoa.agents.bandits.probability_matching import ProbabilityMatching
from bdoa.agents.bandits.pursuit import AdaptivePursuit
from bdoa.agents.bandits.q_learning import QLearning
from bdoa.agents.bandits.roulette import Roulette
from bdoa.agents.bandits.sarsa import Sarsa
from bdoa.agents.bandits.thompson import Thompson
from bdoa.agents.bandits.ucb import UCB
from bdoa.agents.controls import Cycle, Fixed, Mixture, Stay, Uniform
from bdoa.agents.episode import Episode, run_episode
from bdoa.agents.forecast.agent import Forecast
from bdoa.agents.policies.loading import export_policy, load_policy
from bdoa.agents.protocol import Agent, Selector
from bdoa.agents.solver import Result, solve
from bdoa.agents.specs import agent_files, make_agent

__all__ = [
    "FRRMAB",
    "UCB",
    "AdaptivePursuit",
    "Agent",
    "BackwardQ",
    "Bandit",
    "Cycle",
    "Episode",
    "EpsilonGreedy",
    "Exp3",
    "Fixed",
    "Forecast",
    "LinUCB",
    "Mixture",
    "ProbabilityMatching",
    "QLearning",
    "Result",
    "Roulette",
    "Sarsa",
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
