import copy
import json
import math
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bdoa
from bdoa.agents import Forecast, export_policy, make_agent, run_episode
from bdoa.agents.forecast.model import SHIPPED_FILE, read_model, write_model
from bdoa.agents.forecast.network import Network, forecast_rows
from bdoa.agents.forecast.times import Times
from bdoa.agents.policies.pretrained import pretrained_file
from bdoa.agents.provenance import provenances, trained_env
from bdoa.baselines import AOA
from bdoa.envs import OperatorRecords
from bdoa.experiments.evaluation import evaluate
from bdoa.search import Greedy, Hybrid, Regret

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Dearest:
    name = "dearest"

    def repair(self, instance, columns, rng):
        uncovered = np.flatnonzero(instance.matrix[:, columns].sum(axis=1) == 0)
        picks = (max(instance.columns_of(r), key=instance.costs.__getitem__) for r in uncovered)
        return [*columns, *picks]


@dataclass(frozen=True)
class Inherited(Regret):
    pass


def make(env_id="BDOARepairs-v0", instance="gen-4-0", **options):
    return gym.make(env_id, instance=instance, **options)


def by_numpy(layers, rows):
    for weights, biases in layers:
        outputs = rows @ np.array(weights, float).T + biases
        rows = outputs.clip(0)
    return 1 / (1 + np.exp(-outputs[:, 0])), np.exp(outputs[:, 1])


@given(st.lists(st.integers(1, 21), min_size=2, max_size=4), st.integers(1, 9))
def test_the_kernel_runs_any_network_as_numpy_does(widths, count):
    rng, sizes = np.random.default_rng(widths), zip(widths, [*widths[1:], 2], strict=True)
    layers = [(rng.normal(0, 0.3, (out, n)), rng.normal(size=out)) for n, out in sizes]
    table, network = rng.normal(size=(count, widths[0])).clip(0), Network.of(layers)
    logs, scratch = np.zeros((2, count)), network.scratch(count)
    for _ in range(2):  # the second call meets what the first left behind
        forecast_rows(network, table.astype(np.float32), scratch, logs)
        np.testing.assert_allclose(np.exp(logs), by_numpy(layers, table), rtol=1e-4)


def test_it_draws_by_a_power_of_what_its_file_forecasts_from_the_wrappers_records():
    stored, env = (
        json.loads(SHIPPED_FILE.read_text()),
        make(operators=["regret", Hybrid(1), "greedy"]),
    )
    layers = [(layer["weights"], layer["biases"]) for layer in stored["layers"]]
    agent, wrapped = make_agent("forecast", env, seed=0), OperatorRecords(env)
    (table, _), actions = wrapped.reset(seed=0), []
    for step in range(30):
        action = agent.select(env.unwrapped.observe())
        chances, sizes = by_numpy(layers, table)
        power = stored["sharpness"]["late"] + stored["sharpness"]["early"] * 4 / (4 + step)
        gains = chances * sizes * [1, np.exp(0.4 / (1 + actions.count(1))), 1]  # 1 is unknown
        weights = (gains / gains.max()) ** power
        expected = chances, sizes, weights / weights.sum()
        np.testing.assert_allclose(agent.forecasts, expected, rtol=1e-3)
        table, actions = wrapped.step(action)[0], [*actions, action]
    assert 1 in actions


def test_the_order_of_the_repairs_changes_no_forecast():
    names, seen = ["greedy", "regret", "hybrid", "displacing"], []
    for order in (names, names[::-1]):
        env = make(operators=order)
        agent, (observation, _) = make_agent("forecast", env), env.reset(seed=0)
        for name in names * 3:
            agent.select(observation)
            observation = env.step(order.index(name))[0]
        seen.append(np.array(agent.forecasts))
    np.testing.assert_allclose(seen[0], seen[1][:, ::-1], rtol=1e-4)


def test_it_knows_a_repair_by_its_code_and_constants_and_not_by_its_name():
    operators = [Regret(noise=0.31), "regret", Regret(), Inherited(), Hybrid(0.5, 0), Dearest()]
    assert make_agent("forecast", make(operators=operators)).known == ("regret-2", "regret-3")
    impostor = type("Greedy", (), {"name": "greedy", "repair": Dearest.repair})()
    assert make_agent("forecast", make(operators=[impostor, Greedy()])).known == ("greedy-2",)


