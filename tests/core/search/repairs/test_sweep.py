import numpy as np
from hypothesis import given
from strategies import instances

from bdoa import Instance
from bdoa.agents import solve
from bdoa.search.improvers import space
from bdoa.search.relaxation.part import Part
from bdoa.search.repairs.sweep import sweep_cover


def test_the_cheapest_per_row_go_first(tiny):
    assert np.flatnonzero(sweep_cover(Part.whole(tiny))).tolist() == [1, 2]


@given(instances())
def test_it_covers(instance):
    useful = np.flatnonzero(np.diff(instance.column_starts))
    instance = Instance(instance.matrix[:, useful], instance.costs[useful])
    cover = sweep_cover(Part.whole(instance))
    assert instance.matrix.toarray()[:, cover].any(axis=1).all()


def test_a_search_without_time_starts_from_it(monkeypatch):
    usual = solve("gen-shifts-0", time_limit=0)
    monkeypatch.setattr(space, "_MANY_ROWS", 1)
    assert solve("gen-shifts-0", time_limit=0).columns != usual.columns
