import hashlib
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import bdoa
from bdoa.agents import EpsilonGreedy, make_agent, run_episode
from bdoa.agents.environment import Layout
from bdoa.agents.policies.exported import write_policy
from bdoa.agents.policies.policy import MLP, Origin, Policy
from bdoa.experiments.study import cluster, keys, load_results, run_study
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.experiments.study.store import Store
from bdoa.problem import Instance, expand, load, save
from bdoa.search import DOA, Hybrid, Stochastic
from bdoa.search.loops import plus_v0

BDOA = str(Path(sys.executable).with_name("bdoa"))
SMALL = "settings = { population = 5, iterations = 10 }\n"
ONE = 'instances = ["gen-4-0"]\nseeds = 2\n'
OUTCOME = ["label", "instance", "seed", "cost", "cover", "trace"]
OWN_MOVES = """
import os
import time
from bdoa.search import DOA

class Troubled:
    def __init__(self, how):
        self.how = how

    def move(self, swarm, columns, rng):
        if len(swarm.best) == 2000 and not os.environ.get("MENDED"):
            if self.how == "crash":
                os._exit(1)
            raise RuntimeError("out of ideas")
        return DOA().move(swarm, columns, rng)

class Slow:
    def move(self, swarm, columns, rng):
        with open("pids", "a") as file:
            print(os.getpid(), file=file)
        time.sleep(0.004)
        return DOA().move(swarm, columns, rng)
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Write a study file, beside a module of a user's own classes."""
    (tmp_path / "own_moves.py").write_text(OWN_MOVES)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "own_moves", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    def write(text):
        (tmp_path / "study.toml").write_text(text, "utf-8")
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def store(tmp_path):
    return tmp_path / "results" / "study.sqlite"


@pytest.fixture
def run(study, store):
    """Run a study in this process, and return the numbers of new and of reused runs."""

    def run(text):
        tally = run_study(study(text), store, workers=1)
        assert not tally.errors
        return tally.ran, tally.reused

    return run


def write_fixed_policy(path, action):
    layout = Layout.of(gym.make("BDOA-v0"))
    network = MLP([(np.zeros((4, len(layout.features))), 50 * np.eye(4)[action])], "tanh")
    write_policy(Policy(network, None, Origin("BDOA-v0", layout)), path)


def stored_rows(store):
    if not store.exists():
        return []
    with closing(sqlite3.connect(store, timeout=30)) as connection:
        ready = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchall()
        return connection.execute("SELECT * FROM runs").fetchall() if ready else []


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def outcomes(store):
    return load_results(store)[OUTCOME].to_dict("records")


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
    assert row["primal_integral"] == pytest.approx(np.mean(100 * (before / episode.cost - 1)))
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


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:x"])
def test_a_malformed_scheduler_address_is_refused(study, store, address, monkeypatch):
    monkeypatch.delattr(pytest.importorskip("distributed"), "Client")  # so nothing can connect
    with pytest.raises(ValueError, match="not an address"):
        run_study(study(ONE), store, scheduler=address)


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


def test_a_changed_default_reuses_nothing(run, monkeypatch):
    plus = ONE + 'settings = { env = "BDOAPlus-v0" }'
    monkeypatch.setattr(plus_v0, "DEFAULT_STEPS", 2)
    assert run(plus) == (2, 0)
    monkeypatch.setattr(plus_v0, "DEFAULT_STEPS", 3)
    assert run(plus) == (2, 0)
    monkeypatch.setattr(DOA.__init__, "__defaults__", (0.8, 0.9))
    assert run(plus) == (2, 0)
    monkeypatch.setattr(EpsilonGreedy.__init__, "__defaults__", (None, 0.3))
    assert run(plus) == (2, 0)
    assert run(plus) == (0, 2)


