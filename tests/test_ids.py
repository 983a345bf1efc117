"""The records of the ids, and `BDOARepairs-v0` wherever an id is taken."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bdoa.agents import agent_files, export_policy, load_policy, make_agent, run_episode
from bdoa.agents.policies import pretrained
from bdoa.agents.training import TrainingConfig
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.scoring import score, shipped, suite
from bdoa.experiments.study import load_results, run_study
from bdoa.experiments.study.comparison import run_agents
from bdoa.ids import RECORDS

ROOT = Path(__file__).parents[1]
RELEASED = ROOT / "tests/release/stored/c39e0be"
REPAIRS = "BDOARepairs-v0"
SPELT_OUT = {"operators": "all", "population": 10, "iterations": 60}


@pytest.fixture
def short_suite(tmp_path, monkeypatch):
    """A suite of two instances stands in for `repairs-2`."""
    (path := tmp_path / f"suites/{REPAIRS}/repairs-2.toml").parent.mkdir(parents=True)
    path.write_text(
        'instances = "gen-shifts-small-0..1"\nseeds = 1\nagents = ["static", "uniform"]\n'
        f'settings = {{ env = "{REPAIRS}" }}'
    )
    suite.write_suite(path, tmp_path / "suite.sqlite", workers=1, progress=False)
    monkeypatch.setattr(shipped, "SHIPPED", tmp_path / "suites")


def test_all_that_ships_is_in_a_record():
    records = RECORDS.values()
    policies = {pretrained.FOLDER / name for each in records for name in each.policies.values()}
    assert policies == set(pretrained.FOLDER.rglob("*.json"))
    suites = {shipped.find_suite(name, each.env_id) for each in records for name in each.suites}
    assert suites == set(shipped.SHIPPED.glob("*/*.toml"))


@pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)
def test_an_id_gets_what_its_record_names(record):
    env = gym.make(record.env_id)
    assert env.unwrapped.operator_names == record.names
    if record.static:
        played = (
            run_episode(env, make_agent(s, env), 0).actions for s in ("static", record.static)
        )
        assert np.array_equal(*played)
    for name, file in record.policies.items():
        assert agent_files(name, record.env_id) == [pretrained.FOLDER / file]
        assert make_agent(name, env).origin == load_policy(pretrained.FOLDER / file).origin


def test_a_further_record_is_all_that_an_id_needs(tmp_path):
    added = """
_RECORDS += (Record(
    env_id="Two-v0", variant="two", loop="paper", operators=("regret", "hybrid"), population=6,
    iterations=3, static="fixed:hybrid", training=Training(n_envs=3),
),)
RECORDS = """
    source = (ROOT / "core/ids.py").read_text().replace("\nRECORDS = ", added)
    (tmp_path / "ids.py").write_text(source)
    (tmp_path / "two.toml").write_text(
        'instances = "gen-4-0"\nseeds = 1\nagents = "static"\nsettings = { env = "Two-v0" }'
    )
    program = """
import sys, ids
sys.modules["bdoa.ids"] = ids
import bdoa, gymnasium as gym
from bdoa.agents.training import TrainingConfig
from bdoa.experiments.study import load_results, run_study
run_study("two.toml", "two.sqlite", workers=1)
print(load_results("two.sqlite")["trace"][0]["activations"], gym.make("Two-v0").action_space.n)
print(TrainingConfig(out="", env_id="Two-v0").n_envs)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert printed == "[0, 3] 2\n3\n"


@pytest.mark.parametrize(
    ("given", "scale"),
    [({}, 100), ({"reward": "absolute", "population": 6}, 1), ({"operators": ["hybrid"]}, 100)],
)
def test_its_episodes_are_those_of_the_papers_env_and_its_reward_is_in_per_cent(given, scale):
    defaults = SPELT_OUT | {"instance": "gen-mixed-small", "reward": "anytime"}
    named, spelt = gym.make(REPAIRS, **given), gym.make("BDOA-v0", **defaults | given)
    for seed in (0, None):
        assert str(named.reset(seed=seed)) == str(spelt.reset(seed=seed))
        for step in range(60):
            ours, theirs = (env.step(step % env.action_space.n) for env in (named, spelt))
            assert (ours[0].tolist(), *ours[2:]) == (theirs[0].tolist(), *theirs[2:])
            assert ours[1] == pytest.approx(scale * theirs[1], rel=1e-12)
        assert ours[2]


def test_its_stored_runs_serve_the_same_episodes_of_the_papers_env(tmp_path):
    store = shutil.copy(RELEASED.parent / "23dc710/study.sqlite", tmp_path)
    (tmp_path / "named.toml").write_text("""
        instances = "gen-shifts-small-0"
        seeds = 2
        agents = ["static", "pretrained", "epsilon-greedy"]
        settings = { operators = "all", population = 10, iterations = 60 }
    """)
    tally = run_study(tmp_path / "named.toml", store, workers=1)
    assert (tally.reused, tally.ran) == (6, 0)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("given", "spelt"),
    [
        ("reward = 'anytime'", "operators = 'all', population = 10, iterations = 60"),
        ("time_limit = 0.01", "operators = 'all', population = 10"),
        ("operators = ['regret'], iterations = 2", "population = 10"),
        ("constants = { lean = 1 }, population = 5", "operators = 'all', iterations = 60"),
    ],
)
def test_the_same_arguments_give_the_same_keys_and_runs(given, spelt, tmp_path):
    runs = []
    for number, own in enumerate((f"env = '{REPAIRS}'", spelt)):
        study, store = tmp_path / f"{number}.toml", tmp_path / f"{number}.sqlite"
        study.write_text(f"instances = 'gen-4-0'\nseeds = 1\nsettings = {{ {given}, {own} }}")
        run_study(study, store, workers=1)
        runs.append(load_results(store).iloc[0])
    assert runs[0]["configuration"] == runs[1]["configuration"]
    assert "time_limit" in given or runs[0]["trace"] == runs[1]["trace"]


