"""The traces and files of what release c39e0be added. Its names are tested with the older ones."""

import json
import sqlite3
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from release import probes_c39e0be as probes
from release.release_probes import store_content

import bdoa
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.scoring.suite import write_suite
from bdoa.experiments.study import run_study

pytestmark = pytest.mark.usefixtures("stored")


@pytest.fixture(scope="module")
def release_folder():
    return Path(__file__).parent / "stored_c39e0be"


@pytest.fixture
def own_agent(monkeypatch):
    """Each test has the study's module in another folder."""
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("own_agent", None)


def read(path):
    return json.loads(Path(path).read_bytes())


def lines_of(path):
    return list(map(json.loads, Path(path).read_text().splitlines()))


@pytest.mark.parametrize("name", probes.ENVS)
def test_an_env_replays(name, released, assert_same_trace):
    assert_same_trace(probes.env_trace(name), released["envs"][name])


@pytest.mark.parametrize("spec", [*probes.AGENTS, "run"])
def test_an_agent_replays(spec, released):
    assert probes.agent_trace(spec) == released["agents"][spec]


@pytest.mark.parametrize("spec", ["per-instance", "selector"])
def test_a_selector_of_one_operator_replays(spec, released):
    assert probes.agent_trace(spec, "BDOAPlus-v1", {}) == released["selectors"][spec]


def test_paired_starts_replay(released, assert_same):
    pytest.importorskip("stable_baselines3")
    assert_same(probes.paired_trace(), released["paired"], tolerance=1e-6)


def test_each_id_keeps_its_training_defaults(released):
    assert probes.training_defaults() == released["defaults"]


def test_each_id_keeps_its_shipped_policies(released):
    assert probes.shipped_files() == released["files"]


def test_a_store_opens(released, assert_same):
    assert_same(store_content("study.sqlite"), released["store"])


@pytest.mark.usefixtures("own_agent")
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


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the key holds Python 3.11's bytecode")
def test_a_class_of_a_notebook_keeps_its_key(released, monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "Live", probes.Live, raising=False)
    assert probes.live_key(Path.cwd()) == released["live"]


def test_a_suite_keeps_its_runs_and_gives_the_same_score(assert_same_score, command):
    tally = write_suite(Path("suite.toml"), Path("new.sqlite"), workers=1, progress=False)
    assert (tally.ran, tally.reused) == (0, 18)
    now = json.loads(command(probes.SCORE).stdout)
    assert_same_score(now, read("score.json"))


def test_a_policy_of_all_repairs_is_evaluated_on_the_same_env(assert_same, command):
    assert_same(
        json.loads(command(probes.EVALUATE).stdout), read("evaluation.json"), ignore=["seconds"]
    )


def test_a_paired_training_run_resumes():
    pytest.importorskip("stable_baselines3")
    config = TrainingConfig.read("run")
    assert config.command() == read("run/config.json")["command"]
    train(replace(config, steps=64), resume=True, progress=False)
    assert read("run/policy.json")["training"]["steps"] == 64


def test_a_run_of_per_instance_goes_on_with_the_same_trials(assert_same):
    before = read("selector/policy.json")
    train(replace(TrainingConfig.read("selector"), steps=1000), resume=True, progress=False)
    assert_same(lines_of("selector/trials.jsonl"), lines_of("longer-trials.jsonl"), tolerance=1e-6)
    assert read("selector/policy.json")["layers"] != before["layers"]
