import json
import random
import shutil
import subprocess
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import (
    agent_files,
    export_policy,
    load_policy,
    make_agent,
    run_episode,
)
from bdoa.agents.policies import pretrained
from bdoa.agents.training import TrainingConfig, train

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")
VecNormalize = sb3.common.vec_env.VecNormalize

SMALL = {"population": 5, "iterations": 16}
QUICK = {
    "ppo": {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "learning_rate": "linear:0.03"},
    "a2c": {"learning_rate": 0.01, "net_arch": {"pi": [8], "vf": [4]}, "activation": "relu"},
    "dqn": {"learning_starts": 32, "buffer_size": 1000, "batch_size": 16},
    "recurrent-ppo": {"n_steps": 32, "batch_size": 32, "n_epochs": 2, "learning_rate": 0.03},
}


def config_of(out, algorithm="ppo", **changes):
    config = TrainingConfig(
        out=out,
        algorithm=algorithm,
        env_kwargs=SMALL,
        instances=["gen-4-0", "gen-6-0"],
        steps=128,
        n_envs=2,
        threads=1,
        checkpoint_every=64,
        hyperparameters=QUICK[algorithm],
    )
    return replace(config, **changes)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    return lambda name: train(config_of(root / name, name), resume=True, progress=False)


@pytest.fixture
def env():
    return gym.make("BDOA-v0", instance="gen-5-0", **SMALL)


@pytest.fixture
def observations(env):
    return np.array([env.reset(seed=0)[0], *(env.step(step % 4)[0] for step in range(15))])


def normalizer_of(run, env):
    return VecNormalize.load(
        run / "vecnormalize.pkl", sb3.common.vec_env.DummyVecEnv([lambda: env])
    )


def sb3_probabilities(model, inputs):
    return model.policy.get_distribution(torch.tensor(inputs)).distribution.probs.detach().numpy()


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
        make_agent(tmp_path / "mine", gym.make("BDOAPlus-v0"))
    with pytest.raises(ValueError, match="--env"):
        export_policy(tmp_path / "mine", tmp_path / "out.json")


@pytest.mark.parametrize("algorithm", ["ppo", "dqn"])
def test_resuming_goes_on_from_the_checkpoint(trained, algorithm, env, tmp_path):
    run = shutil.copytree(trained(algorithm), tmp_path / "run")
    with (run / "episodes.csv").open("a") as log:
        log.write("130,9.9,16,1.0\n13")  # as left by a kill after the checkpoint
    train(config_of(run, algorithm, steps=192), resume=True, progress=False)
    log = np.loadtxt(run / "episodes.csv", delimiter=",", skiprows=1)
    assert log[:, 0].tolist() == np.repeat(np.arange(32, 193, 32), 2).tolist()
    assert ((log[:, 1] > 0) & (log[:, 1] < 1)).all()  # relative, and not normalised
    assert normalizer_of(run, env).obs_rms.count > 192
    checkpoints = [load_policy(path) for path in sorted((run / "checkpoints").iterdir())]
    assert [each.origin.training["steps"] for each in checkpoints] == [64, 128, 192]
    assert list((run / "tensorboard").glob("events.*"))
    if algorithm == "dqn":
        model = sb3.DQN.load(run / "model.zip")
        model.load_replay_buffer(run / "replay_buffer.pkl")
        assert model.replay_buffer.size() == 192 // 2


def test_training_learns_a_choice_that_depends_on_the_state(env, tmp_path, monkeypatch):
    class Paid(gym.Wrapper):
        def step(self, action):
            observation, _, terminated, truncated, info = self.env.step(action)
            wanted = 1 if info["iteration"] <= 8 else 3
            return observation, float(action == wanted), terminated, truncated, info

    spec = gym.envs.registration.EnvSpec("Paid-v0", lambda **kw: Paid(gym.make("BDOA-v0", **kw)))
    monkeypatch.setitem(gym.registry, spec.id, spec)
    settings = {"n_steps": 64, "batch_size": 64, "learning_rate": 0.003, "gamma": 0.5}
    config = config_of(
        tmp_path, env_id=spec.id, steps=1536, checkpoint_every=9999, hyperparameters=settings
    )
    agent = make_agent(f"{train(config, progress=False)}:deterministic=true", env)
    episode = run_episode(Paid(env), agent, 0, options={"instance": "gen-4-0"})
    assert episode.rewards.sum() >= 14  # of 16; no fixed operator earns more than 8


