import json
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from small_studies import ONE, SMALL, outcomes, stored_rows, write_fixed_policy

from bdoa.experiments.study import cluster, run_study
from bdoa.experiments.study.planning import expand_study
from bdoa.experiments.study.spec import read_study
from bdoa.problem import load, save


@pytest.mark.parametrize("address", ["foo://127.0.0.1:1", "127.0.0.1", "tcp://127.0.0.1:x"])
def test_a_malformed_scheduler_address_is_refused(study, store, address, monkeypatch):
    monkeypatch.delattr(pytest.importorskip("distributed"), "Client")  # so nothing can connect
    with pytest.raises(ValueError, match="not an address"):
        run_study(study(ONE), store, scheduler=address)


def test_a_models_statistics_lie_beside_the_study_and_travel_with_it(study, tmp_path):
    pytest.importorskip("stable_baselines3")
    shutil.copytree(Path(__file__).parents[2] / "release/stored/run", tmp_path / "run")
    (tmp_path / "run/vecnormalize.pkl").rename(tmp_path / "run/mine.pkl")
    path = study(ONE + SMALL + 'agents = "run/model.zip:statistics=run/mine.pkl"')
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
