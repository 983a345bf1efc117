import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

# The scripts import each other by their bare names, as they can when they are run.
sys.path.append(str(Path(__file__).parents[2] / "docs/protocol"))


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Let the scripts write into a scratch folder. Return what reads a table from there."""
    result_files = import_module("result_files")
    published = result_files.DOCS
    monkeypatch.setattr(result_files, "DOCS", tmp_path)
    monkeypatch.chdir(tmp_path)

    def read(name, *index):
        new, old = (pd.read_csv(docs / "results" / f"{name}.csv") for docs in (tmp_path, published))
        assert list(new) == list(old)
        return new.set_index(list(index))

    return read
