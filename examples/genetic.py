"""Your own genetic algorithm, with our repair operators and a learner to choose among them."""

import numpy as np

import bdoa
from bdoa.agents import UCB
from bdoa.search import Greedy, Hybrid, Penalized, Stochastic, prune

instance = bdoa.load("gen-4-0")
rng = np.random.default_rng(0)
operators = [Greedy(), Penalized(), Stochastic(), Hybrid()]
agent = UCB(n_actions=len(operators), seed=0)

population = [prune(instance, Stochastic(10).repair(instance, [], rng)) for _ in range(30)]
costs = [instance.verify(cover) for cover in population]
agent.start(costs)
print(f"first best: {min(costs):g}")

for _ in range(1000):
    mother, father = (
        population[min(rng.choice(len(costs), 2), key=costs.__getitem__)] for _ in range(2)
    )
    genes = np.concatenate([mother, father])
    child = genes[rng.random(len(genes)) < 0.5]  # crossover, which usually leaves rows uncovered

    action = agent.select()
    child = prune(instance, operators[action].repair(instance, child, rng))
    cost = instance.verify(child)
    agent.report(action, cost)

    worst = int(np.argmax(costs))
    if cost < costs[worst] and not any(np.array_equal(child, cover) for cover in population):
        population[worst], costs[worst] = child, cost

print(f"final best: {min(costs):g}")
