"""Instances from a Python user's own data: dicts, names and pandas."""

import numpy as np
import pandas as pd
import pytest
from format_samples import contents

from bdoa import Instance, InstanceError, InstanceWarning, load
from bdoa.problem import save

FRAME = pd.DataFrame({"Big": [1, 1], "Left": [1, 0], "Right": [0, 1]}, index=["a", "b"])
COSTS = {"Left": 2, "Right": 3, "Big": 9}
SETS = {"Big": ["a", "b"], "Left": {"a"}, "Right": ("b", "b")}
PAIRS = pd.DataFrame({"set": ["Big", "Big", "Left", "Right"], "element": list("abab")})


@pytest.mark.parametrize(
    "build",
    [
        lambda costs: Instance(FRAME, costs),
        lambda costs: Instance(FRAME.astype("boolean"), costs),
        lambda costs: Instance(pd.crosstab(PAIRS["element"], PAIRS["set"]), costs),
        lambda costs: Instance(FRAME.values, costs, column_labels=FRAME.columns, row_labels="ab"),
        lambda costs: Instance.from_sets(SETS, costs),
        lambda costs: Instance.from_sets(PAIRS.groupby("set")["element"].unique(), costs),
        lambda costs: load(Instance(FRAME), costs=costs),
    ],
)
@pytest.mark.parametrize("costs", [COSTS, pd.Series(COSTS), [9, 2, 3], pd.Series([9, 2, 3])])
def test_labels_are_kept_and_costs_matched_by_them(build, costs):
    assert contents(build(costs)) == "Big 9: a/b; Left 2: a; Right 3: b"


@pytest.mark.filterwarnings("ignore:`costs` goes by position")
def test_a_series_goes_by_position_only_where_labels_cannot_match():
    costs = pd.Series([9, 2, 3], index=[2, 0, 1])
    assert Instance(FRAME.values, costs).costs.tolist() == [9, 2, 3]
    assert Instance(FRAME, costs).costs.tolist() == [9, 2, 3]
    assert Instance(pd.DataFrame(FRAME.values), costs).costs.tolist() == [2, 3, 9]
    shuffled = FRAME.set_axis([2, 0, 1], axis=1)
    assert Instance(shuffled, costs.sort_index()).costs.tolist() == [9, 2, 3]
    assert Instance.from_sets({1: ["a"], 0: ["a"]}, pd.Series([5, 7])).costs.tolist() == [7, 5]


def test_elements_are_any_hashable_names(tmp_path):
    assert Instance.from_sets({"A": [7, 3], "B": np.array([3])}).row_labels == (3, 7)
    assert Instance.from_sets([["x"], ["y", "x"]]).row_labels == ("x", "y")
    assert Instance.from_sets([[1, 2], [2, 3]], elements=[3, 2, 1]).rows_of(0).tolist() == [1, 2]
    grid = Instance.from_sets({(0, "top"): [(0, 0), (0, 1)], 1.5: [frozenset("a")]})
    assert grid.row_labels == ((0, 0), (0, 1), frozenset("a"))
    for name in ("grid.json", "grid.mps"):
        save(grid, tmp_path / name)
        assert load(tmp_path / name).fingerprint == grid.fingerprint


def test_skipping_what_no_set_covers():
    instance = Instance.from_sets(SETS, elements=["a", "z", "b"], skip_uncoverable=True)
    assert (instance.row_labels, instance.skipped) == (("a", "b"), ("z",))
    assert Instance.from_sets([[1, 2]], skip_uncoverable=True).skipped == (0,)


def test_vectors_in_place_of_lists_warn():
    with pytest.warns(InstanceWarning, match="pass a matrix"):
        Instance.from_sets({"A": [1, 1, 0], "B": [0, 0, 1]})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance.from_sets([[1, 2], [2, 3]]), "row 0 is covered by no column .*a dict"),
        (lambda: Instance.from_sets(SETS, {"Big": 1}), "no cost for 'Left' and 'Right'"),
        (lambda: Instance.from_sets(SETS, COSTS | {"big": 1}), "'big', .* is 'Big' meant"),
        (lambda: Instance.from_sets({"A": "xy"}), "set 'A': expected a list"),
        (lambda: Instance.from_sets({"A": 3}), "expected a list"),
        (lambda: Instance.from_sets({"A": ["x", np.nan]}), "missing value"),
        (lambda: Instance.from_sets({"A": [[0, 1]]}), "hashable"),
        (lambda: Instance.from_sets({"A": {"cost": 1}}), "is a dict"),
        (lambda: Instance.from_sets(SETS, elements=["a"]), "lacks 'b'"),
        (lambda: Instance.from_sets(SETS, elements=[*"abyz"]), "'y' and 'z' are covered by no"),
        (lambda: Instance(FRAME.T, pd.Series(COSTS)), r"frame\.T"),
        (lambda: Instance(FRAME.replace(0, np.nan)), "row 'b', column 'Left'"),
        (lambda: Instance(FRAME, pd.Series([1, 2, 3], index=[*"xyz"])), "'x', which is not a set"),
    ],
)
def test_faults(build, message):
    with pytest.raises(InstanceError, match=message):
        build()


