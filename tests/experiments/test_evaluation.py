import json
import sys
import threading

import gymnasium as gym
import numpy as np
import pytest
from typer.testing import CliRunner

import bdoa
from bdoa.agents import UCB, run_episode
from bdoa.experiments.cli import app
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.study import worker
from bdoa.experiments.study.comparison import run_agents
from bdoa.search import DOA
from bdoa.search.repairs import repairer

SMALL = {"population": 5, "iterations": 8}
OWN_AGENTS = """
class Always:
    def __init__(self, action):
        self.action = action

    def predict(self, observation, state=None, episode_start=None, deterministic=False):
        return self.action, state
"""


def covers(agents, **options):
    options = {"env_kwargs": SMALL, "progress": False} | options
    runs = evaluate(agents, ["gen-4-0"], np.arange(6), **options).runs
    return [(run.agent, run.seed, run.columns) for run in runs]


def cycling():
    """An agent that remembers earlier episodes, of a class that no worker could import."""

    class Cycling:
        calls = 0

        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            self.calls += 1
            return self.calls % 3, state

    return Cycling()


def test_objects_run_under_their_names_and_alike_in_parallel():
    settings = SMALL | {"metaheuristic": DOA(alpha=0.5)}
    env, mine = gym.make("BDOA-v0", **settings), cycling()
    expected = [
        (name, seed, run_episode(env, make(), seed).columns.tolist())
        for name, make in {"mine": cycling, "object": UCB, "spec": UCB}.items()
        for seed in range(6)
    ]
    agents = {"mine": mine, "object": UCB(), "spec": "ucb"}
    assert covers(agents, env_kwargs=settings) == expected
    assert covers(agents, env_kwargs=settings, jobs=2) == expected
    assert mine.calls == 0


def test_an_sb3_model_runs_in_parallel_though_it_holds_open_files(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    env = gym.make("BDOA-v0", **SMALL)
    model = sb3.A2C("MlpPolicy", env, seed=0)
    model.set_logger(sb3.common.logger.configure(str(tmp_path), ["csv"]))
    expected = [("a2c", seed, run_episode(env, model, seed).columns.tolist()) for seed in range(6)]
    assert covers({"a2c": model}, jobs=2) == expected


def test_an_agent_that_cannot_be_copied_runs_in_this_process_only():
    locked = cycling()
    locked.lock = threading.Lock()
    assert len(covers({"mine": locked})) == 6
    with pytest.raises(ValueError, match="set jobs=1"):
        covers({"mine": locked}, jobs=2)


def test_an_agents_own_error_reaches_the_caller():
    broken = cycling()
    broken.calls = None
    with pytest.raises(TypeError, match="NoneType"):
        covers({"mine": broken})


@pytest.mark.parametrize(
    ("agents", "message"),
    [
        ([UCB()], "a dict such as"),
        ("ucb", "a list of specs"),
        ({"x": UCB}, "object with `predict`"),
    ],
)
def test_agents_in_another_form_are_refused(agents, message):
    with pytest.raises(ValueError, match=message):
        covers(agents)


def test_a_store_takes_no_objects(tmp_path):
    with pytest.raises(ValueError, match="cannot tell agent objects apart"):
        run_agents({"x": UCB()}, ["gen-4-0"], [0], env_id="BDOA-v0", store=tmp_path / "x.sqlite")


def test_the_command_takes_a_class_from_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "own_agents.py").write_text(OWN_AGENTS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    line = "evaluate gen-4-0 -a own_agents.Always:action=3 -a fixed:hybrid --iterations 4 --json"
    runs = json.loads(CliRunner().invoke(app, line, catch_exceptions=False).stdout)["runs"]
    assert [run["columns"] for run in runs[:5]] == [run["columns"] for run in runs[5:]]


def test_the_version():
    assert CliRunner().invoke(app, "--version").stdout == f"bdoa {bdoa.__version__}\n"


def test_under_a_time_limit_no_agent_lays_out_the_instance_for_the_others(monkeypatch):
    built, build = [], repairer.build_shortlist
    monkeypatch.setattr(repairer, "build_shortlist", lambda *a: built.append(a[2]) or build(*a))
    during, play = [], worker.run_episode

    def counted(*arguments, **options):
        before, episode = len(built), play(*arguments, **options)
        during.append(len(built) - before)
        return episode

    monkeypatch.setattr(worker, "run_episode", counted)
    options = {"env_id": "BDOARepairs-v0", "env_kwargs": {"time_limit": 0.01}, "jobs": 1}
    evaluate(["fixed:hybrid", "uniform"], ["gen-4-77"], [0], **options)
    assert len(set(built)) == 4
    assert during == [0, 0]