def test_ctrl_c_saves_the_run(tmp_path):
    class Interrupted:
        moves = 0

        def move(self, swarm, columns, rng):
            Interrupted.moves += 1
            if Interrupted.moves > 40:
                raise KeyboardInterrupt
            return rng.random((5, len(columns)))

    config = config_of(tmp_path, env_kwargs={**SMALL, "metaheuristic": Interrupted()})
    with pytest.raises(KeyboardInterrupt):
        train(config, progress=False)
    assert load_policy(tmp_path).origin.training["steps"] == 40


def test_the_seed_fixes_training_whatever_the_threads(trained, tmp_path):
    def text(**changes):
        run = train(config_of(tmp_path, **changes), overwrite=True, progress=False)
        return json.loads((run / "policy.json").read_text())["layers"]

    expected = json.loads((trained("ppo") / "policy.json").read_text())["layers"]
    assert text(threads=2) == expected != text(seed=1)


@pytest.mark.parametrize(
    ("changes", "mode", "message"),
    [
        ({}, {}, "--resume"),
        ({"seed": 1}, {"resume": True}, "seed 0, not 1"),
        ({"hyperparameters": {"gama": 1}}, {"overwrite": True}, "gamma.*not 'gama'"),
        ({"hyperparameters": {"ent_coef": "high"}}, {"overwrite": True}, "ent_coef must be"),
        ({"hyperparameters": {"net_arch": "wide"}}, {"overwrite": True}, "PPO refuses"),
        ({"env_kwargs": {"size": 1}}, {"overwrite": True}, "'size'"),
        ({"env_id": "CartPole-v1"}, {"overwrite": True}, "CartPole-v1"),
    ],
)
def test_a_refused_run_changes_nothing(trained, changes, mode, message):
    run = trained("ppo")
    before = {path: path.stat().st_mtime_ns for path in run.rglob("*")}
    with pytest.raises((ValueError, OSError), match=message):
        train(config_of(run, **changes), **mode)
    assert before == {path: path.stat().st_mtime_ns for path in run.rglob("*")}


def test_a_policy_refuses_other_operators(trained):
    reordered = gym.make("BDOA-v0", operators=["hybrid", "stochastic", "penalized", "greedy"])
    for other in (reordered, gym.make("BDOAPlus-v0")):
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
    plus = gym.make("BDOAPlus-v0")
    with pytest.raises(ValueError, match=r"no pretrained policy fits.*operators"):
        make_agent("pretrained", plus)
    run = train(config_of(tmp_path / "run", "a2c", env_id="BDOAPlus-v0", steps=1), progress=False)
    export_policy(run, tmp_path / "BDOAPlus-v0.json")
    assert make_agent("pretrained", plus).origin.env_id == "BDOAPlus-v0"
    assert make_agent("pretrained", env).origin.env_id == "BDOA-v0"
    assert agent_files("pretrained", "bdoa:BDOA-v0") == [tmp_path / "BDOA-v0.json"]


def test_without_sb3_a_run_still_evaluates_and_train_says_what_to_install(trained, tmp_path):
    script = """if True:
        import sys
        sys.modules.update(torch=None, stable_baselines3=None)
        from bdoa.agents.training import TrainingConfig, train
        from bdoa.experiments.evaluation import evaluate
        result = evaluate([sys.argv[1], "ucb"], ["gen-4-0"], [0], env_kwargs={"iterations": 5})
        print(len(result.runs))
        train(TrainingConfig(out="run"))
    """
    command = [sys.executable, "-c", script, trained("ppo")]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)
    assert done.stdout == "2\n"
    assert 'pip install ".[sb3]"' in done.stderr.splitlines()[-1]
    assert not (tmp_path / "run").exists()