DEPOTS = pd.DataFrame(
    {"name": ["red", "blue", "grey"], "members": [*map(frozenset, ["pq", "rs", "pqrs"])]}
).assign(cost=[4, 3, 5])
RECORDS = list(DEPOTS.itertuples(index=False, name=None))
SORTED = DEPOTS.sort_values("cost")


@pytest.mark.parametrize("build", [Instance.from_sets, lambda sets, c: load(sets, costs=c)])
class TestASeriesOfCosts:
    @pytest.mark.filterwarnings("error")
    def test_goes_by_line_numbers_that_the_sets_have_too(self, build):
        assert build(DEPOTS["members"], SORTED["cost"]).costs.tolist() == [4, 3, 5]
        assert build(SORTED["members"], DEPOTS["cost"]).costs.tolist() == [3, 4, 5]

    @pytest.mark.parametrize("index", [[0, 2, 3], [1, 2, 3], [2, 1, 0]])
    def test_warns_if_it_names_no_set(self, build, index):
        with pytest.warns(InstanceWarning, match="by position.*names none of the sets"):
            assert build(SETS, pd.Series([9, 2, 3], index)).costs.tolist() == [9, 2, 3]

    def test_warns_if_it_was_sorted_and_the_sets_have_no_labels(self, build):
        with pytest.warns(InstanceWarning, match="give both the same labels"):
            build(list(SORTED["members"]), SORTED["cost"])


@pytest.mark.parametrize(
    "data",
    [
        RECORDS,
        list(DEPOTS.itertuples()),
        [row for _, row in DEPOTS.iterrows()],
        [(name, tuple(members), cost) for name, members, cost in RECORDS],
        [record[1:] for record in RECORDS],
        {name: rest for name, *rest in RECORDS},
        dict(record[:2] for record in RECORDS).items(),
        [("all", range(3), 2)],
    ],
)
def test_a_record_is_no_set(data):
    with pytest.raises(InstanceError, match=r"is a record, not a set: pass a dict"):
        load(data)


@pytest.mark.parametrize(
    "data",
    [
        [("red", "p,q", 4), ("blue", "r", 3)],
        [("red", 4, "p", "q"), ("blue", 3, "r")],
        [("red", ("p", "q")), ("blue", ("r", "s"))],
        DEPOTS.to_dict("list"),
        {"red": [1, 2], "blue": [2], "cost": [4, 3]},
        [["L", (0, 0), (0, 1)], ["I", (0, 1), (1, 1)]],
        (list(DEPOTS["members"]), list(DEPOTS["cost"])),
    ],
)
def test_what_may_be_one_warns(data):
    with pytest.warns(InstanceWarning, match="and `costs` apart"):
        load(data)


@pytest.mark.filterwarnings("error")
def test_elements_of_several_kinds_are_no_record():
    assert load([[(0, 0), (0, 1)], [(0, 1), (1, 1)]]).n_rows == 3
    assert load({"weight": ["a", "b"], "height": ["b"]}).n_rows == 2
    assert load([{0: 0, 1: 1}, {2: 0}]).n_rows == 3  # each point's distances to those nearby
    assert load([{"a", 1}, {"b", frozenset("c")}]).n_rows == 4
    assert Instance.from_sets([["a", 1], ["b", 1]], elements=["a", "b", 1]).n_rows == 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: load([{0: 1, 1: 0}, {0: 0, 1: 1}]), "each set is a dict of flags"),
        (lambda: load({"A": b"pq"}), "expected a list"),
        (lambda: load(SETS, require={"Big": True, "Left": False}), "not a flag for each"),
        (lambda: load(list(SETS.values()), forbid=[1, 0, 0]), "not a 0 or 1 for each"),
    ],
)
def test_flags_are_no_list_of_names(build, message):
    with pytest.raises(InstanceError, match=message):
        build()
