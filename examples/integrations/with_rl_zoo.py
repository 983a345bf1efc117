"""RL Zoo's own commands, with the settings of rl_zoo.yml: train PPO, then replay it."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from stable_baselines3 import PPO

SETTINGS = Path(__file__).with_name("rl_zoo.yml")
# As arguments they also reach the evaluation env, which ignores `env_kwargs` in the settings file.
ENV = ["--env-kwargs", "instance:'gen-4'", "iterations:50", "reward:'relative'"]


def zoo(command, *arguments):
    task = ["--algo", "ppo", "--env", "BDOA-v0", "--gym-packages", "bdoa", "--device", "cpu"]
    subprocess.run([sys.executable, "-m", f"rl_zoo3.{command}", *task, *arguments], check=True)


with tempfile.TemporaryDirectory() as logs:
    reporting = ["--verbose", "0", "--eval-freq", "512", "--save-freq", "256"]
    zoo("train", "--conf-file", SETTINGS, "--log-folder", logs, "--seed", "0", *reporting, *ENV)
    zoo("enjoy", "--folder", logs, "--n-timesteps", "100", "--no-render")

    run = Path(logs, "ppo", "BDOA-v0_1")
    first, last = (
        PPO.load(run / name, device="cpu").policy.parameters_to_vector()
        for name in ("rl_model_256_steps.zip", "BDOA-v0.zip")
    )
    assert np.abs(last - first).max() > 0