def test_so_do_arguments_from_python(tmp_path):
    keys = [
        run_agents(["ucb"], "gen-4-0", [0], store=tmp_path / "a.sqlite", **env)["configuration"][0]
        for env in ({"env_id": REPAIRS}, {"env_id": "BDOA-v0", "env_kwargs": SPELT_OUT})
    ]
    assert keys[0] == keys[1]


def test_training_takes_the_demos_settings_unless_they_cannot_hold():
    config = TrainingConfig(out="run", env_id=f"bdoa:{REPAIRS}")
    assert config.env_arguments() == {"instance": ["gen-mixed-small"]}
    assert (config.steps, config.n_envs, config.paired) == (57_600, 32, 4)
    assert config.all_hyperparameters().items() >= {"gamma": 0.5, "n_steps": 60}.items()
    changes = [{"n_envs": 6}, {"n_envs": 1}, {"algorithm": "per-instance"}]
    changes += [{"env_kwargs": {"time_limit": 1}}]
    assert [TrainingConfig(out="", env_id=REPAIRS, **each).paired for each in changes] == [
        2,
        1,
        1,
        1,
    ]
    assert "--paired 1" in replace(config, paired=1).command()


@pytest.mark.usefixtures("short_suite")
def test_a_policy_leads_the_commands_to_it(command):
    pytest.importorskip("stable_baselines3")
    results = [command(f"train --env {REPAIRS} --steps 1 --n-envs 4 --no-tensorboard")]
    results += [command("score runs/ppo --json -j 1"), command("evaluate gen-4-0 --seeds 1 --json")]
    scored, evaluated = (json.loads(each.stdout) for each in results[1:])
    assert (scored["env_id"], scored["suite"], evaluated["env_id"]) == (
        REPAIRS,
        "repairs-2",
        REPAIRS,
    )
    assert {"runs/ppo", "pretrained"} < {run["agent"] for run in evaluated["runs"]}
    assert not any("no env is named" in each.stderr for each in results)

    both = ["runs/ppo", RELEASED / "run"]  # the second was trained on BDOA-v0
    for env_id in (None, "BDOA-v0"):
        result = evaluate(both, "gen-4-0", [0], env_id=env_id, env_kwargs={"iterations": 2})
        assert (result.env_id, len(result.runs)) == (env_id or REPAIRS, 2)


@pytest.mark.usefixtures("short_suite")
@pytest.mark.parametrize("named", [{"env_id": f"bdoa:{REPAIRS}"}, {"suite": "repairs-2"}, {}])
def test_an_agent_is_scored_on_it_with_its_rewards(named):
    def watched(env):
        return gym.wrappers.TransformReward(env, lambda reward: paid.append(reward) or reward)

    paid = []
    result = score("static", wrappers=[watched], jobs=1, progress=False, **named)
    assert (result.env_id, result.suite) == (REPAIRS, "repairs-2")
    assert result.instances["your agent"].equals(result.instances["static"])
    assert not all(map(float.is_integer, paid))  # the paper's rewards are whole drops of the cost


@pytest.mark.parametrize(
    "line",
    [
        "evaluate gen-4-0 --env BDOAPlus-v0",
        "train --env BDOAPlus-v0",
        "solve gen-4-0 --preset plus",
    ],
)
def test_what_is_gone_names_its_successor(line, cli):
    done = cli(*line.split())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert ("plus-v1" if "preset" in line else "BDOAPlus-v1") in done.stderr


@pytest.mark.filterwarnings("ignore:.*is out of date")
def test_so_does_gymnasium():
    with pytest.raises(gym.error.DeprecatedEnv, match="BDOAPlus-v1"):
        gym.make("BDOAPlus-v0")


def test_a_users_model_is_exported_for_it(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    sb3.PPO("MlpPolicy", f"bdoa:{REPAIRS}", device="cpu").save(tmp_path / "mine.zip")
    export_policy(tmp_path / "mine.zip", tmp_path / "mine.json", REPAIRS)
    assert evaluate([tmp_path / "mine.json"], "gen-4-0", [0]).env_id == REPAIRS


@pytest.mark.parametrize(
    ("line", "env_id"),
    [
        ("train", REPAIRS),
        ("train --algorithm per-instance", "BDOAPlus-v1"),
        ("evaluate gen-4-0 -a ucb --seeds 1 --iterations 1", "BDOA-v0"),
        ("study run bare.toml --workers 1 --no-report", "BDOA-v0"),
        ("score ucb", REPAIRS),
        ("score ucb --suite repairs", None),
        ("score ucb --env BDOA-v0", None),
    ],
)
def test_a_command_says_which_env_it_falls_back_on(line, env_id, command, monkeypatch):
    monkeypatch.setattr("bdoa.agents.training.train", lambda *_, **__: None)
    monkeypatch.setattr("bdoa.experiments.scoring.score", lambda *_, **__: sys.exit(0))
    Path("bare.toml").write_text("instances = 'gen-4-0'\nseeds = 1\nsettings = { iterations = 1 }")
    said = [each for each in command(line).stderr.splitlines() if "no env" in each]
    assert said == [f"bdoa: no env is named, so this takes {env_id}"] * bool(env_id)
