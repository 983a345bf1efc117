"""What is trained with some operators and settings is not taken for anything else."""

import json
import sys
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from small_runs import config_of

from bdoa.agents import make_agent, run_episode
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.evaluation import evaluate
from bdoa.ids import RECORDS
from bdoa.search import Hybrid

REPAIRS = "BDOARepairs-v0"
NOISY = {"population": 6, "iterations": 7, "operators": ["greedy", Hybrid(noise=50)]}
EDITED = """
from bdoa.search import Hybrid
class Mine:
    def repair(self, instance, columns, rng): return Hybrid({}).repair(instance, columns, rng)
"""


class Wrapped:
    def __init__(self, noise):
        self._inner = Hybrid(noise=noise)

    def repair(self, instance, columns, rng):
        return self._inner.repair(instance, columns, rng)


class Useless:
    name = "regret"

    def repair(self, instance, columns, rng):
        return np.arange(instance.n_columns)


def trained_with(out, algorithm, steps=32, resume=False, **env_kwargs):
    if algorithm == "forecast":
        config = TrainingConfig(out=out, algorithm=algorithm, instances=["gen-4-0"], threads=1)
    else:
        config = config_of(out, algorithm, tensorboard=False)
    config = replace(config, steps=steps, env_kwargs=NOISY | env_kwargs)
    return train(config, resume=resume, progress=False)


def command_of(run):
    return json.loads((run / "policy.json").read_text())["training"]["command"]


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    return trained_with(tmp_path_factory.mktemp("noisy"), "a2c")


@pytest.mark.parametrize("given", [{}, {"iterations": 3}])
def test_a_policy_is_evaluated_at_its_own_settings(noisy, given):
    (run,) = evaluate([noisy], ["gen-4-0"], [0], env_kwargs=given, progress=False).runs
    env = gym.make("BDOA-v0", instance="gen-4-0", **NOISY | given)
    assert run.columns == run_episode(env, make_agent(noisy, env), 0).columns.tolist()


def test_it_refuses_other_constants_under_the_same_names(noisy):
    with pytest.raises(ValueError, match=r"noise=50.*noise=0\.3"):
        make_agent(noisy, gym.make("BDOA-v0", operators=["greedy", Hybrid(noise=0.3)]))


@pytest.mark.parametrize("spec", ["pretrained", "static"])
def test_a_foreign_repair_does_not_pass_for_ours(spec):
    operators = [Useless() if name == "regret" else name for name in RECORDS[REPAIRS].operators]
    with pytest.raises(ValueError, match="Useless"):
        make_agent(spec, gym.make(REPAIRS, operators=operators))


def test_the_command_repeats_a_run_with_our_objects(noisy, command, tmp_path):
    command(command_of(noisy).removeprefix("bdoa") + " --out again")
    assert (tmp_path / "again/policy.json").read_text() == (noisy / "policy.json").read_text()


@pytest.mark.parametrize("algorithm", ["a2c", "forecast"])
def test_a_nested_private_constant_must_stay_for_a_resume(algorithm, tmp_path):
    run = trained_with(tmp_path, algorithm, operators=["greedy", Wrapped(0.1)])
    with pytest.raises(ValueError, match=r"cannot resume.*noise=0\.1.*noise=50"):
        trained_with(run, algorithm, 64, True, operators=["greedy", Wrapped(50)])
    trained_with(run, algorithm, 64, True, operators=["greedy", Wrapped(0.1)])
    if algorithm == "a2c":
        assert command_of(run) is None  # no command can make the object
        with pytest.raises(ValueError, match=r"Wrapped.*set operators"):
            evaluate([run], ["gen-4-0"], [0])
    else:
        with pytest.warns(UserWarning, match="counts as unknown"):
            agent = make_agent(run, gym.make(REPAIRS, operators=["greedy", Wrapped(999)]))
        assert agent.known == ("greedy",)


@pytest.mark.parametrize("algorithm", ["a2c", "forecast"])
def test_so_must_the_code(algorithm, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "edited", raising=False)
    (tmp_path / "edited.py").write_text(EDITED.format(0.1))
    run = trained_with(tmp_path / "run", algorithm, operators=["greedy", "edited.Mine"])
    (tmp_path / "edited.py").write_text(EDITED.format(50))
    with pytest.raises(ValueError, match=r"cannot resume.*code"):
        trained_with(run, algorithm, 64, True, operators=["greedy", "edited.Mine"])
