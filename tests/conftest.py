import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import bdoa

PUBLIC_DATA = Path(__file__).parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def public_data(monkeypatch):
    """The folder of public instances, with catalogue names pointed at it."""
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public instances are not in ../shared/data")
    monkeypatch.setenv("BDOA_DATA", str(PUBLIC_DATA / "orlib"))
    return PUBLIC_DATA


@pytest.fixture
def tiny():
    """Four rows and five columns. The only optimum is columns 1 and 2, at cost 5."""
    return bdoa.Instance.from_sets([[0, 1, 2, 3], [0, 1], [2, 3], [0, 1, 2], [3]], [7, 2, 3, 4, 2])


@pytest.fixture
def cli(tmp_path):
    """Run `bdoa` with these arguments in a scratch folder."""

    def run(*arguments):
        command = [Path(sys.executable).with_name("bdoa"), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, check=False)

    return run
