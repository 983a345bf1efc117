import gzip
import json
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def release_folder():
    """That of release 82a7630, unless a test module names another."""
    return Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def released(release_folder):
    """What the release answered to the probes."""
    return json.loads(gzip.decompress((release_folder / "outputs.json.gz").read_bytes()))


@pytest.fixture
def stored(release_folder, tmp_path, monkeypatch):
    """Work in a copy of the files that the release wrote."""
    shutil.copytree(release_folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def assert_same():
    """Compare nested data. Dicts may gain keys, and floats may differ as between CPUs."""

    def compare(now, then, tolerance=1e-11, ignore=(), where=""):
        if isinstance(then, dict):
            for key in then.keys() - set(ignore):
                compare(now[key], then[key], tolerance, ignore, f"{where}/{key}")
        elif isinstance(then, list):
            assert len(now) == len(then), where
            for place, pair in enumerate(zip(now, then, strict=True)):
                compare(*pair, tolerance, ignore, f"{where}/{place}")
        else:
            assert isinstance(now, type(then)), where
            near = isinstance(then, float) and abs(now - then) <= tolerance * max(abs(then), 1e-3)
            assert near or now == then, where

    return compare


@pytest.fixture
def assert_same_trace(assert_same):
    def compare(now, then):
        assert_same(now, then, ignore=["steps"])
        assert len(now["steps"]) == len(then["steps"])
        for step, old in zip(now["steps"], then["steps"], strict=True):
            assert_same(step[0], old[0], tolerance=1.2e-7)  # a float32's last bit
            assert_same(step[1:], old[1:])
            assert list(step[1]) == list(old[1])

    return compare


@pytest.fixture
def assert_same_score(assert_same):
    """The released intervals were too narrow for so few instances. They are now wider, or gone."""

    def compare(now, then):
        ends = [key for key in {*then, *then["ranking"][0]} if key.endswith(("low", "high"))]
        assert_same(now, then, tolerance=1e-9, ignore=["verdict", *ends])
        for new, old in zip([now, *now["ranking"]], [then, *then["ranking"]], strict=True):
            for key in (key for key in ends if key in old and new[key] is not None):
                assert new[key] <= old[key] if key.endswith("low") else new[key] >= old[key]

    return compare
