import json
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from release import release_probes as probes

from bdoa.agents import export_policy
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.evaluation import Evaluation, Run, Summary
from bdoa.experiments.study import run_study

pytestmark = pytest.mark.usefixtures("stored")


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3")


def read(path):
    return json.loads(Path(path).read_bytes())


def test_an_instance_opens_and_its_answer_checks(released, assert_same, cli):
    assert_same(probes.instance_content("depots.json"), released["instance"])
    assert cli("check", "depots.json", "answer.json").returncode == 0
    answer = json.loads(cli("solve", "depots.json", "--preset", "plus", "--json").stdout)
    assert_same(answer, read("answer.json"), ignore=["seconds", "seconds_to_best"])


def test_an_exported_policy_opens(released, assert_same):
    assert_same(probes.policy_outputs("policy.json"), released["policies"]["run"])


def test_an_evaluation_opens_and_is_made_again(assert_same):
    then = read("evaluation.json")
    runs, summaries = [Run(**r) for r in then["runs"]], [Summary(**s) for s in then["summaries"]]
    assert_same(Evaluation(then["env_id"], runs, summaries).as_json(), then)
    assert_same(probes.evaluation_json(), then, ignore=["seconds"])


def test_a_store_opens(released, assert_same):
    assert_same(probes.store_content("study.sqlite"), released["store"])


@pytest.mark.usefixtures("sb3")
def test_a_study_resumes_and_makes_the_same_runs(released, assert_same):
    with closing(sqlite3.connect("study.sqlite")) as store, store:
        lost = store.execute("DELETE FROM runs WHERE seed = 1").rowcount
    run_study("study.toml", "study.sqlite", workers=1)
    runs, free = probes.store_content("study.sqlite"), ["seconds", "versions", "configuration"]
    assert len(runs) == 2 * lost
    assert_same(runs, released["store"], ignore=free)
    kept = [run["seconds"] for run in released["store"] if run["seed"] == 0]
    assert [run["seconds"] for run in runs if run["seed"] == 0] == kept


@pytest.mark.parametrize(("folder", "algorithm"), probes.TRAININGS.items())
def test_a_run_opens_here_and_in_sb3(folder, algorithm, sb3, released, assert_same, recwarn):
    outputs = probes.policy_outputs(f"{folder}/model.zip")
    assert_same(outputs, released["policies"][folder], tolerance=1e-6)
    export_policy(f"{folder}/model.zip", "again.json")
    assert_same(read("again.json"), read(f"{folder}/policy.json"), ignore=["version"])
    model = getattr(sb3, algorithm.upper()).load(f"{folder}/model.zip")
    assert model.lr_schedule(0.5) == {"ppo": 1.5e-3, "dqn": 1e-3}[algorithm]
    assert not [each for each in recwarn if "deserialize" in str(each.message)]


@pytest.mark.usefixtures("sb3")
@pytest.mark.parametrize("folder", probes.TRAININGS)
def test_a_run_resumes(folder):
    before, episodes = read(f"{folder}/policy.json"), Path(folder, "episodes.csv").read_text()
    train(replace(TrainingConfig.read(folder), steps=96), resume=True, progress=False)
    after = read(f"{folder}/policy.json")
    assert (before["training"]["steps"], after["training"]["steps"]) == (32, 96)
    assert after["training"]["hyperparameters"] == before["training"]["hyperparameters"]
    assert after["layers"] != before["layers"]
    assert Path(folder, "episodes.csv").read_text().startswith(episodes)
