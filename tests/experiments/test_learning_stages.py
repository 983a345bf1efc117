from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from registered import IDS

from bdoa.agents import load_policy, make_agent, run_episode
from bdoa.agents.policies.pretrained import pretrained_file
from bdoa.experiments.learning import final, plots, protocol, switching, training, validation
from bdoa.experiments.learning.protocol import ARENAS, Arena
from bdoa.experiments.learning.repairs import REPAIRS
from bdoa.experiments.scoring import suite
from bdoa.user.streams import borrowed_streams

SMALL = Arena("BDOA-v0", {"population": 5, "iterations": 8}, ("4",), ("greedy=1,hybrid=1",))


@pytest.fixture
def short_tunings(monkeypatch):
    few = {"LEARNERS": ["ucb"], "_FEW_RUNS": 2, "_FEW_LEARNERS": 2, "_FEW_SCHEDULES": 6}
    for name, value in few.items():
        monkeypatch.setattr(validation, name, value)


def test_the_stage_schedule_ranks_each_kind(tmp_path, short_tunings):
    ranked = validation.schedule(SMALL, tmp_path, 1)
    assert ranked["primal_integral"].is_monotonic_increasing
    kinds = sorted(spec.partition(":")[0] for spec in ranked.index)
    assert kinds == ["fixed", "mixture", "sequence", "sequence", "stay"]


def test_hindsight_is_no_worse_than_any_fixed_operator(tmp_path):
    scores = validation.headroom(SMALL, tmp_path, 1)["primal_integral"]
    fixed = scores.filter(like="fixed:")
    assert len(fixed) == 4
    assert scores["best operator per instance"] <= fixed.min()
    assert scores["look-ahead"] < scores["uniform"]


def test_the_stages_follow_one_another(tmp_path, monkeypatch, short_tunings):
    pytest.importorskip("stable_baselines3")
    candidates = {"a2c": [{"gamma": 0.5}, {"gamma": 0.9}]}
    monkeypatch.setitem(vars(SMALL), "candidates", candidates)
    for name in ("TUNING_STEPS", "TRAINING_STEPS"):
        monkeypatch.setattr(protocol, name, 128)
    with pytest.raises(ValueError, match="run the stage tune first"):
        training.train_policies(SMALL, tmp_path, 1)
    tuned = validation.tune(SMALL, tmp_path, 1)
    assert tuned.index.str.startswith("ucb").sum() == 1
    tuned.to_csv(tmp_path / "tune.csv")
    training.train_policies(SMALL, tmp_path, 1)
    winner = tuned.filter(like="a2c", axis=0).index[0]
    assert winner.removeprefix("a2c:") in (tmp_path / "policies/a2c-2.json").read_text()
    assert len(validation.select(SMALL, tmp_path, 1).filter(like="a2c", axis=0)) == 6
    assert plots.plot(SMALL, tmp_path, 1).sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("env_id", IDS)
def test_the_shipped_policy_runs_and_was_trained_on_generated_instances(env_id):
    env = gym.make(env_id, instance="gen-nrg-0", iterations=20)
    policy = make_agent("pretrained", env)
    episode = run_episode(env, policy, seed=0)
    assert episode.cost < episode.first_cost
    arena = {**ARENAS, "BDOARepairs-v0": REPAIRS}[env_id]
    start = f"bdoa train {' '.join(arena.training_instances)} --env {arena.env_id} "
    assert policy.origin.training["command"].startswith(start)


def test_the_shipped_policy_is_the_mean_of_the_tested_ones():
    folder = Path(__file__).parents[2] / "docs/protocol/policies"
    members = [load_policy(folder / f"ppo-{seed}.json") for seed in range(3)]
    observations = np.random.default_rng(0).random((5, members[0].input_shape[0]))
    expected = np.mean([each.outputs(observations) for each in members], axis=0)
    assert training.mean_of(members).outputs(observations) == pytest.approx(expected)
    shipped = make_agent("pretrained", gym.make("BDOAPlus-v1"))
    assert shipped.outputs(observations) == pytest.approx(expected, abs=1e-5)


@pytest.mark.filterwarnings("ignore:You have specified a mini-batch size")
def test_ppo_starts_with_the_selectors_choices():
    pytest.importorskip("stable_baselines3")
    env = gym.make("BDOAPlus-v1")
    selector = make_agent("per-instance", env)
    observations = np.random.default_rng(0).random((200, 75), np.float32)
    with borrowed_streams():
        actions, _ = switching.started_from(selector, env).predict(observations, deterministic=True)
    assert len(set(actions)) > 2
    assert actions.tolist() == selector.outputs(observations).argmax(axis=1).tolist()


def test_a_policys_first_choice_is_kept():
    env = gym.make("BDOAPlus-v1", instance="gen-dsrandom-0", budget=24_000)
    free = run_episode(env, make_agent("pretrained", env), 0).actions
    kept = run_episode(env, switching.FirstChoice(str(pretrained_file("BDOAPlus-v1"))), 0).actions
    assert len(set(free)) > 1
    assert set(kept) == {free[0]}


def test_the_broad_stages_end_in_one_table(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    tiny = {"budget": 6000, "iterations": 3}
    names = [f"gen-{family}-small-0" for family in ("shifts", "hitting")]
    arena = replace(
        protocol.BROAD,
        settings=tiny,
        drawn=("hitting-small",),
        candidates={"a2c": [{"n_steps": 2}]},
        steps={"a2c": 32},
        races={0.05: tuple(names)},
    )
    monkeypatch.setattr(suite, "SHIPPED", tmp_path)
    (tmp_path / "BDOAPlus-v1").mkdir()
    for name in ("generated-2", "real-2"):
        (path := tmp_path / "BDOAPlus-v1" / f"{name}.toml").write_text(
            f'instances = {names}\nseeds = 1\nreference = ["fixed:*"]\n'
            'settings = { env = "BDOAPlus-v1", budget = 6000, iterations = 3 }\n'
            'agents = ["fixed:*", "pretrained", "per-instance"]'
        )
        suite.write_suite(path, tmp_path / "suite.sqlite", workers=1, progress=False)
    monkeypatch.setattr(final, "LONG_TEST", names)
    for budget in protocol.SWITCHING:
        monkeypatch.setitem(protocol.SWITCHING, budget, (tiny, 96))
    monkeypatch.setattr(switching, "_PPO", {"n_steps": 2, "batch_size": 32, "learning_rate": 0.01})

    training.train_policies(arena, tmp_path, 1)
    for stage in (final.test, validation.race):
        with pytest.raises(ValueError, match="run the stage switching first"):
            stage(arena, tmp_path, 1)
    switching.train_switching(arena, tmp_path, 1)
    assert load_policy(switching.policy_path(tmp_path, "long")).origin.training["steps"] == 96
    table = final.test(arena, tmp_path, 1)
    means = table.loc["generated-2", "Value"]
    assert means["a2c"] == pytest.approx(means[["a2c-0", "a2c-1", "a2c-2"]].mean())
    assert means.filter(like="hindsight").item() <= means.filter(like="fixed:").min()
    for name in ("generated-2", "long"):
        own = table.loc[name, "its first choice kept"]
        expected = own["Value"] / table.loc[(name, "per-instance"), "Value"]
        assert own["Ratio to per-instance"] == pytest.approx(expected)
    raced = validation.race(replace(arena, settings={}), tmp_path, 1).loc[0.05]
    assert set(raced.index) == {*arena.racers, "from-selector-long"}
