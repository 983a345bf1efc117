"""Matrices and costs that have numbers for names."""

import io

import numpy as np
import pandas as pd
import pytest
from format_samples import contents, doubts, read, understood, workbook

from bdoa import Instance, InstanceError, InstanceWarning, load

pytestmark = pytest.mark.filterwarnings("error::bdoa.InstanceWarning")

MATRIX = [[1, 0, 1], [0, 1, 1], [0, 0, 1]]
FROM_0 = "0,1,2\n1,0,1\n0,1,1\n0,0,1\n"
FROM_1 = FROM_0.replace("0,1,2", "1,2,3")
SITES = "junction_id,C1,C2,C3\n1,1,0,1\n2,0,1,1\n3,1,1,0\n"


@pytest.fixture
def priced(tmp_path):
    def load_both(sets, costs, format="matrix-columns"):
        (tmp_path / "sets").write_text(sets)
        if isinstance(costs, str):
            (tmp_path / "costs").write_text(costs)
            costs = tmp_path / "costs"
        return load(tmp_path / "sets", format=format, costs=costs)

    return load_both


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "xlsx"])
@pytest.mark.parametrize("start", [0, 1])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(("index", "corner"), [(False, None), (True, None), (True, "site")])
def test_a_frame_asks_for_its_orientation(separator, start, header, index, corner):
    numbers = range(start, start + 3)
    frame = pd.DataFrame(MATRIX, pd.Index(numbers, name=corner), numbers)
    if separator == "xlsx":
        frame.to_excel(buffer := io.BytesIO(), header=header, index=index)
    else:
        frame.to_csv(buffer := io.BytesIO(), sep=separator, header=header, index=index)
    with pytest.raises(InstanceError, match="orientation is unclear"):
        read(buffer.getvalue())
    for format, matrix in (("matrix-columns", MATRIX), ("matrix-rows", np.transpose(MATRIX))):
        assert np.array_equal(read(buffer.getvalue(), format).matrix.toarray(), matrix)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        (FROM_0, "0: 1; 1: 2; 2: 1/2/3"),
        ("0.0,1.0,2.0\n1.0,0.0,1.0\n0.0,1.0,1.0", "0.0: 1; 1.0: 2; 2.0: 1/2"),
        (SITES, "C1: 1/3; C2: 2/3; C3: 1/2"),
        ("site,0,1\n1,1,0\n2,1,1\n3,0,1", "0: 1/2; 1: 2/3"),
        ("site,C1,C2\n1,1,0\n2,1,1", "C1: 1/2; C2: 2"),  # by chance, also an orlib file
    ],
)
def test_numbers_are_kept_as_names(text, reading):
    with pytest.raises(InstanceError, match="--format matrix-columns"):
        read(text)
    assert understood(text, "matrix-columns") == reading


@pytest.mark.parametrize(
    ("text", "format", "doubt"),
    [
        ("0,1\n1,0\n1,1", "matrix-columns", "is read as marks"),
        ("site,C1,C2\n0,1,0\n1,1,1", "matrix-columns", "is read as marks"),
        ("4,5,20\n1,0,1\n0,1,1", "matrix-columns", "are read as names"),
        ("fee,a,b\n4,1,0\n7,0,1", "matrix-rows", "'4' and '7' are read as names"),
        ("2\n3\n1,0,1\n0,1,1", "matrix-columns", "line 1 is passed over"),
        ("3,2\nA,1,2\nB,2,3", "plain-sets", "line 1 may hold counts"),
        ("n,3\nm,2\nS1,1,2\nS2,2,3", "sets", "line 1 may hold counts"),
        ("ROWS,3\nCOLUMNS,2\n1,4.5,1,2\n2,3.25,2,3", None, "line 1 may hold counts"),
    ],
)
def test_numbers_that_may_be_something_else_warn(text, format, doubt):
    assert doubt in doubts(text, format)[1]


@pytest.mark.parametrize(
    "costs",
    [
        "Set,0,1,2\nCost,4,5,20",
        ",0\n2,20\n0,4\n1,5",
        ",0,1,2\n0,4,5,20",
        "Cost,4,5,20",
        {2: 20, 0: 4, 1: 5},
        pd.Series([4, 5, 20]),
    ],
)
def test_costs_that_are_numbered_like_the_sets(priced, costs):
    assert contents(priced(FROM_0, costs)) == "0 4: 1; 1 5: 2; 2 20: 1/2/3"


@pytest.mark.parametrize(
    ("sets", "costs", "message"),
    [
        (FROM_0, "Set,1,2,3\nCost,4,5,20", "'3', which is not a set; the sets are '0', '1' and"),
        (FROM_0, {1: 4, 2: 5, 3: 20}, "3, which is not a set; the sets are '0', '1' and '2'"),
        (FROM_0, pd.Series([4, 5, 20], [1, 2, 3]), "3, which is not a set"),
        (FROM_1, "0,1,2\n4,5,20", "'0', which is not a set; the sets are '1', '2' and '3'"),
        (FROM_0, "1,4\n2,5", "has no cost for '0'"),
        (SITES, "C1,4\nC2,5\nC4,20", "'C4', which is not a set; the sets are"),
    ],
)
def test_costs_that_are_numbered_otherwise_are_refused(priced, sets, costs, message):
    with pytest.raises(InstanceError, match=message):
        priced(sets, costs)


@pytest.mark.parametrize(
    "data",
    [
        workbook(Sets="element,0,1,2\na,1,0,1\nb,0,1,1", Costs="1,4\n2,5\n3,20"),
        '{"sets": [["a"], ["b"]], "costs": {"1": 4, "2": 5}}',
    ],
    ids=["xlsx", "json"],
)
def test_an_offset_inside_one_file(data):
    with pytest.raises(InstanceError, match=r"the sets are '?0"):
        read(data)


def test_a_set_that_the_costs_miss_is_no_header(priced):
    with pytest.raises(InstanceError, match="has no cost for 'S0'"):
        priced("S0,a,b\nS1,b\nS2,c", "S1,4\nS2,5", None)


def test_numbered_costs_do_not_choose_the_sets_in_silence(priced):
    with pytest.raises(InstanceError, match="--format matrix-rows"):
        priced(SITES, "1,4\n2,5\n3,20", None)
    with pytest.raises(InstanceError, match="head that one `set`"):
        priced("depot,towns\nS1,1;2\nS2,2;3\nS3,3", "1,4\n2,5\n3,20", None)


def test_a_series_warns_where_its_positions_and_its_numbers_disagree():
    costs = pd.Series([4, 5, 20], [1, 2, 3])
    assert Instance(MATRIX, costs).costs.tolist() == [4, 5, 20]
    with pytest.warns(InstanceWarning, match="by position"):
        assert Instance(MATRIX, costs[::-1]).costs.tolist() == [20, 5, 4]
