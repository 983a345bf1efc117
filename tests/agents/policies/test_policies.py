import json
import random

import gymnasium as gym
import numpy as np
import pytest
from small_runs import VecNormalize, config_of, normalizer_of, sb3, sb3_probabilities, torch

from bdoa.agents import (
    agent_files,
    export_policy,
    load_policy,
    make_agent,
    run_episode,
)
from bdoa.agents.policies import pretrained
from bdoa.agents.training import train


@pytest.mark.parametrize("algorithm", ["ppo", "a2c", "dqn"])
def test_an_export_equals_sb3(trained, algorithm, env, observations, tmp_path):
    run = trained(algorithm)
    export_policy(run / "model.zip", tmp_path / "out.json")
    policy = load_policy(tmp_path / "out.json")
    model = getattr(sb3, algorithm.upper()).load(run / "model.zip")
    inputs = normalizer_of(run, env).normalize_obs(observations)
    if algorithm == "dqn":
        ours, theirs = policy.outputs(observations), model.q_net(torch.tensor(inputs)).detach()
    else:
        ours, theirs = policy.probabilities(observations), sb3_probabilities(model, inputs)
    assert np.ptp(ours, axis=0).max() > 0.02
    np.testing.assert_allclose(ours, theirs, atol=1e-5)
    greedy = model.predict(inputs, deterministic=True)[0]
    assert policy.predict(observations, deterministic=True)[0].tolist() == greedy.tolist()
    assert f"--algorithm {algorithm} --steps 128" in policy.origin.training["command"]


def test_a_policy_samples_with_its_probabilities(trained, env, observations):
    policy = make_agent(trained("ppo"), env, seed=0)
    shares = np.bincount([policy.select(observations[3]) for _ in range(4000)], minlength=4) / 4000
    assert shares == pytest.approx(policy.probabilities(observations[3]), abs=0.03)
    greedy = make_agent(f"{trained('ppo')}:deterministic=true", env)
    assert {greedy.select(observations[3]) for _ in range(50)} == {shares.argmax()}


@pytest.mark.parametrize("algorithm", ["ppo", "recurrent-ppo"])
def test_a_zip_runs_by_the_seed_and_leaves_global_streams_alone(trained, algorithm, env):
    path = trained(algorithm) / "model.zip"
    before = torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate()
    agent = make_agent(path, env)
    first, other, again = (run_episode(env, agent, seed).actions.tolist() for seed in (0, 1, 0))
    assert first == again != other
    after = torch.get_rng_state().tolist(), np.random.get_state()[1].tolist(), random.getstate()
    assert before == after


def test_a_recurrent_policy_carries_its_state_as_sb3_does(trained, env, observations, tmp_path):
    run = trained("recurrent-ppo")
    model = pytest.importorskip("sb3_contrib").RecurrentPPO.load(run / "model.zip")
    normalizer, policy = normalizer_of(run, env), make_agent(f"{run}:deterministic=true", env)
    ours = theirs = None
    for step, batch in enumerate(observations.reshape(8, 2, -1)):
        starts = np.array([step == 0, step in (0, 5)])
        expected, theirs = model.predict(normalizer.normalize_obs(batch), theirs, starts, True)
        actions, ours = policy.predict(batch, ours, starts)
        assert actions.tolist() == expected.tolist()
        np.testing.assert_allclose(ours, theirs, atol=1e-5)
    for seed in range(2):
        episode = run_episode(env, policy, seed)
        observation, state = env.reset(seed=seed)[0], None
        for action in episode.actions:
            expected, state = model.predict(
                normalizer.normalize_obs(observation), state, None, True
            )
            assert action == expected
            observation = env.step(action)[0]
        np.testing.assert_allclose(policy._state, state, atol=1e-5)
    with pytest.raises(ValueError, match="recurrent"):
        export_policy(run, tmp_path / "out.json")


@pytest.mark.parametrize("activation", [torch.nn.Tanh, torch.nn.ELU])
def test_a_users_own_model_runs_with_the_statistics_beside_it(
    activation, env, observations, tmp_path
):
    envs = VecNormalize(sb3.common.vec_env.DummyVecEnv([lambda: env]))
    options = {"learning_rate": 0.01, "policy_kwargs": {"activation_fn": activation}, "seed": 0}
    model = sb3.A2C("MlpPolicy", envs, **options).learn(30)
    model.save(tmp_path / "mine")
    envs.save(tmp_path / "vecnormalize.pkl")
    policy = make_agent(tmp_path / "mine", env)
    expected = sb3_probabilities(model, envs.normalize_obs(observations))
    np.testing.assert_allclose(policy.probabilities(observations), expected, atol=1e-5)
    direct, loaded = (run_episode(env, agent, 0).actions.tolist() for agent in (model, policy))
    assert direct == loaded
    files = agent_files(tmp_path / "mine", "BDOA-v0")
    assert [path.name for path in files] == ["mine.zip", "vecnormalize.pkl"]
    with pytest.raises(ValueError, match="does not fit"):
        make_agent(tmp_path / "mine", gym.make("BDOAPlus-v1"))
    with pytest.raises(ValueError, match="--env"):
        export_policy(tmp_path / "mine", tmp_path / "out.json")


def test_a_policy_refuses_other_operators(trained):
    reordered = gym.make("BDOA-v0", operators=["hybrid", "stochastic", "penalized", "greedy"])
    for other in (reordered, gym.make("BDOAPlus-v1")):
        for source in (trained("ppo"), trained("ppo") / "model.zip"):
            with pytest.raises(ValueError, match=r"for BDOA-v0 does not fit.*operators greedy"):
                make_agent(source, other)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda policy: policy.update(version=2), "version 2"),
        (lambda policy: policy.pop("format"), "neither"),
        (lambda policy: policy.pop("layers"), "'layers' is missing"),
        (lambda policy: policy["layers"].pop(), "one output per operator"),
        (lambda policy: policy["layers"][0]["weights"].pop(), "shape"),
        (lambda policy: policy["features"].reverse(), "order differs"),
    ],
)
def test_a_bad_policy_file_is_named(trained, env, tmp_path, damage, message):
    content = json.loads((trained("ppo") / "policy.json").read_text())
    damage(content)
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(ValueError, match=message):
        make_agent(tmp_path / "bad.json", env)


def test_pretrained_picks_the_file_that_fits(trained, env, tmp_path, monkeypatch):
    monkeypatch.setattr(pretrained, "FOLDER", tmp_path)
    export_policy(trained("ppo"), tmp_path / "BDOA-v0.json")
    plus = gym.make("BDOAPlus-v1")
    with pytest.raises(ValueError, match=r"no pretrained policy fits.*operators"):
        make_agent("pretrained", gym.make("BDOAPlus-v1", operators=["rebuild", "auction"]))
    run = train(config_of(tmp_path / "run", "a2c", env_id="BDOAPlus-v1", steps=1), progress=False)
    export_policy(run, tmp_path / "BDOAPlus-v1.json")
    assert make_agent("pretrained", plus).origin.env_id == "BDOAPlus-v1"
    assert make_agent("pretrained", env).origin.env_id == "BDOA-v0"
    assert agent_files("pretrained", "bdoa:BDOA-v0") == [tmp_path / "BDOA-v0.json"]
