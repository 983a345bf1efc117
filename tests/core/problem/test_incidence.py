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
