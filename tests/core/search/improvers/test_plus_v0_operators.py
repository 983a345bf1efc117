import pytest
from strategies import is_irredundant, optimum, random_instance

from bdoa.envs import BDOAEnv
from bdoa.search.loops.plus_v0 import PLUS_V0_OPERATORS


@pytest.mark.parametrize("operator", [each.name for each in PLUS_V0_OPERATORS[4:]])
@pytest.mark.parametrize("name", ["gen-6-2", "gen-unicost-0", "gen-crew-0"])
def test_each_operator_improves_on_the_start(name, operator):
    env = BDOAEnv(name, variant="plus", operators=[operator], budget=60_000)
    first, done = env.reset(seed=0)[1]["best_cost"], False
    while not done:
        *_, done, _, info = env.step(0)
    assert env.instance.verify(env.best_solution) == info["best_cost"] < first
    assert is_irredundant(env.instance, env.best_solution)


@pytest.mark.parametrize("costs", ["whole", "equal", "real", "small", "large"])
def test_the_operators_together_reach_the_optimum(costs):
    instance = random_instance(7, 60, 200, 0.06, costs)
    env = BDOAEnv(instance, variant="plus", iterations=90)
    env.reset(seed=0)
    for step in range(90):
        info = env.step(step % len(env.operator_names))[4]
    assert info["best_cost"] == pytest.approx(optimum(instance), rel=1e-9, abs=0)
