import subprocess
import sys

import pytest
from small_runs import config_of

from bdoa.agents.training import train

ENDLESS = """
import sys
from bdoa.agents.training import TrainingConfig, train
from bdoa.search import DOA

class Waiting:
    def move(self, *arguments):
        print("training", flush=True)
        input()

train(TrainingConfig(out=sys.argv[1], n_envs=1, env_kwargs={"metaheuristic": Waiting()}))
"""


def test_a_second_training_is_refused_until_the_first_has_ended_or_died(tmp_path):
    command = [sys.executable, "-c", ENDLESS, tmp_path / "run"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        try:
            assert first.stdout.readline() == b"training\n"
            config = (tmp_path / "run/config.json").read_bytes()
            for how in ({}, {"resume": True}, {"overwrite": True}):
                with pytest.raises(FileExistsError, match="another training is running"):
                    train(config_of(tmp_path / "run"), progress=False, **how)
            assert (tmp_path / "run/config.json").read_bytes() == config
        finally:
            first.kill()
    assert (
        train(config_of(tmp_path / "run"), overwrite=True, progress=False) / "model.zip"
    ).exists()


def test_a_training_that_never_began_leaves_no_folder(tmp_path):
    with pytest.raises(ValueError, match="gamma"):
        train(config_of(tmp_path / "run", hyperparameters={"gamma": 2}), progress=False)
    assert list(tmp_path.iterdir()) == []
