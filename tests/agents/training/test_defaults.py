from dataclasses import replace

import pytest

from bdoa.agents import make_agent
from bdoa.agents.training import TrainingConfig, train
from bdoa.ids import RECORDS


def test_the_papers_env_has_its_defaults():
    config = TrainingConfig(out="run", env_id="BDOA-v0")
    instances = ["gen-4", "gen-5", "gen-6", "gen-a", "gen-b"]
    assert config.env_arguments() == {"reward": "relative", "instance": instances}
    assert (config.n_envs, config.normalize_observations, config.normalize_rewards) == (
        8,
        True,
        True,
    )


def test_the_defaults_of_v1_give_way_to_the_users():
    config = TrainingConfig(
        out="run", env_id="bdoa:BDOAPlus-v1", normalize_rewards=True, hyperparameters={"gamma": 0.5}
    )
    assert config.env_arguments() == {"instance": ["gen-mixed"]}
    assert (config.n_envs, config.normalize_observations) == (16, False)
    expected = {"n_steps": 48, "batch_size": 128, "gamma": 0.5, "gae_lambda": 0.8}
    expected |= {"ent_coef": 0.01, "learning_rate": 1e-3}
    assert config.all_hyperparameters().items() >= expected.items()
    assert config.command().endswith("--n-envs 16 --set gamma=0.5 --norm-reward")


def test_a_policy_keeps_its_envs_way_of_choosing(env, tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    as_v1 = replace(RECORDS["BDOA-v0"], training=RECORDS["BDOAPlus-v1"].training)
    monkeypatch.setitem(RECORDS, "BDOA-v0", as_v1)
    options = {"instances": ["gen-4-0"], "env_kwargs": {"population": 5}, "tensorboard": False}
    options |= {"env_id": "BDOA-v0", "algorithm": "a2c"}
    run = train(TrainingConfig(out=tmp_path, steps=1, **options), progress=False)
    for source in (run, run / "model.zip"):
        policy = make_agent(source, env)
        assert policy.deterministic
        assert policy.normalization is None
        assert not make_agent(f"{source}:deterministic=false", env).deterministic
