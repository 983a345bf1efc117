import pytest

from bdoa.problem import Knapsack
from benchmarks import beasley, overhead
from benchmarks.runs import Selection, TimedRun


def test_beasleys_gaps_and_groups_by_hand(tmp_path, monkeypatch):
    found = {"a-0": (99, 98), "a-1": (97, None), "b-0": (100, 101)}

    def highs(knapsack, ours, seed):
        profit = found[knapsack.name][1]
        return TimedRun(profit and -profit, seconds=ours.seconds)

    monkeypatch.setattr(beasley, "load", lambda name: Knapsack(1, 1, 1, name=name, best_known=100))
    monkeypatch.setattr(beasley, "_ours", lambda each, _: TimedRun(-found[each.name][0], seconds=2))
    monkeypatch.setattr(beasley, "_highs", highs)
    rows = [list(row.values()) for row in beasley.run(Selection(tmp_path, instances=[*found]))]
    assert rows[3:5] == [["a", 2, 2, 51, 2, 0], ["b", 2, 0, -1, 0, 1]]
    assert rows[5] == ["all", 2, pytest.approx(4 / 3), pytest.approx(101 / 3), 2, 1]


def test_the_overhead_is_divided_by_every_candidate():
    overhead._ours("ELIT", problem := overhead.Quadratic(), 10, 0)
    assert problem.evaluations == 10 * 101
