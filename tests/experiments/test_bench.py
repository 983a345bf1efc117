"""That the benchmarks run and add up. Their times are never judged here."""

import json

import pytest
from strategies import optimum

import bdoa
from bdoa.experiments.bench import BENCHMARKS, benchmark, solvers


@pytest.mark.parametrize("name", BENCHMARKS)
def test_every_name_has_a_function(name):
    assert callable(benchmark(name))


def test_the_default_needs_no_download(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("BDOA_DATA", raising=False)
    done = cli("bench", "--json", "--output", "tables")
    rows = json.loads(done.stdout)["speed"]
    for row in rows:
        assert row["speed-up"] == pytest.approx(row["NumPy µs"] / row["env µs"], rel=0.01)
    assert len((tmp_path / "tables/speed.csv").read_text().splitlines()) == len(rows) + 1 == 4


def test_an_unknown_name_is_refused_before_any_runs(cli):
    done = cli("bench", "speed", "sped")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no benchmark 'sped'" in done.stderr


@pytest.mark.parametrize("shuffle", [False, True])
def test_the_race_counts_hits_and_misses(monkeypatch, shuffle):
    pytest.importorskip("pycft")
    instance = bdoa.load("gen-4-0")
    best = optimum(instance)
    monkeypatch.setattr(
        solvers, "_with_targets", lambda _: [(instance, best), (instance, best - 1)]
    )
    monkeypatch.setattr(solvers, "_LEAST_SECONDS", 60)
    reached, impossible, total = solvers.weighted(shuffle)
    assert (reached["our hits"], reached["HiGHS hits"]) == (5, 1)
    assert (impossible["our hits"], impossible["HiGHS hits"], impossible["CFT hits"]) == (0, 0, 0)
    assert (total["our hits"], total["our runs"], total["hit in some run"]) == (5, 10, 1)
