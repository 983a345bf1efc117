"""That the benchmarks run and add up. Their times are never judged here."""

import json
from dataclasses import replace

import pytest
from registered import IDS

from bdoa.experiments.bench import BENCHMARKS, benchmark, decisions, repairs, speed, vector, work


@pytest.mark.parametrize("name", BENCHMARKS)
def test_every_name_has_a_function(name):
    assert callable(benchmark(name))


def test_the_default_needs_no_download(cli, tmp_path, monkeypatch):
    monkeypatch.delenv("BDOA_DATA", raising=False)
    monkeypatch.setattr(speed, "_ROUNDS", 1)
    done = cli("bench", "--json", "--output", "tables")
    rows = json.loads(done.stdout)["speed"]
    for row in rows:
        assert row["speed-up"] == pytest.approx(row["NumPy µs"] / row["env µs"], rel=0.01)
    assert len((tmp_path / "tables/speed.csv").read_text().splitlines()) == len(rows) + 1 == 4


def test_an_unknown_name_is_refused_before_any_runs(cli):
    done = cli("bench", "speed", "sped")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no benchmark 'sped'" in done.stderr


def test_work_and_the_vector_benchmarks_cover_every_id(monkeypatch):
    monkeypatch.setattr(work, "_FAMILIES", ["b"])
    monkeypatch.setattr(work, "_MOST_TURNS", 2)
    rows = list(work.run())
    assert [row["env"] for row in rows] == IDS
    assert all(0 < row["least µs/unit"] <= row["most µs/unit"] for row in rows)
    assert {env_id for env_id, _ in vector._CASES} == set(IDS)


def test_the_vector_benchmark_times_each_way_of_stepping(monkeypatch):
    monkeypatch.setattr(vector, "_CASES", [("BDOARepairs-v0", "gen-4-0")])
    few = replace(vector._MAIN.training, n_envs=2)
    monkeypatch.setattr(vector, "_MAIN", replace(vector._MAIN, training=few))
    monkeypatch.setattr(vector, "_ROUNDS", 1)
    row = next(vector.run())
    rates = {key.removesuffix("_steps_per_second"): value for key, value in row.items()}
    assert all(rates[name] > 0 for name in ("single", "repairs_alone"))
    for name in ("sync", "async", "one_thread"):
        assert row[f"over_{name}"] == pytest.approx(rates["threaded"] / rates[name])


def test_each_guided_repair_is_timed_beside_hybrid(monkeypatch):
    monkeypatch.setattr(repairs, "_CASES", ["gen-4-0"])
    monkeypatch.setattr(repairs, "_PUBLIC_SETS", [])
    (row,) = repairs.run()
    assert list(row)[-5:] == ["hybrid ms", "fractional", "hard-rows", "regret", "displacing"]
    assert (row["instance"], row["entries"]) == ("gen-4-0", 4000)


def test_decisions_times_each_agent_under_both_budgets(monkeypatch):
    monkeypatch.setattr(decisions, "_EPISODES", 1)
    rows = list(decisions.run())
    assert [row["agent"] for row in rows] == ["uniform", "pretrained", "forecast"] * 2
    assert all(row["select µs"] > 0 and row["predict µs"] > 0 for row in rows)
