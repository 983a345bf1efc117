import json
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from small_studies import ONE, SMALL, outcomes, stored_rows, write_fixed_policy

from bdoa.experiments.study import cluster, load_results, run_study
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.problem import load, save

FROM_FILE = """
from pathlib import Path
from bdoa.agents import Selector

class FromFile(Selector):
    def __init__(self, path):
        self.action = int(Path(path).read_text()) if Path(path).exists() else 0

    def select(self, observation=None):
        return self.action
"""


@pytest.fixture
def isolated():
    """What runs a command in a network namespace of its own."""
    pytest.importorskip("distributed")
    command = ["unshare", "--net", "--map-root-user"]
    try:
        subprocess.run([*command, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("no network namespace can be made here")
    return command


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:x"])
def test_a_malformed_scheduler_address_is_refused(study, store, address, monkeypatch):
    monkeypatch.delattr(pytest.importorskip("distributed"), "Client")  # so nothing can connect
    with pytest.raises(ValueError, match="not an address"):
        run_study(study(ONE), store, scheduler=address)


def test_a_models_statistics_lie_beside_the_study_and_travel_with_it(study, tmp_path):
    pytest.importorskip("stable_baselines3")
    shutil.copytree(Path(__file__).parents[2] / "release/stored/c39e0be/run", tmp_path / "run")
    (tmp_path / "run/vecnormalize.pkl").rename(tmp_path / "run/mine.pkl")
    path = study(
        ONE + 'settings.env = "BDOARepairs-v0"\nagents = "run/model.zip:statistics=run/mine.pkl"'
    )
    job = expand_study(read_study(path)).jobs()[0]
    parcel = cluster._pack(job.recipe)
    shutil.rmtree(tmp_path / "run")
    assert cluster._perform_remotely(cluster._Held(job), load("gen-4-0"), parcel).error is None


def test_a_workers_threads_share_one_folder_for_policies(study, tmp_path, monkeypatch):
    def slowly(**options):
        time.sleep(0.2)
        made.append(make(**options))
        return made[-1]

    made, make = [], tempfile.TemporaryDirectory
    monkeypatch.setattr(tempfile, "TemporaryDirectory", slowly)
    cluster._scratch.cache_clear()
    write_fixed_policy(tmp_path / "policy.json", 1)
    jobs = expand_study(read_study(study(ONE + SMALL + 'agents = "policy.json"'))).jobs()
    inputs = load("gen-4-0"), cluster._pack(jobs[0].recipe)
    with ThreadPoolExecutor(2) as threads:
        runs = threads.map(lambda job: cluster._perform_remotely(cluster._Held(job), *inputs), jobs)
    assert ([run.error for run in runs], len(made)) == ([None, None], 1)


@pytest.mark.parametrize("copy", ["3", "0", None])
def test_a_run_needs_the_planned_copy_of_a_file_that_its_options_name(
    copy, study, tmp_path, monkeypatch
):
    (tmp_path / "from_file.py").write_text(FROM_FILE)
    monkeypatch.delitem(sys.modules, "from_file", raising=False)
    for place, text in (("worker", copy), ("client", "3")):
        (tmp_path / place).mkdir()
        monkeypatch.chdir(tmp_path / place)
        if text:
            Path("choice.txt").write_text(text)
    path = study(ONE + SMALL + 'agents = "from_file.FromFile:path=choice.txt"')
    job = expand_study(read_study(path)).jobs()[0]
    monkeypatch.chdir(tmp_path / "worker")
    inputs = cluster._Held(job), load("gen-4-0"), None
    if copy == "3":
        assert cluster._perform_remotely(*inputs).trace["activations"] == [0, 0, 0, 10]
    else:
        with pytest.raises(ValueError, match=r"choice\.txt are not those with which the runs"):
            cluster._perform_remotely(*inputs)


def test_a_cluster_without_workers_says_so(monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_SECONDS_BETWEEN_LOOKS", 0)
    client = SimpleNamespace(nthreads=iter([{}, {"a worker": 1}]).__next__)
    cluster._wait(client, SimpleNamespace(has_ready=iter([False, False, True]).__next__))
    assert capsys.readouterr().err == "bdoa: the cluster has no worker; waiting for one\n"


def test_a_crash_fails_one_run_and_a_lost_scheduler_gets_one_message(study, store, isolated):
    axes = 'instances = ["gen-5-0", "gen-4-0..1"]\nseeds = 1\n'
    path = study(axes + SMALL + 'metaheuristics = "own_moves.Troubled:how=crash"')
    driver = [sys.executable, Path(__file__).with_name("troubled_cluster.py"), path, store]
    done = subprocess.run([*isolated, *driver], capture_output=True, text=True, timeout=180)
    assert done.stdout.splitlines() == [
        "3 ['the worker process died: a crash, or too little memory']",
        "the Dask scheduler is gone; run the study again to go on",
    ]
    assert "client.py" not in done.stderr
    assert load_results(store)["cost"].notna().tolist() == [False, True, True]


def test_a_cluster_that_loses_a_worker_gives_the_local_results(study, store, tmp_path, isolated):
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
