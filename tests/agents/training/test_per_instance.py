import json
import re
import signal
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

import bdoa
from bdoa.agents import Fixed, make_agent, run_episode
from bdoa.agents.environment import Layout
from bdoa.agents.provenance import provenances, trained_env
from bdoa.agents.training import TrainingConfig, per_instance, train
from bdoa.agents.training.trials import Trial, read_trials
from bdoa.envs.observers.plus_v1 import PlusV1Observer
from bdoa.search import Penalized

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SHORT = {"budget": 20_000, "iterations": 4, "operators": ["plateau", "rebuild"]}
KINDS = {"gen-cliques-small": "plateau", "gen-shifts-small": "rebuild"}


def fitted(out, *, resume=False, **changes):
    options = {"instances": list(KINDS), "env_kwargs": SHORT, "steps": 64, "threads": 1} | changes
    config = TrainingConfig(out=out, algorithm="per-instance", **options)
    return train(config, resume=resume, progress=False)


def test_it_learns_which_kind_wants_which_operator_and_keeps_to_it(tmp_path):
    run = fitted(tmp_path, steps=128)
    for family, operator in KINDS.items():
        env = gym.make("BDOAPlus-v1", instance=f"{family}-0", **SHORT)
        actions = run_episode(env, make_agent(run, env), 0).actions
        assert set(actions) == {SHORT["operators"].index(operator)}


def test_a_trial_is_each_operators_episode_from_one_start(tmp_path):
    run = fitted(tmp_path, instances=["gen-shifts-small-0"], steps=1, seed=5)
    (trial,) = read_trials(run / "trials.jsonl")
    seed = int(np.random.default_rng([5, 0]).integers(2**32))
    env = gym.make("BDOAPlus-v1", instance="gen-shifts-small-0", **SHORT)
    assert list(trial.features.values()) == env.reset(seed=seed)[0][-15:].tolist()
    episodes = [run_episode(env, Fixed(action), seed) for action in (0, 1)]
    least = min(each.cost for each in episodes)
    for integral, each in zip(trial.integrals, episodes, strict=True):
        area = np.diff([0, *each.progress]) @ [each.first_cost, *each.best_costs[:-1]]
        first_step = (each.first_cost - least) / SHORT["iterations"]
        assert integral == pytest.approx(100 * ((area - first_step) / least - 1))
    assert trial.version == 2


def test_the_fit_predicts_the_log_integrals_from_the_instances_features_alone(tmp_path):
    rng, names = np.random.default_rng(0), PlusV1Observer.INSTANCE
    layout = Layout.of(env := gym.make("BDOAPlus-v1", **SHORT).unwrapped)
    trials = [
        Trial("", 1, dict(zip(names, x, strict=True)), [np.exp(4 * x[2]) - 0.05, np.exp(2) - 0.05])
        for x in rng.random((300, 15))
    ]
    policy = per_instance.fit(TrainingConfig(out=tmp_path, algorithm="per-instance"), env, trials)
    observations = rng.random((50, len(layout.features)))
    outputs = policy.outputs(observations)
    assert outputs[:, 1] == pytest.approx(2 * observations[:, -13] - 1, abs=0.1)
    observations[:, :-15] = 0
    assert (policy.outputs(observations) == outputs).all()


def test_neither_threads_nor_a_kill_change_the_result(tmp_path):
    whole, parts = fitted(tmp_path / "whole", threads=3), fitted(tmp_path / "parts", steps=24)
    with (parts / "trials.jsonl").open("a") as file:
        file.write('{"instance": "cut sh')
    with pytest.raises(FileExistsError, match="holds a run"):
        fitted(parts)
    fitted(parts, resume=True)
    for name in ("trials.jsonl", "policy.json"):
        assert (parts / name).read_bytes() == (whole / name).read_bytes()


def test_resuming_fits_anew_without_new_starts(tmp_path):
    before = (fitted(tmp_path) / "trials.jsonl").read_bytes()
    fitted(tmp_path, resume=True, hyperparameters={"net_arch": [3], "networks": 2})
    assert (tmp_path / "trials.jsonl").read_bytes() == before
    assert len(json.loads((tmp_path / "policy.json").read_text())["layers"][0]["biases"]) == 6


