import gzip
import json
import shutil
import sys
from pathlib import Path

import pytest

STORED = Path(__file__).with_name("stored")


@pytest.fixture(scope="session")
def released():
    """What release 23dc710 answered to the probes."""
    return json.loads(gzip.decompress((STORED / "expected.json.gz").read_bytes()))


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """Work in a copy of the files that releases wrote, with the user's module among them."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "23dc710")
    yield
    sys.modules.pop("own_parts", None)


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