@pytest.mark.parametrize(
    ("name", "digest"),
    [
        ("metaheuristics", "bfec239aa1c8"),
        ("ablation", "64faeffe6e39"),
        ("learning", "b9ca04f93d0f"),
    ],
)
def test_the_keys_of_release_0_1_0_hold_in_later_ones(name, digest, monkeypatch):
    """They span every released bandit, move, operator and policy."""
    monkeypatch.setattr(bdoa, "__version__", "9.9")
    blocks = expand_study(read_study(name, quick=True)).plan.blocks
    digests = sorted(entry.digest for block in blocks for entry in block.entries)
    assert hashlib.sha256(" ".join(digests).encode()).hexdigest()[:12] == digest


def test_runs_that_may_improve_count_by_bdoas_source(run, store, monkeypatch):
    monkeypatch.setitem(gym.registry, "Next-v0", replace(gym.spec("BDOA-v0"), id="Next-v0"))
    text = f"""{ONE}
        agents = "ucb"
        solvers = ["greedy", "solve:preset=paper,time_limit=0.01"]
        settings = [{{ iterations = 2 }}, {{ iterations = 2, env = "Next-v0" }}]
    """
    assert [run(text), run(text)] == [(8, 0), (0, 8)]
    ours = load_results(store).iloc[-1]
    assert load("gen-4-0").verify(ours["cover"]) == ours["cost"]
    read = keys._file_digest
    for edited, tally in [("BDOA-v0.json", (2, 6)), ("kernel.py", (4, 4))]:
        monkeypatch.setattr(keys, "_source_digest", cache(keys._source_digest.__wrapped__))
        monkeypatch.setattr(keys, "_file_digest", lambda p, e=edited: read(p) + "!" * (p.name == e))
        assert run(text) == tally


def test_a_store_is_never_in_wal_mode_and_keeps_what_a_killed_release_left(run, store, monkeypatch):
    run(ONE + SMALL)
    killed = """if True:
        import os, sqlite3, sys
        store = sqlite3.connect(sys.argv[1], isolation_level=None)
        store.execute("PRAGMA journal_mode = WAL")
        store.execute("UPDATE runs SET seed = 2 WHERE seed = 1")
        os._exit(0)
    """
    subprocess.run([sys.executable, "-c", killed, store], check=True)
    assert Path(f"{store}-wal").stat().st_size > 0
    formats, add = set(), Store.add
    monkeypatch.setattr(Store, "add", lambda *a: (formats.add(store.read_bytes()[18]), add(*a)))
    assert run(ONE.replace("2", "3") + SMALL) == (1, 2)
    assert formats == {1}  # SQLite's header has 2 here in WAL mode
    assert list(store.parent.iterdir()) == [store]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_study_file_may_be_saved_as_windows_does(tmp_path, encoding):
    text = 'title = "Dépôts"\r\ninstances = "gen-mixed-small-0..1"\r\n'
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    study = read_study(tmp_path / "study.toml")
    assert study.title == "Dépôts"
    assert study.blocks[0].instances == ["gen-mixed-small-0", "gen-mixed-small-1"]


def test_gaps_may_be_taken_to_the_best_run_of_a_block(run, store):
    run("""
        instances = "stn27"
        seeds = 1
        [[blocks]]
        solvers = "greedy"
        [[blocks]]
        gap_to = "best-run"
        solvers = "greedy"
        [[blocks]]
        gap_to = "best-run"
        solvers = "greedy"
        agents = "fixed:local-search"
        settings = { env = "BDOAPlus-v0", iterations = 5 }
    """)
    runs = load_results(store)
    assert runs[["cost", "best_known"]].to_numpy().tolist() == [
        [19, 18],
        [19, 18],
        [18, 18],
        [19, 18],
    ]
    assert runs["reference"].tolist() == [18, 19, 18, 18]


def test_instances_and_policies_count_by_content(run, store, tiny, tmp_path):
    text = 'instances = "mine.json"\nseeds = 2\nagents = "policy.json"\n' + SMALL
    save(tiny, tmp_path / "mine.json")
    write_fixed_policy(tmp_path / "policy.json", 1)
    assert run(text) == (2, 0)
    (tmp_path / "policy.json").rename(tmp_path / "moved.json")
    text = text.replace("policy", "moved")
    assert run(text) == (0, 2)
    assert run(text.replace("moved.json", "moved.json:deterministic=true")) == (2, 0)
    write_fixed_policy(tmp_path / "moved.json", 2)
    assert run(text) == (2, 0)
    save(Instance(tiny.matrix, 2 * tiny.costs), tmp_path / "mine.json")
    assert run(text) == (2, 0)
    results = load_results(store)
    assert results["cost"].tolist() == [10, 10]
    assert results["trace"][0]["activations"] == [0, 0, 10, 0]


