"""The resumable benchmarks, on tiny inputs and on made-up runs."""

import dataclasses
import multiprocessing
from pathlib import Path

import pandas as pd
import pytest

import bdoa
from benchmarks import real, runs, solvers, threads, weighted
from benchmarks.runs import Selection, TimedRun

RESULTS = Path(__file__).parents[2] / "docs/results"


@pytest.fixture
def made(monkeypatch):
    """Replace the solvers by a table of runs, and list the calls."""
    table = {
        ("ours", "a"): [TimedRun(100, True, 1.5, 1.6, 50), TimedRun(102, False, 10, 10.3, 70)],
        ("highs", "a"): [TimedRun(100, True, 0.5, 0.9, 30)] * 2,
        ("cft", "a"): [TimedRun(104, False, 11, 15, 20)] * 2,
        ("ours", "ramos3"): [TimedRun(110, False, 10, 10.1, 60)] * 2,
        ("highs", "ramos3"): [TimedRun(None, False, 40, 40, note="stopped")] * 2,
        ("cft", "ramos3"): [TimedRun(120, False, 10, 10, 20)] * 2,
        ("ours", "large"): [TimedRun(100, False, 10, 10)] * 2,
        ("highs", "large"): [TimedRun(None, False, 10, 10, note="no cover")] * 2,
        ("cft", "large"): [TimedRun(note="ValueError: too many rows")] * 2,
    }
    calls = []

    def run_apart(solver, name, seed, limit):
        calls.append((solver, name, seed, limit))
        run = table.get((solver, name), [TimedRun(note="crashed", failed=True)] * 3)[seed]
        return TimedRun(**vars(run) | {"best_known": 100})

    monkeypatch.setattr(real, "run_apart", run_apart)
    return calls


def tabulate(folder, **choices):
    selection = Selection(folder, **{"instances": ["a", "ramos3"], "seeds": [0, 1]} | choices)
    return {row.pop("instance", None) or row.pop("measure"): row for row in real.run(selection)}


@pytest.fixture(autouse=True)
def _names_as_given(monkeypatch):
    monkeypatch.setattr(runs, "expand", list)


def test_the_summary_of_made_up_runs(made, tmp_path):
    rows = tabulate(tmp_path)
    assert (rows["a"]["ours"], rows["a"]["ours proven"], rows["a"]["ours peak MB"]) == (
        "100 102",
        1,
        70,
    )
    expected = {
        "at the best-known value": [0.5, 1, 0],
        "no cover": [0, 1, 0],
        "mean gap % without ramos3": [1, 0, 4],
        "ramos3": [110, float("inf"), 120],
        "proven optimal": [0.5, 1, 0],
        "another solver is cheaper": [1, 1, 2],
        "most overrun, s": [0.3, 30, 1],
    }
    for measure, values in expected.items():
        assert list(rows[measure].values()) == pytest.approx(values), measure


def test_an_instance_that_a_rival_refuses_counts_apart(made, tmp_path):
    rows = tabulate(tmp_path, instances=["a", "large"])
    assert list(rows["at the best-known value"].values()) == [1.5, 1, 0]
    assert list(rows["the same, on those that no solver refused"].values()) == [0.5, 1, 0]
    assert list(rows["refused"].values()) == [0, 0, 1]
    assert list(rows["no cover"].values()) == [0, 1, 0]


def test_only_the_missing_runs_are_made(made, tmp_path):
    assert tabulate(tmp_path, solvers=["highs"], seeds=[0])["a"]["ours"] == ""
    whole = tabulate(tmp_path)
    assert len(made) == len(set(made)) == 12
    (tmp_path / "ours/a-10s-seed1.json").unlink()
    assert tabulate(tmp_path, solvers=["ours"]) == whole
    assert made[12:] == [("ours", "a", 1, 10)]


def test_a_failed_run_is_shown_and_tried_again(made, tmp_path):
    for _ in range(2):
        rows = tabulate(tmp_path, instances=["b"], solvers=["ours"], seeds=[0])
    assert (len(made), rows["b"]["notes"]) == (2, "ours: crashed")


def test_a_damaged_run_is_named(made, tmp_path):
    tabulate(tmp_path)
    (tmp_path / "cft/a-10s-seed1.json").write_text("{}")
    with pytest.raises(ValueError, match=r"a-10s-seed1\.json is not a kept run"):
        tabulate(tmp_path)


