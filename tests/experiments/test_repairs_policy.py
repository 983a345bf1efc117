"""The shipped policies, and above all that for the eight repairs."""

import json

import gymnasium as gym
import pytest
from registered import IDS

from bdoa.agents import agent_files, export_policy, load_policy, make_agent, run_episode, solve
from bdoa.experiments.evaluation import evaluate
from bdoa.experiments.scoring import score, shipped, suite
from bdoa.experiments.study import load_results, run_study
from bdoa.files import file_digest
from bdoa.problem import load

POLICY = agent_files("pretrained", "BDOA-v0", "all")[0]
TINY = {"population": 5, "iterations": 4}


@pytest.mark.parametrize("env_id", IDS)
def test_the_shipped_policy_runs_and_was_trained_on_generated_instances(env_id):
    env = gym.make(env_id, instance="gen-nrg-0", iterations=20)
    policy = make_agent("pretrained", env)
    episode = run_episode(env, policy, seed=0)
    assert episode.cost < episode.first_cost
    instances = policy.origin.training["command"].partition(" --")[0].split()[2:]
    assert {name[:4] for name in instances} == {"gen-"}


def test_pretrained_and_static_are_those_of_the_set_of_repairs():
    env = gym.make("BDOA-v0", instance="gen-routes-small-0", operators="all", iterations=20)
    policy = make_agent("pretrained", env)
    assert policy.origin.layout.operators == env.unwrapped.operator_names
    for agent in (policy, make_agent("static", env)):
        assert run_episode(env, agent, 0).actions.max() > 3
    assert agent_files("pretrained", "BDOA-v0") != [POLICY]


def test_a_stored_run_of_pretrained_is_keyed_by_that_policy(tmp_path):
    (tmp_path / "mine.toml").write_text(
        'instances = "gen-4-0"\nseeds = 1\nagents = "pretrained"\n'
        'settings = { operators = "all", iterations = 2, constants = { rebate = 0.5 } }'
    )
    run_study(tmp_path / "mine.toml", tmp_path / "mine.sqlite", workers=1)
    (configuration,) = load_results(tmp_path / "mine.sqlite")["configuration"]
    assert configuration["files"] == [file_digest(POLICY)]
    assert configuration["settings"]["operators"][-1]["rebate"] == 0.5


def test_an_opening_is_keyed_by_its_agent(tmp_path):
    specs = ["pretrained", "pretrained:deterministic=true", "ucb", "ucb:exploration=2"]
    (tmp_path / "mine.toml").write_text(
        f'instances = "gen-4-0"\nseeds = 1\nagents = {[f"opening:{spec}" for spec in specs]}\n'
        'settings = { operators = "all", iterations = 2 }'
    )
    run_study(tmp_path / "mine.toml", tmp_path / "mine.sqlite", workers=1)
    keys = load_results(tmp_path / "mine.sqlite")["configuration"]
    assert len(set(map(str, keys))) == 4
    assert keys[0]["files"] == [file_digest(POLICY)]


def test_evaluate_and_score_find_the_repairs_of_a_policy(tmp_path, monkeypatch):
    result = evaluate([POLICY, "fixed:regret"], ["gen-4-0"], [0], env_kwargs=TINY, progress=False)
    assert len(result.runs) == 2
    monkeypatch.setattr(shipped, "SHIPPED", tmp_path)
    (path := tmp_path / "BDOARepairs-v0/repairs-2.toml").parent.mkdir()
    path.write_text(
        'instances = "gen-4-0"\nseeds = 1\nagents = "uniform"\n'
        'settings = { env = "BDOARepairs-v0", iterations = 2 }'
    )
    suite.write_suite(path, tmp_path / "suite.sqlite", workers=1, progress=False)
    assert score(POLICY, jobs=1, progress=False).suite == "repairs-2"
    assert score("sarsa", suite="repairs", jobs=1, progress=False).env_id == "BDOARepairs-v0"


def test_a_users_model_of_all_repairs_is_exported(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    env = gym.make("BDOA-v0", operators="all", **TINY)
    sb3.A2C("MlpPolicy", env, device="cpu").save(tmp_path / "mine.zip")
    export_policy(tmp_path / "mine.zip", tmp_path / "mine.json", "BDOA-v0")
    assert load_policy(tmp_path / "mine.json").origin.layout.operators[-1] == "displacing"


def test_the_solver_gives_a_policy_its_repairs():
    options = {"preset": "paper", "agent": POLICY, "on_step": lambda info: info["iteration"] == 9}
    named = solve("gen-4-0", operators="all", **options)
    assert solve("gen-4-0", **options).columns == named.columns


def test_the_solver_gives_a_policy_of_schemes_its_env_at_the_papers_budget():
    env = gym.make("BDOASchemes-v0", instance="gen-4-0", population=40, iterations=600)
    policy = f"{agent_files('pretrained', 'BDOASchemes-v0')[0]}:deterministic=true"
    episode, seen = run_episode(env, make_agent(policy, env), 0), []
    solve("gen-4-0", preset="paper", agent=policy, on_step=lambda e: seen.append(e["diversity"]))
    assert seen[-600:] == list(episode.diversity)


def test_the_solver_takes_all_repairs(cli):
    options = ["--preset", "paper", "--operator", "all", "--agent", "pretrained", "--json"]
    answer = json.loads(cli("solve", "gen-4-0", *options).stdout)
    assert load("gen-4-0").verify(answer["columns"]) == answer["cost"]
