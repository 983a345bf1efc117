import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from benchmarks import NAMES, real
from benchmarks.__main__ import app
from benchmarks.runs import TimedRun

ROOT = Path(__file__).parents[2]
STORED = Path(__file__).with_name("stored_v1")


def invoke(line, output):
    return CliRunner().invoke(app, [*line.split(), "-o", str(output)], catch_exceptions=False)


def test_each_benchmark_has_a_published_table():
    tables = (ROOT / "docs/results").glob("bench-*.csv")
    assert {path.stem.split("-")[1] for path in tables} == set(NAMES)


def test_a_folder_of_version_1_is_read_and_resumed(tmp_path, monkeypatch):
    def run_apart(solver, name, seed, limit):
        assert seed == 1, "the stored run was made again"
        return TimedRun(540, seconds=0.01, wall_seconds=0.02)

    monkeypatch.setattr(real, "run_apart", run_apart)
    output = shutil.copytree(STORED, tmp_path / "bench")
    done = invoke("real --instance gen-4-0 --solver ours --seed 0 --seed 1", output)
    assert "gen-4-0, ours 10s, seed 1: 540 in" in done.output
    row = pd.read_csv(output / "real.csv").iloc[0]
    expected = {"ours": "535 540", "ours proven": 1, "ours seconds": 0.05867, "ours peak MB": 209.7}
    assert row[list(expected)].to_dict() == expected
    assert "runs,2,," in (output / "real-summary.csv").read_text()
    old, new = (json.loads(path.read_text()) for path in sorted(output.glob("runs/real/ours/*")))
    assert (list(new), new["version"]) == (list(old), 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("speed sped", "no benchmark 'sped'"),
        ("real speed --seed 0", "speed takes no --solver"),
        ("real --solver gurobi", "there are ours, highs, cft"),
        ("weighted --solver highs", "only ours and cft"),
        ("threads --solver cft", "only ours"),
        ("weighted --instance gen-4-0", "not an instance with a best-known value"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, line, message):
    with pytest.raises(ValueError, match=message):
        invoke(line, tmp_path)
    assert not list(tmp_path.iterdir())


def test_bad_input_gets_one_message():
    command = [sys.executable, "-m", "benchmarks", "sped"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
