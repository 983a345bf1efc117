import os
import sys

import pytest
from small_studies import OWN_MOVES

from bdoa.experiments.study import run_study


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Write a study file, beside a module of a user's own classes."""
    (tmp_path / "own_moves.py").write_text(OWN_MOVES)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("own_moves", "stateful"):
        monkeypatch.delitem(sys.modules, name, raising=False)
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