def test_the_starts_of_other_constants_are_not_mixed_in(tmp_path):
    def settings(penalty):
        return SHORT | {"operators": ["rebuild", Penalized(penalty=penalty)]}

    fitted(tmp_path, env_kwargs=settings(1), steps=16)
    with pytest.raises(ValueError, match=r"trained with penalized:penalty=1"):
        fitted(tmp_path, env_kwargs=settings(2), resume=True)


def test_own_instances_take_turns_and_a_few_starts_each(tmp_path):
    own = [bdoa.load(f"{family}-0") for family in KINDS]
    run = fitted(tmp_path / "all", instances=own, steps=10**6, hyperparameters={"starts": 2})
    names = [trial.instance for trial in read_trials(run / "trials.jsonl")]
    assert names == [each.name for each in own] * 2
    with pytest.warns(UserWarning, match="only the first 1 of 2 instances"):
        fitted(tmp_path / "part", instances=own, steps=1)


@pytest.mark.parametrize("env_id", ["BDOA-v0", "BDOARepairs-v0"])
def test_it_commits_on_the_other_ids_too(tmp_path, env_id):
    settings = {"population": 5, "iterations": 6}
    run = fitted(tmp_path, env_id=env_id, env_kwargs=settings, instances=["gen-a", "gen-hyper"])
    env = gym.make(env_id, instance="gen-hyper-0", **settings)
    policy, first = make_agent(run, env), env.reset(seed=0)[0]
    later = [env.step(step % 4)[0] for step in range(5)]
    assert policy.outputs(later) == pytest.approx(np.tile(policy.outputs(first), (5, 1)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n_envs": 3}, "n_envs is for SB3's"),
        ({"hyperparameters": {"gamma": 1}}, "must be one of net_arch"),
        ({"hyperparameters": {"net_arch": 8}}, "a list of widths"),
        ({"hyperparameters": {"networks": 0}}, "networks must be"),
        ({"instances": ["absent.txt"]}, "no such file"),
    ],
)
def test_bad_settings_leave_nothing_behind(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        fitted(tmp_path / "run", **changes)
    assert not (tmp_path / "run").exists()


def test_instances_that_the_reset_solves_teach_nothing(tmp_path):
    with pytest.raises(ValueError, match="nothing to learn"):
        fitted(tmp_path, instances=[bdoa.Instance(np.eye(3))])


def test_the_command_needs_no_torch_and_saves_on_ctrl_c(tmp_path):
    (tmp_path / "torch.py").write_text("raise ImportError")
    script = "import bdoa.terminal; bdoa.terminal._SECONDS_BETWEEN_LINES = 0\n"
    script += "from bdoa.experiments.cli import main; main()"
    arguments = "train gen-shifts-small --algorithm per-instance --budget 9000 --iterations 3"
    command = [sys.executable, "-c", script, *arguments.split()]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as running:
        assert any(re.match(r"starts\D* 5/\d+", line) for line in running.stderr)
        running.send_signal(signal.SIGINT)
        assert "use --resume" in running.stderr.read()
    assert running.returncode == 130
    assert trained_env(provenances([tmp_path / "runs/per-instance"])) == "BDOAPlus-v1"


def test_the_shipped_selector_is_that_of_the_defaults_and_runs_on_numpy_alone():
    script = """
import sys
import gymnasium as gym
from bdoa.agents import make_agent, run_episode
for family in ("pools", "cliques"):
    env = gym.make("BDOAPlus-v1", instance=f"gen-{family}-3")
    agent = make_agent("per-instance", env)
    print(*{env.unwrapped.operator_names[each] for each in run_episode(env, agent, 0).actions})
assert not {"torch", "sklearn"} & sys.modules.keys()
print(agent.origin.training["command"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    pool, graph, command = done.stdout.splitlines()
    assert pool == "sell-off"
    assert graph in ("plateau", "local-search", "wide-search")
    assert command == TrainingConfig(out="", algorithm="per-instance").command()
    assert trained_env(provenances(["per-instance"])) == "BDOAPlus-v1"
    with pytest.raises(ValueError, match="use `bdoa train --algorithm per-instance`"):
        make_agent("per-instance", gym.make("BDOA-v0"))