@pytest.mark.parametrize(
    "options",
    [
        {"env_id": "BDOA-v0", "iterations": 5},
        {"operators": ["hybrid"]},
        {"operators": [Hybrid(noise=n / 10) for n in range(30)]},
        {"metaheuristic": AOA(), "population": 60, "iterations": 5},
        {"instance": bdoa.Instance([[1, 1], [0, 1]], [0, 0])},
        {"instance": bdoa.Instance([[1, 1, 0], [0, 1, 1]], [1e-9, 1e12, 1e-9]), "iterations": 1500},
    ],
)
def test_it_replays_on_any_repairs_and_horizon(options):
    env = make(**options)
    agent = make_agent("forecast", env)
    agents = (agent, agent, pickle.loads(pickle.dumps(agent)), copy.deepcopy(agent))
    first, *others = (run_episode(env, each, 3).actions.tolist() for each in agents)
    assert others == [first] * 3
    assert agent.forecasts.probabilities.sum() == pytest.approx(1)


def test_it_soon_leaves_a_poor_repair_that_it_never_met():
    env = make(operators=[Dearest(), Hybrid(noise=0.7)], iterations=40)
    uses = [(run_episode(env, Forecast(), seed).actions == 0).mean() for seed in range(5)]
    assert np.mean(uses) < 0.15


def test_the_shipped_chances_are_calibrated_on_new_instances():
    env, agent, chances, gained = make(instance="gen-mixed-small"), Forecast(), [], []

    def note(info):
        chances.append(agent.forecasts.chances)
        gained.append(info["improvement"] > 0)

    actions = np.concatenate([run_episode(env, agent, s, on_step=note).actions for s in range(40)])
    expected, gained = np.array(chances)[np.arange(len(actions)), actions], np.array(gained)
    for low, high in ((0, 0.05), (0.05, 0.3), (0.3, 1)):
        own = (low < expected) & (expected <= high)
        assert own.sum() > 100
        assert abs(gained[own].sum() - expected[own].sum()) < 4 * math.sqrt(expected[own].sum())


def test_predict_follows_each_env_of_a_batch_as_run_episode_does():
    options = {"instance": "gen-4-0", "iterations": 9, "operators": ["greedy", Regret(lean=1)]}
    envs = gym.make_vec("BDOARepairs-v0", 2, **options)
    agent, (observations, _) = make_agent("forecast", envs, seed=0), envs.reset(seed=0)
    alone = make_agent("forecast", make(**options))
    for _ in range(25):  # across two resets
        agent.predict(observations)  # asking twice is no second step
        actions, _ = agent.predict(observations)
        alone.select(observations[1].astype(float))
        np.testing.assert_array_equal(agent._twins[0].forecasts, alone.forecasts)
        observations = envs.step(actions)[0]
    assert agent.known == ("greedy",)


def test_it_runs_under_evaluate_policy_and_says_if_it_was_not_bound():
    sb3 = pytest.importorskip("stable_baselines3.common.env_util")
    from stable_baselines3.common.evaluation import evaluate_policy

    options = {"instance": "gen-4-0", "iterations": 5, "operators": ["regret", "hybrid", "greedy"]}
    envs = sb3.make_vec_env("BDOARepairs-v0", 2, seed=0, env_kwargs=options)
    assert evaluate_policy(make_agent("forecast", envs), envs, 4)[0] > 0
    with pytest.warns(UserWarning, match=r"knows none of the repairs.*bind"):
        assert evaluate_policy(Forecast(), envs, 4)[0] > 0


