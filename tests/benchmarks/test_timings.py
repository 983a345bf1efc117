"""That the benchmarks run at a toy size, and give the published columns. No time is judged."""

import subprocess
from pathlib import Path

import pandas as pd
import pytest

from benchmarks import clock, decisions, rail, reading, repairs, speed, startup, training, vector
from benchmarks.measuring import command_seconds

RESULTS = Path(__file__).parents[2] / "docs/results"


@pytest.fixture
def rows_of(monkeypatch):
    def run(module, **constants):
        for name, value in constants.items():
            monkeypatch.setattr(module, name, value)
        rows = list(module.run())
        published = pd.read_csv(RESULTS / f"bench-{module.__name__.partition('.')[2]}.csv")
        assert list(rows[0]) == list(published)
        return rows

    return run


def test_speed(rows_of):
    (row,) = rows_of(
        speed, _INSTANCES=["gen-4-0"], _ROUNDS=1, _ITERATIONS=5, _BASELINE_SECONDS=0.01
    )
    assert row["speed-up"] == pytest.approx(row["NumPy µs"] / row["env µs"])


def test_repairs(rows_of):
    (row,) = rows_of(repairs, _INSTANCES=["gen-4-0"])
    assert (row["instance"], row["entries"]) == ("gen-4-0", 4000)


def test_decisions(rows_of):
    rows = rows_of(decisions, _EPISODES=1)
    assert [row["agent"] for row in rows] == ["uniform", "pretrained", "forecast"] * 2
    assert all(row["select µs"] > 0 and row["predict µs"] > 0 for row in rows)


def test_vector(rows_of):
    cases = [("BDOARepairs-v0", "gen-4-0", 2), ("BDOA-v0", "stn9", 2)]
    rows = rows_of(vector, _CASES=cases, _ROUNDS=1, _ROUND_SECONDS=0)
    missing = [[name for name, value in row.items() if not value] for row in rows]
    assert missing == [[], ["repairs_alone_steps_per_second"]]


def test_reading(rows_of):
    (row,) = rows_of(reading, _INSTANCE="gen-4-0")
    assert row["peak MB"] > 10


def test_rail(rows_of):
    pytest.importorskip("pycft")
    (row,) = rows_of(rail, _INSTANCES=["stn9"], _SEEDS=[0, 1])
    assert (row["CFT"], row["best known"], row["our runs"]) == (5, 5, 2)


@pytest.mark.parametrize("kind", clock._KINDS)
def test_clock(rows_of, kind):
    def here(function, *arguments):
        return function(*arguments)

    (row,) = rows_of(clock, _ROWS=50, _KINDS=[kind], _LIMITS=[0], in_fresh_process=here)
    assert 0 < row["cost"] < 50 * 100


def test_startup_and_training_time_commands(rows_of, monkeypatch):
    calls = []

    def run(line, env, **_):
        calls.append((line[3:], env))
        return subprocess.CompletedProcess(line, 0)

    monkeypatch.setattr(subprocess, "run", run)
    rows_of(startup, _INSTANCES=["stn9", "stn27"])
    rows_of(training)
    (first, one), (_, other), (last, _) = calls
    assert (first, last[:3]) == (["solve", "stn9"], ["train", "--env", "BDOARepairs-v0"])
    assert one["NUMBA_CACHE_DIR"] != other["NUMBA_CACHE_DIR"]


def test_a_command_that_fails_has_no_time():
    with pytest.raises(OSError, match="nowhere: no such file"):
        command_seconds("solve", "nowhere")
