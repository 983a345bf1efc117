"""What the network reads of a user's own loop, and of the kin of each action."""

import copy
import math
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import Forecast, run_episode
from bdoa.agents.course import Course
from bdoa.agents.forecast.context import Option
from bdoa.agents.forecast.gauge import FEATURES, Gauge
from bdoa.agents.forecast.model import Model, Sharpness, read_model, write_model
from bdoa.envs.records import COLUMNS, SHOWN
from bdoa.search import Action

pytestmark = pytest.mark.filterwarnings("error")
REPAIRS = ("greedy", "regret:noise=0.3,lean=0.35", "slack:noise=0.03,width=16.0")
NAMES = ("greedy", "regret", "slack")


def any_model(**options):
    rng = np.random.default_rng(0)
    model = Model("BDOA-v0", REPAIRS, [], Sharpness(2.0, 1.0), ("cover_size", "items"), **options)
    for shape in ((8, model.n_inputs), (2, 8)):
        model.layers.append((rng.normal(0, 0.3, shape).astype("f"), np.zeros(shape[0], "f")))
    return model


def columns_of(agent):
    known = (column for name in NAMES for column in (f"is_{name}", *(f"{name}_{e}" for e in SHOWN)))
    names = (*COLUMNS, *known, *agent._model.further_columns)
    assert len(set(names)) == len(names)
    return dict(zip(names, agent._forecaster.recorder.table.T, strict=True))


def running(values, rate):
    mean = 0.0
    for number, value in enumerate(values, 1):
        mean += max(rate, 1 / number) * (value - mean)
    return mean


def test_the_gauge_reads_as_worked_out_by_hand():
    course, gauge = Course([100, 130]), Gauge()
    first = dict(zip(FEATURES, gauge.read(course.add([100, 104, 90, math.inf])), strict=True))
    # The distances are 4 and 10, so 4 counts as 5%. An infeasible candidate is at the limit.
    costs = np.exp([0, 0.05, -0.125, 1])
    assert first == pytest.approx(
        {
            "drop": 1 - costs[2],
            "spread": np.abs(costs - costs.mean()).mean() / costs.mean(),
            "mean": costs.mean(),
            "success": 0.5,
            "infeasible": 0.25,
            "population": 4,
            "level_share": 0.25,
            "near_share": (math.exp(-4) + 1) / 4,
        }
    )
    # The unit is now the geometric mean of 4 and 16.
    assert gauge.read(course.add(106))[:3] == pytest.approx([0, 0, math.exp(0.1)])


def test_a_loops_records_are_as_worked_out_by_hand():
    agent = Forecast(any_model(), n_actions=3)
    agent.start([100, 100])
    for action, costs in [(0, [104, 104]), (1, [96, 96]), (0, [96, 100])]:
        agent.report(action, costs)
    columns, gain = columns_of(agent), math.asinh(-math.expm1(-0.05) / 2e-3) / math.asinh(500)
    expected = {
        "uses": np.log([3, 2, 1]) / math.log(1001),
        "futile": np.log([2, 1, 1]) / math.log(1001),
        "last_gain": [0, gain, 0],
        "usual_level_share": [0.25, 1, 0],
        "search_population": [math.log(2, 45)] * 3,
        "own_loop": [1] * 3,
        "DOA": [0] * 3,
    }
    for name, values in expected.items():
        assert columns[name] == pytest.approx(values, rel=1e-5), name


def forecasts_in_a_loop(agent, brood, scale=1.0, shift=0.0):
    rng, best, seen = np.random.default_rng(0), 50, []
    agent.start([shift + scale * best] * brood)
    for step in range(60):
        agent.select()
        seen.append(np.array(agent.forecasts))
        costs = best + rng.integers(-1, 4 + 9 * (step % 3), brood)
        agent.report(step % 3, shift + scale * costs)
        best = min(best, *costs)
    return seen


@pytest.mark.parametrize("brood", [1, 7])
def test_its_choices_in_a_loop_depend_on_neither_the_costs_unit_nor_their_zero(brood):
    agent = Forecast(n_actions=3)
    plain = forecasts_in_a_loop(agent, brood)
    assert np.ptp(np.array(plain)[-1, 0]) > 0
    for scale, shift in [(1e-9, 0), (1e7, 0), (1, -45), (1, 1e9), (0.01, -1e3)]:
        other = forecasts_in_a_loop(agent, brood, scale, shift)
        np.testing.assert_allclose(other, plain, rtol=1e-2, atol=1e-6)


@pytest.mark.parametrize("costs", [math.inf, 0, [1e300, 1e-300], [math.inf, -1e300]])
def test_extreme_costs_leave_its_inputs_in_range(costs):
    agent = Forecast(any_model(), n_actions=2)
    agent.start(costs)
    for later in [costs] * 3 + [-(10.0**power) for power in range(0, 300, 3)] + [costs, 0]:
        agent.report(agent.select(), later)
        assert np.abs(agent._forecaster.recorder.table).max() <= 1