def test_it_solves_under_the_preset_paper_without_torch():
    program = """
import sys, bdoa
result = bdoa.solve("gen-4-0", preset="paper", agent="forecast", operators="all", time_limit=0.05)
assert result.cost == bdoa.load("gen-4-0").verify(result.columns)
assert not {"torch", "stable_baselines3"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: make_agent("forecast", make("BDOAPlus-v1")), "made for the repairs of BDOA-v0"),
        (lambda: Forecast().bind(make("BDOAPlus-v1")), "made for the repairs of BDOA-v0"),
        (lambda: Forecast().predict(make("BDOAPlus-v1").reset()[0]), "made for the repairs"),
        (lambda: bdoa.solve("gen-4-0", agent="forecast"), "the preset paper"),
        (lambda: Forecast().bind(OperatorRecords(make())), "a wrapper changes them"),
        (lambda: Forecast().bind(make()).select(np.full(48, 0.5)), "not normalised ones"),
        (lambda: Forecast().bind(make()).select(np.zeros(32)), r"shape \(48,\), not \(32,\)"),
        (lambda: Forecast().select(np.zeros(48)), "needs an observation"),
        (lambda: Forecast().forecasts, "no forecasts before"),
        (lambda: make_agent("forecast:sharp=1", make()), "unknown option of forecast"),
        (lambda: export_policy(SHIPPED_FILE, "x.json"), "needs no export"),
    ],
)
def test_it_says_what_it_cannot_do(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_it_refuses_a_vector_of_unlike_envs():
    lists = (["greedy", "regret"], ["greedy", Regret(lean=1)])
    envs = gym.vector.SyncVectorEnv([lambda each=each: make(operators=each) for each in lists])
    with pytest.raises(ValueError, match="the same repairs and settings in each env"):
        make_agent("forecast", envs)


def test_it_implies_its_env_unless_a_policy_does():
    for agents in (["forecast", "ucb"], [Forecast()]):
        assert trained_env(provenances(agents)) == "BDOARepairs-v0"
    assert trained_env(provenances(["forecast", pretrained_file("BDOA-v0")])) == "BDOA-v0"


def test_a_file_is_a_forecast_by_its_content_and_not_by_its_name(tmp_path):
    export_policy(pretrained_file("BDOA-v0"), tmp_path / "forecast.json")
    assert not isinstance(make_agent(tmp_path / "forecast.json", make("BDOA-v0")), Forecast)
    sorted_text = json.dumps(json.loads(SHIPPED_FILE.read_text()), sort_keys=True, indent=1)
    (tmp_path / "policy.json").write_text(sorted_text)
    assert isinstance(make_agent(tmp_path / "policy.json", make()), Forecast)


def test_times_start_from_guesses_and_follow_the_steps():
    times = Times(make(operators=["greedy", "regret", "fractional", Dearest()]).unwrapped.profile)
    guesses = np.array([1, 1.3 * 4.5, 1.3 * 4.5, 5.5])  # the charges are 5 and 30, over 10
    assert np.exp(times.logs()) == pytest.approx(guesses)
    for action, progress in [(0, 0.35), (0, 0.36)]:  # with the reset, and then a plain step
        times.note(action, progress)
    assert np.exp(times.logs()) == pytest.approx(guesses / 100)
    for action, progress in [(1, 0.6), (1, 0.64), (1, 0.65), (3, 0.85)]:
        times.note(action, progress)
    usual = (0.01 * 0.04 / 1.3 * 0.01 / 1.3 * 0.2 / 5.5) ** (1 / 4)
    assert np.exp(times.logs()) == pytest.approx([0.01, 0.02, usual * 1.3 * 1.5, 0.2])


def test_under_a_time_limit_it_prefers_the_quicker_of_two_equal_repairs(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("bdoa.search.kernels.clock.perf_counter", lambda: now[0])

    @dataclass
    class Taking:
        seconds: float

        def repair(self, instance, columns, rng):
            now[0] += self.seconds
            return Hybrid().repair(instance, columns, rng)

    env = make(operators=[Taking(8e-4), Taking(1e-4)], time_limit=0.2)
    assert run_episode(env, Forecast(), 0).actions.mean() > 0.9


def test_its_file_comes_back_whole_and_is_known_by_its_content(tmp_path):
    shipped, path = read_model(SHIPPED_FILE), tmp_path / "mine.json"
    write_model(shipped, path)
    stored, written = (json.loads(each.read_text()) for each in (SHIPPED_FILE, path))
    assert written | stored | {"version": 2} == written
    write_model(replace(shipped, sharpness=shipped.sharpness._replace(early=0, late=0)), path)
    run_episode(env := make(iterations=3), agent := make_agent(path, env))
    assert agent.forecasts.probabilities.tolist() == [1 / 8] * 8

    agents = {"name": "forecast", "path": path, "object": Forecast(), "other": Forecast(path)}
    options = {"env_id": "BDOARepairs-v0", "jobs": 1}
    costs = {
        row.agent: row.mean for row in evaluate(agents, "gen-a-0", [0, 1], **options).summaries
    }
    assert costs["name"] == costs["object"] != costs["path"] == costs["other"]
    assert Forecast().digest != Forecast(path).digest


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:9000], "not a whole file"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "needs a newer bdoa"),
        (lambda text: text.replace('"late"', '"last"', 1), "'late' is missing"),
        (lambda text: text.replace('["greedy", ', "["), "expected finite numbers in the shape"),
        (lambda text: text.replace('"rounds": [', '"rounds": [0, '), "a round's steps must be"),
        (lambda text: text.replace('"futile"', '"vain"'), "its columns are not"),
    ],
)
def test_a_damaged_file_is_named(change, message, tmp_path):
    (path := tmp_path / "mine.json").write_text(change(SHIPPED_FILE.read_text()))
    with pytest.raises(ValueError, match=f"mine.json.*{message}"):
        make_agent(path, make())
