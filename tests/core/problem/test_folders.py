"""A folder or a glob is a list of instances."""

from pathlib import Path

import gymnasium as gym
import pytest

import bdoa
from bdoa.agents.training import TrainingConfig
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study import load_results, run_study
from bdoa.problem import expand, save

FILES = ["data/a2.json", "data/a10.json", "data/more [x]/b.json"]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for cost, name in enumerate(FILES, 1):
        save(bdoa.Instance([[1]], [cost], name=Path(name).stem), name)
    Path("data/.DS_Store").touch()


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("data", FILES),
        ("./data/", FILES),
        (Path("data"), FILES),
        ("data/*", FILES),
        ("data/*.json", FILES[:2]),
        ("**/b.json", FILES[2:]),
        ("data/more [x]", FILES[2:]),
        (FILES[2], FILES[2:]),
    ],
)
def test_the_files_come_in_natural_order(name, files):
    assert expand([name]) == files


def test_a_folder_hides_no_instance_or_set():
    for name in ("scp41", "gen-4-0", "rail", "gen-data"):
        save(bdoa.Instance([[1]]), f"{name}/x.json")
    assert expand(["scp41", "gen-4-0"]) == ["scp41", "gen-4-0"]
    assert expand(["rail", "./rail", "gen-data"])[2:] == [
        "rail582",
        "rail/x.json",
        "gen-data/x.json",
    ]


def test_nothing_is_no_list():
    Path("empty").mkdir()
    for name, cause in [("empty", "the folder holds no file"), ("*.txt", "it matches no file")]:
        with pytest.raises(bdoa.InstanceError, match=cause):
            expand([name])


@pytest.mark.parametrize("given", ["data", Path("data"), ["data/a*", "data/*/*"]])
def test_the_env_a_training_and_an_evaluation_take_them(given):
    env = gym.make("BDOA-v0", instance=TrainingConfig(out="x", instances=given).instances).unwrapped
    assert {env.reset(seed=seed)[1]["best_cost"] for seed in range(20)} == {1, 2, 3}
    env.set_instances(given)
    assert [env.reset()[1]["best_cost"] for _ in range(4)] == [1, 2, 3, 1]
    result = evaluate(["uniform"], given, [0], env_kwargs={"iterations": 1}, progress=False)
    assert [run.cost for run in result.runs] == [1, 2, 3]


def test_a_study_lists_them_from_its_own_folder():
    Path("data/more [x]/s.toml").write_text('instances = "../a*"\nseeds = 1\nsolvers = "greedy"')
    run_study("data/more [x]/s.toml", "s.sqlite", workers=1)
    assert load_results("s.sqlite")["cost"].tolist() == [1, 2]
