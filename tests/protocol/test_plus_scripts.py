"""The scripts for `BDOAPlus-v1`, at a toy size."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from bdoa.agents import agent_files, load_policy, make_agent, run_episode
from bdoa.experiments.scoring.suite import read_suite
from bdoa.experiments.study.verdict import integrals

pytest.importorskip("stable_baselines3")

import plus_curves
import plus_race
import plus_ranking
import plus_switching
import plus_training
from first_choice import FirstChoice
from result_files import DOCS, shipped_runs

ENV = "BDOAPlus-v1"
TINY = {"budget": 6000, "iterations": 3}
INSTANCES = ["gen-shifts-small-0", "gen-hitting-small-0"]


@pytest.fixture
def change(monkeypatch):
    def set_constants(module, **constants):
        for name, value in constants.items():
            monkeypatch.setattr(module, name, value)

    return set_constants


@pytest.fixture
def short_training(change):
    def config(**options):
        return whole(**options, env_kwargs=TINY, n_envs=2)

    whole, few = plus_training.TrainingConfig, ["gen-hitting-small"]
    for module in (plus_training, plus_ranking, plus_curves):
        change(module, HYPERPARAMETERS={"a2c": {"n_steps": 2}})
    change(plus_training, TrainingConfig=config, INSTANCES=few, SEEDS=range(2))
    change(plus_training, STEPS=8, CHECKPOINT_STEPS=4)
    budgets, steps = ({"default": each, "long": each} for each in (TINY, 16))
    change(plus_switching, BUDGETS=budgets, STEPS=steps, INSTANCES=few, N_ENVS=2)
    change(plus_switching, HYPERPARAMETERS={"n_steps": 2, "batch_size": 4})
    change(plus_ranking, BUDGETS=budgets)


def test_the_published_ranking_on_real_instances_is_that_of_the_shipped_runs():
    published = pd.read_csv(DOCS / "results/learning-bdoaplus-v1.csv", index_col=[0, 1])
    values = integrals(shipped_runs("real-2"))[["per-instance", "static broad", "fixed:auction"]]
    made = plus_ranking.ranking(values).drop(plus_ranking.HINDSIGHT).filter(regex="Value|Ratio")
    expected = published.xs("real-2").loc[made.index, made.columns]
    pd.testing.assert_frame_equal(made, expected, rtol=1e-4)


def test_the_ranking_pools_the_seeds_and_resumes(written, command, change, short_training):
    Path("toy.toml").write_text(
        f'instances = {INSTANCES}\nseeds = 1\nagents = ["fixed:auction", "pretrained", '
        f'"per-instance"]\nsettings = {{ env = "{ENV}", budget = 6000, iterations = 3 }}'
    )
    command("study suite toy.toml")
    runs, controls = read_suite(Path("toy.toml")).frame(), {"fixed:auction": "fixed:auction"}
    change(plus_ranking, GENERATED="toy.toml", shipped_runs=lambda _: runs)
    change(plus_ranking, LONG_INSTANCES=INSTANCES, LONG_CONTROLS=controls)
    plus_ranking.main()
    table = written("learning-bdoaplus-v1", "Test", "Configuration")
    means = table.loc["toy.toml", "Value"]
    assert means["a2c"] == pytest.approx(means[["a2c (1 of 2)", "a2c (2 of 2)"]].mean(), rel=1e-3)
    assert {"ppo from the selector", "its first choice kept"} < set(table.loc["long"].index)
    assert len(written("learning-bdoaplus-v1-families", "Test").loc["long"]) == 4
    change(plus_ranking, score=None)
    change(plus_switching, PPO=None)
    assert plus_ranking.scores_of_trained()["a2c"].mean() == pytest.approx(means["a2c"], rel=1e-3)


def test_the_curves_have_each_checkpoint(written, change, short_training, tmp_path):
    beside = ["uniform", "fixed:auction", "per-instance"]
    change(plus_curves, INSTANCES=["stn9"], BESIDE=beside, DOCS=tmp_path)
    plus_curves.main()
    labels = written("validation-broad-curves", "label").index
    assert set(labels) == {*beside, "a2c-0@4", "a2c-0@8", "a2c-1@4", "a2c-1@8"}
    assert (tmp_path / "figures/learning-curves.png").read_bytes().startswith(b"\x89PNG")


def test_the_race_has_the_published_agents(written, change, short_training):
    change(plus_race, INSTANCES={0.01: INSTANCES})
    plus_race.main()
    published = pd.read_csv(DOCS / "results/validation-broad-race.csv")["label"]
    assert set(written("validation-broad-race", "label").index) == set(published)


@pytest.mark.filterwarnings("ignore:You have specified a mini-batch size")
def test_ppo_starts_with_the_choices_of_per_instance():
    env = gym.make(ENV)
    observations = np.random.default_rng(0).random((200, 75), np.float32)
    actions, _ = plus_switching.ppo_from_per_instance(env).predict(observations, deterministic=True)
    assert len(set(actions)) > 2
    expected = make_agent("per-instance", env).outputs(observations).argmax(axis=1)
    assert actions.tolist() == expected.tolist()


def test_a_policys_first_choice_is_kept():
    env = gym.make(ENV, instance="gen-dsrandom-0", budget=24_000)
    free = run_episode(env, make_agent("pretrained", env), 0).actions
    keeper = FirstChoice(str(agent_files("pretrained", ENV)[0]))
    assert len(set(free)) > 1
    assert set(run_episode(env, keeper, 0).actions) == {free[0]}


def test_pretrained_is_the_mean_of_the_three_published_runs():
    members = [load_policy(DOCS / f"protocol/policies/ppo-{seed}.json") for seed in range(3)]
    observations = np.random.default_rng(0).random((5, members[0].input_shape[0]))
    expected = np.mean([each.outputs(observations) for each in members], axis=0)
    shipped = make_agent("pretrained", gym.make(ENV))
    assert shipped.outputs(observations) == pytest.approx(expected, abs=1e-5)