def test_a_models_statistics_lie_beside_the_study_and_travel_with_it(study, tmp_path):
    pytest.importorskip("stable_baselines3")
    shutil.copytree(Path(__file__).parents[2] / "release/stored/run", tmp_path / "run")
    (tmp_path / "run/vecnormalize.pkl").rename(tmp_path / "run/mine.pkl")
    path = study(ONE + SMALL + 'agents = "run/model.zip:statistics=run/mine.pkl"')
    job = expand_study(read_study(path)).jobs()[0]
    parcel = cluster._pack(job.recipe)
    shutil.rmtree(tmp_path / "run")
    assert cluster._perform_remotely(cluster._Held(job), load("gen-4-0"), parcel).error is None


def test_an_edited_class_reuses_nothing(run, tmp_path):
    text = ONE + SMALL + 'metaheuristics = "own_moves.Troubled:how=raise"'
    assert [run(text), run(text)] == [(2, 0), (0, 2)]
    (tmp_path / "own_moves.py").write_text(OWN_MOVES + "\nSTEP = 2\n")
    assert run(text) == (2, 0)


def test_blocks_labels_and_pooling(run, store):
    ran, _ = run(f"""
        {ONE}{SMALL}
        [[blocks]]
        name = "moves"
        metaheuristics = ["doa", "sca"]
        agents = [{{ label = "bandit", spec = ["ucb", "thompson"] }}, "uniform"]
        [[blocks]]
        name = "rest"
        agents = ["uniform", {{ label = "only *", spec = "fixed:*" }}]
        solvers = ["greedy", "highs", "highs:time_limit=0"]
    """)
    results = load_results(store)
    assert ran == len(results) - 2  # the blocks share `uniform`
    assert list(results.groupby("label", sort=False).size().items()) == [
        *[("doa / bandit", 4), ("doa / uniform", 2), ("sca / bandit", 4), ("sca / uniform", 2)],
        *[("uniform", 2), ("only greedy", 2), ("only penalized", 2), ("only stochastic", 2)],
        *[("only hybrid", 2), ("greedy", 2), ("highs", 2), ("highs:time_limit=0", 2)],
    ]
    last = results.groupby("label").last()
    assert set(results["reference"]) == {last.loc["highs", "lower_bound"].round()}
    assert last.loc["highs:time_limit=0", ["cost", "error"]].isna().all()
    assert last.loc[["highs", "highs:time_limit=0"], "hit"].tolist() == [1, 0]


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


def test_a_crash_costs_its_own_run_only(study, store, cli):
    axes = 'instances = ["gen-4-0", "gen-5-0", "gen-4-1"]\nseeds = 1\n'
    path = study(axes + SMALL + 'metaheuristics = "own_moves.Troubled:how=crash"')
    done = cli("study", "run", path, "--workers", 2, "--no-report")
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
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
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
    tally = run_study(path, store, workers=1)
    assert (tally.reused, tally.ran) == (len(before), 24 - len(before))
    assert stored_rows(store)[: len(before)] == before
    run_study(path, tmp_path / "alone.sqlite", workers=1)
    assert outcomes(store) == outcomes(tmp_path / "alone.sqlite")


