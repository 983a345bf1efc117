"""`gym.make` reads a spec as a study file does."""

import gymnasium as gym
import pytest

from bdoa.agents import make_agent, run_episode
from bdoa.baselines import GWO
from bdoa.search import DOA, Greedy, Hybrid, Stochastic


class Sparing:
    def __init__(self, skip=0):
        self.skip = skip

    def repair(self, instance, columns, rng):
        return Greedy().repair(instance, columns[self.skip :], rng)


def costs(**arguments):
    env = gym.make("BDOA-v0", instance="gen-4-0", population=5, iterations=6, **arguments)
    return run_episode(env, make_agent("uniform", env), 0).mean_costs.tolist()


@pytest.mark.parametrize(
    ("name", "spec", "made", "default"),
    [
        ("operators", ["stochastic:choices=5"], [Stochastic(5)], ["stochastic"]),
        ("operators", ["Hybrid:noise=9"], [Hybrid(noise=9)], ["hybrid"]),
        ("operators", [f"{__name__}.Sparing:skip=3"], [Sparing(3)], [Sparing()]),
        ("metaheuristic", "gwo", GWO(), "doa"),
        ("metaheuristic", "doa:u=0.1", DOA(u=0.1), "doa"),
    ],
)
def test_a_spec_plays_as_its_object(name, spec, made, default):
    assert costs(**{name: spec}) == costs(**{name: made}) != costs(**{name: default})
