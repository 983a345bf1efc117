import pytest
from format_samples import contents, doubts, read, understood, workbook

from bdoa import InstanceError, load

PRICED = "Big 9: a/b; Left 2: a; Right 2.5: b"
COVERAGE = [
    "set,a,b\nBig,1,1\nLeft,1,0\nRight,0,1",
    ",a,b\nBig,1,1\nLeft,1,0\nRight,0,1",
    ",Big,Left,Right\na,1,1,0\nb,1,0,1",
    "set,elements\nBig,a;b\nLeft,a\nRight,b",
    "area,set\na,Big\nb,Big\na,Left\nb,Right",
]
COSTS = [
    "Left,2\nBig,9\nRight,2.5",
    "Prices for May\nmast,fee\nRight,2.5\nLeft,2\nBig,9\nTotal,13.5",
    "cost,notes,set\n9,new,Big\n2,,Left\n2.5,,Right",
    "Big,Right,Left\n9,2.5,2",
    "set,Big,Right,Left\ncost,9,2.5,2",
]


@pytest.mark.parametrize("coverage", COVERAGE)
@pytest.mark.parametrize("costs", COSTS)
def test_costs_on_another_sheet(coverage, costs):
    assert understood(workbook(First=costs, Second=coverage)) == PRICED


@pytest.mark.parametrize("coverage", COVERAGE[1:])
@pytest.mark.parametrize("costs", [*COSTS, '{"costs": {"Right": 2.5, "Left": 2, "Big": 9}}'])
def test_costs_in_another_file(tmp_path, coverage, costs):
    (tmp_path / "sets").write_text(coverage)
    (tmp_path / "fees").write_text(costs)
    instance = load(tmp_path / "sets", costs=tmp_path / "fees")
    assert (contents(instance), instance.origin.costs) == (PRICED, str(tmp_path / "fees"))


@pytest.mark.parametrize("costs", ["9\n2\n2.5", "cost\n9\n2\n2.5", "9 2 2.5", "[9, 2, 2.5]"])
def test_bare_costs_go_in_order(tmp_path, costs):
    (tmp_path / "sets").write_text(COVERAGE[0])
    (tmp_path / "fees").write_text(costs)
    assert contents(load(tmp_path / "sets", costs=tmp_path / "fees")) == PRICED


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Costs": "Big,9\nLeft,2"}, "the sheet 'Costs' has no cost for 'Right'"),
        ({"Costs": COSTS[0] + "\nRigth,1"}, "'Rigth', which is not a set; is 'Right' meant"),
        ({"Costs": COSTS[0] + "\nBig,1"}, "line 4: a second cost for 'Big'"),
        ({"Costs": "set,cost\nBig,free"}, "sheet 'Costs': line 2: set 'Big' costs 'free'"),
        ({"May": COSTS[0], "June": COSTS[0]}, "'May' and 'June' could each hold the costs"),
    ],
)
def test_faults(sheets, message):
    with pytest.raises(InstanceError, match=message):
        read(workbook(Sets=COVERAGE[0], **sheets))


def test_costs_that_name_the_elements_column_are_refused():
    with pytest.raises(InstanceError, match="head that one `set`"):
        read(workbook(Sets=COVERAGE[-1].replace("set", "mast"), Costs=COSTS[0]))


def test_a_sheet_with_more_than_costs():
    reading, warned = doubts(
        workbook(Sets=COVERAGE[0], Masts="set,cost,owner\nLeft,2,us\nBig,9,us\nRight,2.5,them")
    )
    assert reading == PRICED
    assert "only the costs are read, not 'owner'" in warned
    for own in ("set,cost,a,b\nBig,5,1,1", "set,cost,towns\nBig,5,a;b"):
        assert doubts(workbook(Costs=own, About="Made by,us\nMade in,May"))[0] == "Big 5: a/b"


def test_a_sheet_that_is_not_read_is_named():
    assert "'Keep' is not read" in doubts(workbook(Sets=COVERAGE[0], Keep="Big\nLeft"))[1]
    own = "set,cost,elements\nBig,5,a"
    assert doubts(workbook(Sets=own, Old=COSTS[0])) == (
        "Big 5: a",
        "test: the sheet 'Old' is not read; 'Sets' has the sets",
    )
    assert "'Notes' is not read" in read(workbook(Notes="Hi", Sets=own)).origin.notes[0]
