import json
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from small_runs import SMALL, config_of, normalizer_of, sb3

from bdoa.agents import (
    load_policy,
    make_agent,
    run_episode,
)
from bdoa.agents.training import train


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
        ({"algorithm": "dqn", "hyperparameters": {"train_freq": [2]}}, {"overwrite": True}, "pair"),
        ({"env_kwargs": {"size": 1}}, {"overwrite": True}, "'size'"),
        ({"env_id": "CartPole-v1"}, {"overwrite": True}, "CartPole-v1"),
    ],
)
def test_a_refused_run_changes_nothing(trained, changes, mode, message):
    def times():  # older releases of filelock leave the lock file, and touch it
        return {path: path.stat().st_mtime_ns for path in run.rglob("*") if path != run / ".lock"}

    run = trained("ppo")
    before = times()
    with pytest.raises((ValueError, OSError), match=message):
        train(config_of(run, **changes), **mode)
    assert before == times()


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
