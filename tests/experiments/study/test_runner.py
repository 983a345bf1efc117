import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from small_studies import ONE, SMALL, outcomes, stored_rows

from bdoa.agents import make_agent, run_episode
from bdoa.experiments.study import load_results, run_study
from bdoa.search import DOA, Hybrid, Stochastic

BDOA = str(Path(sys.executable).with_name("bdoa"))


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_stored_run_is_the_episode_of_its_configuration(run, store):
    run("""
        instances = "gen-4-1"
        seeds = [7]
        metaheuristics = "doa:alpha=0.5"
        agents = "ucb:exploration=0.5"
        [settings]
        population = 6
        iterations = 100
        reward = "relative"
        operators = ["stochastic", "hybrid:penalty=2"]
        constants = { choices = 5, penalty = 1 }
    """)
    settings = {"population": 6, "iterations": 100, "reward": "relative"}
    settings |= {"metaheuristic": DOA(alpha=0.5), "operators": [Stochastic(5), Hybrid(penalty=2)]}
    env = gym.make("BDOA-v0", instance="gen-4-1", **settings)
    (row,) = load_results(store).to_dict("records")
    episode = run_episode(env, make_agent("ucb:exploration=0.5", env), row["episode_seed"])
    trace = row["trace"]
    assert (row["cost"], row["cover"]) == (episode.cost, episode.columns.tolist())
    assert row["versions"]["numpy"] == np.__version__
    before = np.array([episode.first_cost, *episode.best_costs[:-1]])
    gaps = 100 * (before / episode.cost - 1)
    assert row["primal_integral"] == pytest.approx(gaps[1:].sum() / len(gaps))
    for action in range(2):
        own = episode.actions == action
        assert trace["activations"][action] == own.sum()
        assert trace["rewards"][action] == pytest.approx(episode.rewards[own].sum())
        assert trace["improvements"][action] == (before - episode.best_costs)[own].sum()
        assert trace["successes"][action] == (episode.rewards[own] > 0).sum()
        assert [each[action] for each in trace["choices"]] == own.reshape(20, 5).sum(1).tolist()
    exploration = 100 * episode.diversity.reshape(50, 2).mean(axis=1) / episode.diversity.max()
    assert trace["exploration"] == pytest.approx(exploration, abs=0.051)


def test_an_agents_draws_differ_between_instances_unless_seeds_are_shared(run, store):
    text = 'instances = "gen-4-0..3"\nseeds = [7]\nagents = ["uniform", "ucb"]\n' + SMALL

    def sequences():
        uniform = load_results(store).query("label == 'uniform'")
        return {str(trace["choices"]) for trace in uniform["trace"]}

    assert run(text) == (8, 0)
    assert len(sequences()) == 4
    assert (load_results(store).groupby("instance")["episode_seed"].nunique() == 1).all()
    assert run(text + 'seeding = "shared"') == (8, 0)
    assert len(sequences()) == 1
    assert set(load_results(store)["episode_seed"]) == {7}


def test_only_what_is_missing_is_run(run, store):
    assert run(ONE + SMALL) == (2, 0)
    assert run(ONE + SMALL) == (0, 2)
    assert run(ONE + SMALL + 'agents = { label = "x", spec = "epsilon-greedy:epsilon=0.1" }') == (
        0,
        2,
    )
    assert run(ONE.replace("2", "3") + SMALL) == (1, 2)
    assert run(ONE + SMALL.replace("10", "11")) == (2, 0)
    assert list(store.parent.iterdir()) == [store]
    assert load_results(store)["steps"].tolist() == [11, 11]


def test_the_reference_is_the_best_known_value(public_data, run, store):
    run('instances = "scp41"\nseeds = 1\nsolvers = "greedy"')
    (row,) = load_results(store).to_dict("records")
    assert (row["reference"], row["family"], row["hit"]) == (429, "4", 0)
    assert row["rpd"] == pytest.approx(100 * (row["cost"] - 429) / 429)


def test_a_failed_run_is_recorded_and_tried_again(study, store, monkeypatch):
    axes = 'instances = ["gen-5-0", "gen-4-0"]\nseeds = 2\n'
    path = study(axes + SMALL + 'metaheuristics = "own_moves.Troubled:how=raise"')
    assert run_study(path, store, workers=1).errors == ["RuntimeError: out of ideas"] * 2
    assert load_results(store)["error"].notna().tolist() == [True, True, False, False]
    monkeypatch.setenv("MENDED", "1")
    tally = run_study(path, store, workers=1)
    assert (tally.ran, tally.reused, tally.errors) == (2, 2, [])
    assert load_results(store)["cost"].notna().tolist() == [True] * 4


def test_a_crash_costs_its_own_run_only(study, store, cli_process):
    axes = 'instances = ["gen-4-0", "gen-5-0", "gen-4-1"]\nseeds = 1\n'
    path = study(axes + SMALL + 'metaheuristics = "own_moves.Troubled:how=crash"')
    done = cli_process("study", "run", path, "--workers", 2, "--no-report")
    assert done.returncode == 1
    assert "1 failed with the worker process died" in done.stderr
    assert load_results(store)["cost"].notna().tolist() == [True, False, True]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT", "SIGTERM"])
def test_a_stopped_study_resumes_to_the_results_of_one_worker(
    study, store, tmp_path, monkeypatch, stop
):
    monkeypatch.chdir(tmp_path)
    path = study(
        'instances = "gen-4-0..1"\nseeds = 12\nmetaheuristics = "own_moves.Slow"\n' + SMALL
    )
    process = subprocess.Popen(
        [BDOA, "study", "run", path, "--workers", "2", "--no-report"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    wait_until(lambda: len(stored_rows(store)) >= 4 or process.poll() is not None)
    if stop != "SIGKILL":
        os.killpg(process.pid, getattr(signal, stop))  # as a terminal or a scheduler does
        message = process.communicate()[1]
        assert process.returncode == 130
        assert "run again to go on" in message
        assert "Traceback" not in message
    else:
        process.kill()
        process.communicate()

    def alive(pid):
        try:
            return "zombie" not in Path(f"/proc/{pid}/status").read_text()
        except OSError:
            return False

    wait_until(lambda: not any(map(alive, set(Path("pids").read_text().split()))))
    before = stored_rows(store)
    assert 4 <= len(before) < 24
    monkeypatch.setattr(time, "sleep", lambda _: None)  # only the stopped study had to be slow
    tally = run_study(path, store, workers=1)
    assert (tally.reused, tally.ran) == (len(before), 24 - len(before))
    assert stored_rows(store)[: len(before)] == before
    run_study(path, tmp_path / "alone.sqlite", workers=1)
    assert outcomes(store) == outcomes(tmp_path / "alone.sqlite")
