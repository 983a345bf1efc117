"""The traces and files of what release 7c1411e added. Its names are tested with the older ones."""

import json
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec
from release import probes_7c1411e as probes
from release.release_probes import store_content

import bdoa
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.scoring.suite import write_suite
from bdoa.experiments.study import run_study

pytestmark = pytest.mark.usefixtures("stored")


@pytest.fixture(scope="module")
def release_folder():
    return Path(__file__).parent / "stored_7c1411e"


def read(path):
    return json.loads(Path(path).read_bytes())


@pytest.mark.parametrize("name", probes.ENVS)
def test_an_env_replays(name, released, assert_same_trace):
    assert_same_trace(probes.env_trace(name), released["envs"][name])


@pytest.mark.parametrize("spec", probes.AGENTS)
def test_an_agent_replays(spec, released):
    assert probes.agent_trace(spec) == released["agents"][spec]


def test_long_sums_steer_the_search_as_under_numpy_2_3(released):
    assert bdoa.load(probes.LARGE).n_rows > 8192
    assert probes.agent_trace("pretrained", probes.LARGE, 0) == released["large"]
    assert released["large"]["cost"] == 1677  # NumPy 2.2 leads to 1678


@pytest.mark.parametrize("env_id", [probes.V0, probes.V1])
def test_a_spec_names_the_operators_as_it_did(env_id, assert_same):
    then = read("specs.json")[env_id]
    assert_same(probes.specs()[env_id], then)
    restored = gym.make(EnvSpec.from_json(json.dumps(then))).unwrapped
    assert restored._settings == gym.make(env_id).unwrapped._settings


def test_a_store_opens(released, assert_same):
    assert_same(store_content("study.sqlite"), released["store"])


def test_a_study_makes_only_its_missing_runs_and_makes_them_alike(
    released, assert_same, monkeypatch
):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setattr(bdoa, "__version__", "9.9")
    with closing(sqlite3.connect("study.sqlite")) as store, store:
        lost = store.execute("DELETE FROM runs WHERE seed = 1").rowcount
    tally = run_study("study.toml", "study.sqlite", workers=1)
    assert (tally.reused, tally.ran, tally.errors) == (lost, lost, [])
    assert_same(store_content("study.sqlite"), released["store"], ignore=["seconds", "versions"])


def test_a_suite_gives_the_same_score(assert_same_score, command):
    now, then = json.loads(command(probes.SCORE).stdout), read("score.json")
    assert_same_score(now, then)
    # That is prose for a reader, whose wording is free. Its figures are the released ones.
    assert re.search(r"\(lower on .*\)", then["verdict"])[0] in now["verdict"]


def test_a_suite_keeps_its_runs():
    tally = write_suite(Path("suite.toml"), Path("new.sqlite"), workers=1, progress=False)
    assert (tally.ran, tally.reused) == (0, 24)


def test_a_benchmark_resumes_from_its_runs(assert_same, command):
    """The table has the run's seconds, which a new run would not match."""
    assert_same(json.loads(command(probes.BENCH).stdout), read("bench.json"))


def test_a_training_run_plays_and_resumes(released):
    assert probes.agent_trace("run") == released["trained"]
    pytest.importorskip("stable_baselines3")
    train(replace(TrainingConfig.read("run"), steps=64), resume=True, progress=False)
    assert read("run/policy.json")["training"]["steps"] == 64
