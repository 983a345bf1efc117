"""RL Zoo's own commands, with the settings of rl_zoo.yml: train PPO, then replay it."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from stable_baselines3 import PPO

ENV_ID = sys.argv[1] if sys.argv[1:] else "BDOARepairs-v0"
SHORT = {"budget": 24_000} if "Plus" in ENV_ID else {"iterations": 24}  # for quick episodes
SETTINGS = Path(__file__).with_name("rl_zoo.yml")
# As arguments they also reach the evaluation env, which ignores `env_kwargs` in the settings file.
ENV = ["--env-kwargs", *(f"{name}:{value!r}" for name, value in SHORT.items())]


def zoo(command, *arguments):
    task = ["--algo", "ppo", "--env", ENV_ID, "--gym-packages", "bdoa", "--device", "cpu"]
    subprocess.run([sys.executable, "-m", f"rl_zoo3.{command}", *task, *arguments], check=True)


with tempfile.TemporaryDirectory() as logs:
    reporting = ["--verbose", "0", "--eval-freq", "512", "--save-freq", "256"]
    zoo("train", "--conf-file", SETTINGS, "--log-folder", logs, "--seed", "0", *reporting, *ENV)
    zoo("enjoy", "--folder", logs, "--n-timesteps", "50", "--no-render")

    run = Path(logs, "ppo", f"{ENV_ID}_1")
    first, last = (
        PPO.load(run / name, device="cpu").policy.parameters_to_vector()
        for name in ("rl_model_256_steps.zip", f"{ENV_ID}.zip")
    )
    assert np.abs(last - first).max() > 0
