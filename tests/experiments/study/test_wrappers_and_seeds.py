"""A study names wrappers as it names agents, and keeps the training seeds of a label apart."""

import sys

import gymnasium as gym
import pandas as pd
import pytest
from small_studies import ONE, SMALL, write_fixed_policy

from bdoa.agents import Fixed, run_episode
from bdoa.experiments.study import load_results, run_study, write_report
from bdoa.experiments.study.statistics import mean_estimate

WRAPPERS = """
import gymnasium as gym
class Only(gym.ActionWrapper):
    def __init__(self, env, kept):
        super().__init__(env)
        self.kept, self.action_space = kept, gym.spaces.Discrete(len(kept))
    def action(self, action):
        return self.kept[action]
"""
STACK = "gymnasium.wrappers.FrameStackObservation:stack_size=2"


@pytest.fixture(autouse=True)
def _wrappers(tmp_path, monkeypatch):
    (tmp_path / "own_wrappers.py").write_text(WRAPPERS)
    monkeypatch.setattr("bdoa.experiments.study.report.plots_of", lambda *_: [])
    yield
    sys.modules.pop("own_wrappers", None)


@pytest.mark.parametrize(
    "text",
    [
        '{small}agents = "fixed:1"\nwrappers = ["{stack}", "{only}"]',
        '{small}agents = {{ spec = "fixed:1", wrappers = "{only}" }}\nwrappers = "{stack}"',
        'agents = "fixed:1"\nsettings = {{ population = 5, iterations = 10, wrappers = "{only}" }}',
    ],
)
def test_a_wrappers_actions_are_run_stored_and_reported(run, store, tmp_path, text):
    def study(kept):
        return ONE + text.format(small=SMALL, stack=STACK, only=f"own_wrappers.Only:kept={kept}")

    assert [run(study([0, 2])), run(study([0, 3])), run(study([0, 3]))] == [(2, 0), (2, 0), (0, 2)]
    runs, env = load_results(store), gym.make("BDOA-v0", population=5, iterations=10)
    covers = [run_episode(env, Fixed(3), seed).columns.tolist() for seed in runs["episode_seed"]]
    assert runs["cover"].tolist() == covers
    write_report(store, tmp_path)
    operators = pd.read_csv(tmp_path / "operators.csv")
    assert operators[["Operator", "Activations"]].to_numpy().tolist() == [[0, 0], [1, 20]]


def test_a_wrapper_sees_the_rewards_of_the_id_that_was_named(study, store):
    settings = 'settings = { env = "BDOARepairs-v0", iterations = 2 }'
    run_study(study(f'{ONE}{settings}\nwrappers = "{STACK}"'), store, workers=2).check(store)
    assert load_results(store)["configuration"][0]["settings"]["reward"] == "anytime"


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        ('"FrameStack"', "lacks its module"),
        ('"own_wrappers.Other"', "own_wrappers.Other"),
        ('"own_wrappers.Only:keep=[0]"', "keep"),
        ("3", "wrappers must be text"),
    ],
)
def test_a_mistake_in_a_wrapper_is_named(run, wrapper, message):
    with pytest.raises(ValueError, match=message):
        run(f"{ONE}wrappers = {wrapper}")


def test_each_training_seed_has_its_rows_and_widens_the_interval(run, store, tmp_path):
    for action in range(3):
        write_fixed_policy(tmp_path / f"{action}.json", action)
    pooled = '{ label = "PPO", spec = ["0.json", "1.json", "2.json"] }'
    run(f'instances = "gen-4-0..4"\nseeds = 1\n{SMALL}agents = ["fixed:3", "fixed:1", {pooled}]')
    members = [f"PPO ({number} of 3)" for number in (1, 2, 3)]
    assert list(load_results(store)["member"].unique()) == ["fixed:3", "fixed:1", *members]
    write_report(store, tmp_path)
    ranking = pd.read_csv(tmp_path / "ranking.csv", index_col="Configuration")
    values = ranking["Primal integral"]
    assert values[members[1]] == values["fixed:1"]
    assert values["PPO"] == pytest.approx(values[members].mean())
    pooled = load_results(store).query("label == 'PPO'").groupby("instance")["primal_integral"]
    assert ranking["High"]["PPO"] > 1.01 * mean_estimate(pooled.mean()).high
    assert sorted(ranking["Rank"].unique()) == [1, 2, 3]
    tests = pd.read_csv(tmp_path / "comparisons.csv")
    assert set(tests["Configuration"]) == {"fixed:1", "PPO"}
    assert set(members) < set(pd.read_csv(tmp_path / "instances.csv")["Configuration"])