def test_a_cluster_that_loses_a_worker_gives_the_local_results(study, store, tmp_path):
    pytest.importorskip("distributed")
    isolated = ["unshare", "--net", "--map-root-user"]
    try:
        subprocess.run([*isolated, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("no network namespace can be made here")
    (tmp_path / "private").mkdir()
    save(load("gen-4-2"), tmp_path / "private" / "mine.json")
    write_fixed_policy(tmp_path / "private" / "run" / "policy.json", 3)
    path = study(f"""
        instances = ["private/mine.json", "gen-4-0"]
        seeds = 25
        agents = ["private/run", "ucb"]
        {SMALL.replace("10", "100")}
    """)
    driver = [sys.executable, Path(__file__).with_name("loopback_cluster.py"), path, store]
    done = subprocess.run([*isolated, *driver], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert 0 < json.loads(done.stdout.splitlines()[-1])["stored_at_kill"] < 100
    assert "100 run, 0 reused, 0 failed" in done.stdout
    assert len(stored_rows(store)) == 100
    run_study(path, tmp_path / "local.sqlite", workers=1)
    assert outcomes(store) == outcomes(tmp_path / "local.sqlite")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sedes = 3", "unknown key 'sedes'; the nearest is 'seeds'"),
        ("[[blocks]]\nagent = 'ucb'", "nearest is 'agents'"),
        ("[quick]\nseed = 1", "nearest is 'seeds'"),
        ("settings.populaton = 9", "nearest is 'population'"),
        ("settings.env = 'BDOAplus'", "nearest is 'BDOAPlus-v1'"),
        ("settings.constants.noize = 1", "nearest is 'noise'"),
        ("settings.operators = ['hybird']", "nearest is 'hybrid'"),
        ("settings.operators = ['stochastic:choice=2']", "nearest is 'choices'"),
        ("settings.operators = 'greedy'", "must be a list"),
        ("settings.population = '9'", "population must be a whole number"),
        ("metaheuristics = 'doa:alfa=1'", "nearest is 'alpha'"),
        ("metaheuristics = 'doa:0.5'", "key=value"),
        ("metaheuristics = 'gow'", "nearest is 'gwo'"),
        ("metaheuristics = 'nowhere.Move'", "No module named 'nowhere'"),
        ("metaheuristics = 'own_moves.Troubled'", "missing a required argument: 'how'"),
        ("agents = 'thomson'", "nearest is 'thompson'"),
        ("agents = 'runs/ppo'", "no such policy"),
        ("agents = { lable = 'x', spec = 'ucb' }", "nearest is 'label'"),
        ("agents = []", "nothing to run"),
        ("solvers = 'highs:timelimit=1'", "nearest is 'time_limit'"),
        ("reference = 'epsilon'", "nearest is 'epsilon-greedy'"),
        ("agents = 'own_moves.Slow'", "no `predict`"),
        ("solvers = 'solve:preset=best'", "preset must be one of"),
        ("gap_to = 'best'", "nearest is 'best-run'"),
        ("seeds = 0", "seeds must be"),
        ("seeds = [1, 1]", "seed 1 is given 2 times"),
        ("version = 2\nnovelty = 1", "needs a newer bdoa"),
        ("seeds = = 1", "line 2"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(study, store, text, message):
    with pytest.raises(ValueError, match=rf"study\.toml: .*{message}"):
        run_study(study(f"instances = 'gen-4-0'\n{text}"), store)
    assert not store.exists()


def test_another_file_or_a_newer_store_is_left_alone(run, store):
    def refused(message):
        content = store.read_bytes()
        with pytest.raises((ValueError, OSError), match=message):
            run(ONE + SMALL)
        assert store.read_bytes() == content

    run(ONE + SMALL)
    for pragma, message in [("user_version", "newer bdoa"), ("application_id", "not a store")]:
        with closing(sqlite3.connect(store)) as connection:
            connection.execute(f"PRAGMA {pragma} = 2")
        refused(message)
    store.write_text("my notes " * 100)
    refused("not a database")


@pytest.mark.parametrize(
    ("name", "shape"),
    [("paper", (65, 1)), ("alpha", (15, 5)), ("metaheuristics", (45, 12)), ("selection", (65, 8))],
)
def test_shipped_studies(name, shape):
    (quick,) = expand_study(read_study(name, quick=True)).plan.blocks
    assert all(instance.name.startswith("gen-") for instance in quick.instances)
    (full,) = read_study(name).blocks
    assert (len(set(expand(full.instances))), len(quick.labels)) == shape