def test_a_copy_within_a_loop_goes_on_alike_and_an_env_may_follow():
    agent = Forecast(any_model(), 0, n_actions=4)
    agent.start(9)
    agent.report(agent.select(), 8)
    courses = []
    for each in (copy.deepcopy(agent), pickle.loads(pickle.dumps(agent)), agent):
        for cost in (9, 7, 12):
            each.report(each.select(), cost)
        courses.append((each.select(), *each.forecasts.chances))
    assert courses[0] == courses[1] == courses[2]
    env = gym.make("BDOA-v0", iterations=9)
    fresh = run_episode(env, Forecast(any_model()), 1)
    assert run_episode(env, agent, 1).actions.tolist() == fresh.actions.tolist()


def test_it_refuses_what_it_cannot_learn_from():
    env, started = gym.make("BDOA-v0"), Forecast(n_actions=4)
    started.start(9)
    (bound := Forecast().bind(env)).update(0, 1.0)  # the next observation tells it more
    bound.start(9)
    for agent in (Forecast(), Forecast(n_actions=3), started, bound):
        with pytest.raises(ValueError, match=r"from a reward alone.*report\(action, costs\)"):
            agent.update(0, 1.0)
    with pytest.raises(ValueError, match=r"call start\(costs\)"):
        Forecast(n_actions=3).select()
    with pytest.raises(ValueError, match="write n_actions=3"):
        Forecast(3)


def test_an_action_is_its_repair_and_its_scheme_and_shares_their_records():
    keeps = ["regret:keep=0.25", "regret:keep=0.5", "hybrid:keep=0.5"]
    operators = [*keeps, Action("regret", "S2", "STD"), Action("greedy", np.tanh, "STATIC")]
    env = gym.make("BDOASchemes-v0", operators=operators, metaheuristic="gwo").unwrapped
    agent, (observation, _), steps = Forecast(any_model()).bind(env), env.reset(seed=0), []
    assert agent.known == ("regret@0.25", "regret@0.5", "regret-S2-STD")
    for action in [0, 1, 2, 1, 3, 0, 1, 1, 2, 0, 2, 1]:
        agent.select(observation)
        observation, *_, info = env.step(action)
        shown = dict(zip(env.feature_names, observation, strict=True))
        steps.append((action, info["improvement"] > 0, shown["column_excess"]))
    agent.select(observation)
    (actions, gained, excess), columns = map(np.array, zip(*steps, strict=True)), columns_of(agent)
    since = np.arange(len(steps)) > np.flatnonzero(gained)[-1]
    assert since.any()
    for kin, groups in (("repair", [0, 0, 1, 0, 2]), ("scheme", [0, 1, 1, 2, 3])):
        own = np.equal.outer(groups, np.take(groups, actions))
        for name, counted in (("uses", True), ("gains", gained), ("futile", since)):
            counts = (own & counted).sum(axis=1)
            assert columns[f"{kin}_{name}"] == pytest.approx(np.log1p(counts) / math.log(1001))
        leads = own @ columns["usual_excess_lead"][actions] / own.sum(axis=1).clip(1)
        assert columns[f"{kin}_usual_excess_lead"] == pytest.approx(leads, abs=1e-6)
    expected = {
        "is_regret": [1, 1, 0, 1, 0],
        "regret_gains": [columns["repair_gains"][0]] * 5,
        "chance_at_1": [0.25, 0.5, 0.5, 1 / (1 + math.exp(-1)), 1],
        "STD": [0, 0, 0, 1, 0],
        "recent_column_excess": [running(excess[actions == at], 0.25) for at in range(5)],
        "search_column_excess": [running(excess, 0.15)] * 5,
        "cover_size": [shown["cover_size"]] * 5,
    }
    expected |= dict.fromkeys(("GWO", "takes_equal"), (1,) * 5)
    expected |= dict.fromkeys(("DOA", "own_loop", "items", "is_greedy"), (0,) * 5)
    for name, values in expected.items():
        assert columns[name] == pytest.approx(values, rel=1e-5), name
    agent.select(first := env.reset(seed=1)[0])
    (fresh := Forecast(any_model()).bind(env)).select(first)
    assert np.array_equal(agent._forecaster.recorder.table, fresh._forecaster.recorder.table)


def test_it_knows_the_actions_of_its_training_in_a_loop_of_as_many(tmp_path):
    model = any_model(options=(Option(2, 0), Option(1, 1)), curiosity=0.1)
    path = tmp_path / "a.json"
    write_model(model, path)
    assert read_model(path).digest == model.digest != replace(model, options=()).digest
    (agent := Forecast(path, n_actions=2)).start(5)
    assert [columns_of(agent)[f"is_{name}"].tolist() for name in NAMES] == [[0, 0], [0, 1], [1, 0]]
    with pytest.warns(UserWarning, match="trained on 2 actions, so these 3 count as unknown"):
        Forecast(path, n_actions=3).start(5)
    for wrong in ("[[3, 0,", "[[2, 1,", "[[-1, 0,"):
        (tmp_path / "b.json").write_text(path.read_text().replace("[[2, 0,", wrong))
        with pytest.raises(ValueError, match="its action 0 does not fit"):
            Forecast(tmp_path / "b.json")
