import csv
import json
from pathlib import Path

import gymnasium as gym
import pytest

import bdoa
from bdoa.agents import UCB, run_episode
from bdoa.agents.training import train
from bdoa.experiments.evaluation import evaluate

SMALL = "--population 5 --iterations 8"


def test_json_and_csv_hold_the_episodes_of_run_episode(command):
    line = f"evaluate gen-4-0 -a ucb --controls --seeds 6 --seed 2 {SMALL} --json"
    result = json.loads(command(f"{line} --csv out/table.csv").stdout)
    env = gym.make("BDOA-v0", population=5, iterations=8)
    expected = [run_episode(env, UCB(), seed).cost for seed in range(2, 8)]
    assert [run["cost"] for run in result["runs"][:6]] == expected
    assert all(bdoa.load("gen-4-0").verify(r["columns"]) == r["cost"] for r in result["runs"])
    rows = list(csv.DictReader(Path("out/table.csv").read_text().splitlines()))
    fixed = [f"fixed:{name}" for name in env.unwrapped.operator_names]
    assert [row["agent"] for row in rows] == ["ucb", "uniform", *fixed]
    assert float(rows[0]["best"]) == min(expected)
    parallel = json.loads(command(f"{line} --jobs 2").stdout)
    assert [r["columns"] for r in parallel["runs"]] == [r["columns"] for r in result["runs"]]


def test_the_default_instances_are_the_public_ones_where_present(command, public_data):
    rows = json.loads(command(f"evaluate -a ucb --seeds 1 {SMALL} --json").stdout)["summaries"]
    references = {row["instance"]: row["reference"] for row in rows}
    assert references == {"scp41": 429, "scpa1": 253, "scpnrg1": 176}


def test_names_stay_text_and_apart(tmp_path, capsys):
    from rich.console import Console

    twins = [bdoa.Instance.from_sets([[0]], [cost], name="=[/b]") for cost in (1, 2)]
    result = evaluate(["uniform"], twins, [0], env_kwargs={"iterations": 1}, progress=False)
    assert [(row.instance, row.best) for row in result.summaries] == [
        ("=[/b]", 1),
        ("=[/b] (2)", 2),
    ]
    result.write_csv(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().splitlines()[1].startswith("'=[/b],")
    Console().print(result.table())
    assert "=[/b] (2)" in capsys.readouterr().out


def test_train_resume_export_and_evaluate(command):
    pytest.importorskip("stable_baselines3")
    options = "--n-envs 2 --set 'net_arch=[4, 4]' --no-norm-obs --no-norm-reward"
    command(f"train gen-4 --env BDOA-v0 --algo a2c --steps 32 {options} {SMALL}")
    original = json.loads(Path("runs/a2c/policy.json").read_text())
    command(original["training"]["command"].removeprefix("bdoa") + " --out again")
    assert json.loads(Path("again/policy.json").read_text()) == original

    command("train --resume --out runs/a2c --steps 64")
    command("export runs/a2c/checkpoints/step-000000064.zip mine.json")
    line = f"evaluate gen-4-0 --seeds 2 {SMALL}"
    runs = json.loads(command(f"{line} -a runs/a2c -a mine.json --json").stdout)["runs"]
    assert [run["columns"] for run in runs[:2]] == [run["columns"] for run in runs[2:]]
    table = command(line).stdout
    assert all(name in table for name in ("runs/a2c", "epsilon-greedy", "thompson", "uniform"))
    assert "runs/a2c" not in command(f"{line} --env BDOAPlus-v1").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate gen-4-0 --seeds 0", "one seed"),
        ("evaluate gen-4-0 --jobs 0", "jobs must be"),
        ("evaluate gen-4-0 --env BDOA-v9", "cannot make the env BDOA-v9"),
        ("evaluate gen-4-0 --env CartPole-v1", "not one of bdoa's envs"),
        ("evaluate gen-4-0 --env-option size", "NAME=VALUE"),
        ("evaluate gen-4-0 -a runs/none", "unknown agent"),
        ("evaluate gen-4-0 -a .", "holds no policy.json"),
        ("evaluate gen-4-0 --csv .", "is a folder"),
        ("train --algo sac", "one of ppo, a2c, dqn"),
        ("train --resume", "holds no training run"),
        ("export none out.json", "does not exist"),
    ],
)
def test_bad_input_is_named(cli, line, message):
    done = cli(*line.split())
    assert (done.returncode, message in done.stderr) == (2, True)


def test_score_and_evaluate_take_the_env_that_a_policy_was_trained_on(command, cli):
    sb3 = pytest.importorskip("stable_baselines3")
    sb3.A2C("MlpPolicy", gym.make("BDOAPlus-v1"), device="cpu").save("own.zip")
    command(f"train gen-4 --env BDOA-v0 --algo a2c --steps 32 --n-envs 2 {SMALL}")
    command(
        "train gen-4 --algo a2c --steps 32 --n-envs 2 --env BDOAPlus-v1 --iterations 2 --out runs/b"
    )
    for agents, env_id in [
        ("-a own.zip -a ucb", "BDOAPlus-v1"),
        ("-a runs/a2c", "BDOA-v0"),
        ("-a pretrained", "BDOA-v0"),
        ("", "BDOAPlus-v1"),  # that of the newest run
    ]:
        result = json.loads(
            command(f"evaluate gen-4-0 --seeds 1 --iterations 2 {agents} --json").stdout
        )
        assert result["env_id"] == env_id
    refusal = cli("evaluate", "gen-4-0", "-a", "runs/a2c", "-a", "runs/b")
    assert refusal.returncode == 2
    assert "different envs: BDOA-v0 and BDOAPlus-v1" in refusal.stderr
    assert (
        json.loads(command("score runs/a2c --json --deterministic").stdout)["env_id"] == "BDOA-v0"
    )


def test_a_runs_own_command_trains_again_with_a_tuple_among_its_settings(command, tmp_path):
    from small_runs import QUICK, config_of  # skips without SB3

    settings = QUICK["dqn"] | {"train_freq": (2, "step"), "optimize_memory_usage": False}
    config = config_of(tmp_path / "first", "dqn", steps=64, hyperparameters=settings)
    first = train(config, progress=False)
    command(f"{config.command().removeprefix('bdoa ')} --out again")
    assert Path("again/policy.json").read_bytes() == (first / "policy.json").read_bytes()
    command("train --resume --out again --steps 72")