def test_a_run_in_its_own_process_is_verified_and_measured():
    run = solvers.run_apart("highs", "stn9", 0, 10)
    assert (run.cost, run.proven, run.best_known) == (5, True, 5)
    assert run.peak_megabytes > 10


def test_an_overrun_is_stopped_and_a_missing_instance_raises(monkeypatch):
    monkeypatch.setattr(solvers, "_GRACE_SECONDS", -99.9)
    before = multiprocessing.active_children()
    run = solvers.run_apart("highs", "stn243", 0, 100)
    assert (run.cost, run.note, run.best_known) == (None, "stopped", 198)
    assert set(multiprocessing.active_children()) <= set(before)
    with pytest.raises(bdoa.InstanceError, match="nowhere: no such file"):
        solvers.run_apart("highs", "nowhere", 0, 1)


def test_an_interrupted_run_is_not_kept(monkeypatch, tmp_path, tiny):
    cut_short = dataclasses.replace(bdoa.solve(tiny), interrupted=True)
    monkeypatch.setattr(solvers, "solve", lambda *_, **__: cut_short)
    with pytest.raises(KeyboardInterrupt):
        Selection(tmp_path).get("ours", "1s", "a", 0, lambda: solvers.run_here("ours", tiny, 0, 1))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("needs", [0.001, 0.3, 2.2, 7.9])
def test_cft_is_timed_to_the_value(monkeypatch, needs):
    def cft(solver, instance, seed, limit):
        return TimedRun(5 if limit >= needs else 6, seconds=limit)

    monkeypatch.setattr(weighted, "run_here", cft)
    whole = TimedRun(5, seconds=8)
    assert needs <= weighted._cft_to_value(None, 5, 0, whole).seconds <= max(needs * 1.07, 0.01)
    assert weighted._cft_to_value(None, 4, 0, whole) == whole


def test_the_race_counts_hits_and_misses(monkeypatch, tmp_path, tiny):
    pytest.importorskip("pycft")
    monkeypatch.setattr(weighted, "with_targets", lambda _: [(tiny, 5), (tiny, 4)])
    monkeypatch.setattr(weighted, "_LEAST_SECONDS", 60)
    choices = {"instances": ["reached", "impossible"], "seeds": [0, 1]}
    with pytest.raises(ValueError, match="run cft first"):
        list(weighted.run(Selection(tmp_path, ["ours"], **choices)))
    rows = list(weighted.run(Selection(tmp_path, **choices)))
    reached, impossible, total, both, whole, hits = rows
    assert list(total) == list(pd.read_csv(RESULTS / "bench-weighted.csv"))
    assert (impossible["our misses"], impossible["our seconds to value"]) == (2, 60)
    assert impossible["CFT seconds to value"] == impossible["CFT seconds"]
    assert (total["our runs"], total["our misses"], hits["ours"], hits["CFT"]) == (4, 2, 1, 1)
    assert both["ours"] == reached["our seconds to value"]
    assert both["CFT"] == reached["CFT seconds to value"]
    assert (whole["ours"], whole["CFT"]) == (total["default seconds"], total["CFT seconds"])
    monkeypatch.setattr(weighted, "run_here", lambda *_: pytest.fail("a kept run was made again"))
    assert list(weighted.run(Selection(tmp_path, **choices))) == rows


def test_threads_are_set_beside_the_same_time_and_twice_as_much(tmp_path, monkeypatch):
    def run_apart(solver, name, seed, limit, count):
        cost = {(1, 4): 110, (2, 4): 102, (1, 8): 100}[count, limit] + 2 * seed
        return TimedRun(cost, peak_megabytes=10 * count + limit)

    monkeypatch.setattr(threads, "run_apart", run_apart)
    row, summary = threads.run(Selection(tmp_path, instances=["gen-4-0"]))
    assert row["2 threads, 4 s"] == "102 104"
    assert (row["peak MB, 1 thread"], row["peak MB, 2 threads"]) == (18, 24)
    assert list(summary.values())[1:] == pytest.approx([11, 3, 1])


def test_the_published_threads_summary_is_that_of_its_runs():
    summary = pd.read_csv(RESULTS / "bench-threads-summary.csv", index_col="measure")
    table = pd.read_csv(RESULTS / "bench-threads.csv", index_col="instance")[summary.columns]
    costs = table.map(lambda cell: [float(cost) for cost in cell.split()])
    made = pd.DataFrame(threads.summarize(costs.to_dict("index"))).set_index("measure")
    pd.testing.assert_frame_equal(made, summary, rtol=1e-3)
