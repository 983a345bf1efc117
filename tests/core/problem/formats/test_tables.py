"""Tables, in text and in workbooks."""

import pytest
from format_samples import (
    EXPECTED,
    NAMES,
    WEIGHTED,
    doubts,
    read,
    understood,
    workbook,
)

from bdoa import InstanceError

TABLES = ("matrix-columns", "matrix-rows", "sets", "pairs")


TABLE_FORMS = {
    "tsv": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "declared": lambda text: "sep=|\n" + text.replace(",", "|"),
    "padded": lambda text: text.replace(",", " , "),
    "quoted": lambda text: '"' + text.strip().replace(",", '" ,"').replace("\n", '"\n"') + '"',
    "margins": lambda text: "Plan,,,\n,,,\n," + text.replace("\n", ",,\n,"),
    "upper case": lambda text: text.replace("cost", "COST").replace("set,", "Set,"),
    "unit": lambda text: text.replace("cost", "Fixed cost (EUR)").replace("2.5", "€2.50"),
}


@pytest.mark.parametrize("form", TABLE_FORMS)
@pytest.mark.parametrize("format", TABLES)
def test_table_variation_changes_nothing(format, form):
    instance = read(TABLE_FORMS[form](WEIGHTED[format]))
    assert (instance.origin.format, instance.fingerprint) == (format, EXPECTED.fingerprint)
    assert (instance.column_labels, instance.row_labels) == (NAMES, tuple("abc"))


@pytest.mark.parametrize("format", TABLES)
def test_workbooks(format):
    instance = read(workbook(Notes="Made in May", Data="Plan\n\n" + WEIGHTED[format]))
    assert (instance.origin.format, instance.fingerprint) == (format, EXPECTED.fingerprint)
    assert instance.column_labels == NAMES


@pytest.mark.parametrize(
    ("cells", "costs"),
    [
        ("A;1.234,5;a\nB;2;a", [1234.5, 2]),
        ("A;1.234;a\nB;2,5;a", [1234, 2.5]),
        ("A;1,234;a\nB;2;a", [1.234, 2]),
        ('A,"1,234.5",a\nB,"2,000",a', [1234.5, 2000]),
        ("A,1.234,a\nB,1 000,a", [1.234, 1000]),
    ],
)
def test_decimal_and_thousands_marks(cells, costs):
    assert read(cells).costs.tolist() == costs


@pytest.mark.filterwarnings("ignore:.*which column holds the sets")
def test_an_unknown_header_is_told_from_the_pairs_below_it():
    assert read("Crew,Flight\nC1,F1\nC1,F2\nC2,F2\n").column_labels == ("C1", "C2")
    assert read("C0,F0\nC1,F1\nC1,F2\n").column_labels == ("C0", "C1")


@pytest.mark.parametrize(
    "text",
    [
        "Coverage, draft\nP,3,p1,p2\nQ,2,p2",
        "P,3,p1,p2\nQ,2,p2\nTotal,5",
        "depot,town,cost\nP,p1,3\nP,p2,3\nQ,p2,2",
        "depot;Cost (EUR);towns\nP;3;p1;p2\nQ;2;p2",
    ],
)
def test_costs_settle_what_no_heading_does(text):
    assert understood(text) == "P 3: p1/p2; Q 2: p2"


def test_the_first_heading_can_settle_the_orientation():
    assert read("Element,A,B,C\np,1,1,0\nq,0,1,1\n").column_labels == tuple("ABC")
    assert read("Set,A,B,C\np,1,1,0\nq,0,1,1\n").column_labels == tuple("pq")


@pytest.mark.parametrize(
    "text",
    [
        "set,cost,required,a,b\nP,5,1,1,0\nQ,2,0,1,1",
        "set,cost,a,b,Must use (Y/N)\nP,5,1,0,Y\nQ,2,1,1,N",
        "required,b,a,cost,set\n1,0,1,5,P\n0,1,1,2,Q",
        ",P,Q\na,1,1\nb,0,1\ncost,5,2\nrequired,1,0",
        "set,cost,mandatory,elements\nP,5,yes,a\nQ,2,,a;b",
        "set,element,cost,required\nP,a,5,TRUE\nQ,a,2,FALSE\nQ,b,2,",
    ],
)
def test_a_flag_is_no_element(text):
    assert understood(text) == "P 5 required: a; Q 2: a/b"


def test_flags_that_forbid():
    assert understood("set,available,a\nP,1,1\nQ,0,1") == "P: a; Q forbidden: "
    assert understood("set,excluded,elements\nP,no,a\nQ,yes,a") == "P: a; Q forbidden: "


@pytest.mark.parametrize(
    ("text", "reading", "doubt"),
    [
        ("set,active,a\nP,1,1\nQ,0,1", "P: a/active; Q: a", "element: 'active'"),
        ("element,P,demand\na,1,1", "P: a; demand: a", "set: 'demand'"),
        ("P1,first one,a\nP2,other one,a", "P1: a/first one; P2: a/other one", "no heading says"),
        ("a,b,c\nb,d\nc,d", "a: b/c; b: d; c: d", "no heading says"),
        ("Z,1,a\nset,cost,elements\nA,3,a", "A 3: a", "line 1 is passed over"),
        ("depot,customer,cost\nE,c1,3\nE,c2,3\nW,c1,3", "E 3: c1/c2; W 3: c1", "which column"),
    ],
)
def test_what_no_heading_settles_is_said(text, reading, doubt):
    found, warned = doubts(text)
    assert found == reading
    assert doubt in warned


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("cost,gene,set\n3,g1,E\n3,g2,E\n2,g1,W", None),
        ("gene,set,cost\ng1,E,3\ng2,E,3\ng1,W,2", None),
        ("g1,E,3\ng2,E,3\ng1,W,2", "by-element"),
    ],
)
def test_a_heading_or_the_format_says_that_the_sets_come_second(text, format):
    assert understood(text, format) == "E 3: g1/g2; W 2: g1"


def test_a_line_per_element():
    text = "town,sets\nYork,E;W\nHull,E\nBath,"
    with pytest.raises(InstanceError, match="--format by-element"):
        read(text)
    with pytest.raises(InstanceError, match="'Bath' is in no set"):
        read(text, "by-element")
    assert understood(text, "by-element", skip_uncoverable=True) == "E: Hull/York; W: York"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("set,element\nA,a\nset,cost\nA,3", "line 3: a second header"),
        ("element,P,required\na,1,1", "only sets can be flagged"),
        ("set,required,elements\nP,maybe,a", "line 2: 'maybe' under 'required'"),
        ("set,cost,new,towns\nX,5,1,a\nY,2,0,b", "'a' under 'towns'"),
        ("element,P,Q,weight\na,1,1,3", "--format matrix-rows"),
        ("element,depots\nc1,E;W\nc2,E", "--format by-element"),
        ("gene,probe,cost\ng1,E,3\ng2,E,3\ng1,W,2", "head that one `set`"),
        ("cost,gene,probe\n3,g1,E\n3,g2,E\n2,g1,W", "head that one `set`"),
        ("depot,fee,towns\nA,3,p q\nB,2,q", "name the columns `set`, `cost`"),
        ("set,cost,elements\nA,3,1 1 0\nB,2,0 1 1", "0/1 vectors: list their elements"),
        ("element,P,Q,Sum\na,1,0,1\nb,0,1,1", "line 1: 'Sum' may hold totals"),
        ("element,P,Q,Grand Total\na,1,0,1\nb,0,1,1", "line 1: 'Grand Total' may hold totals"),
        ("customer,depot,cost\nc1,E,3\nc2,E,3\nc1,W,3", "Head it `set`, or .* by-element"),
        ("customer,depots\nc1,E;W\nc2,E", "Head it `set`, or .* by-element"),
    ],
)
def test_tables_that_are_refused(text, message):
    with pytest.raises(InstanceError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "set,{},elements\nP,3,1;2\nQ,2,2",
        "set,{}\nP,3,1,2\nQ,2,2",
        "set,element,{}\nP,1,3\nP,2,3\nQ,2,2",
        "set,1,2,{}\nP,1,1,3\nQ,0,1,2",
        ",P,Q\n1,1,0\n2,1,1\n{},3,2",
        '{{"P": [1, 2], "Q": [2], "{}": [3, 2]}}',
    ],
)
@pytest.mark.parametrize("word", ["Kosten", "Coût (EUR)", "precio"])
def test_a_foreign_word_for_costs_is_refused_until_it_is_replaced(text, word):
    for typed in (text, text.replace("3", "1")):
        with pytest.raises(InstanceError, match="may name costs: write `cost`"):
            read(typed.format(word))
    assert understood(text.format("cost")) == "P 3: 1/2; Q 2: 2"


def test_a_sheet_with_a_foreign_title_for_costs_is_refused():
    with pytest.raises(InstanceError, match="sheet 'Kosten': 'Kosten' may name costs"):
        read(workbook(Data="set,elements\nP,a\nQ,b", Kosten="3\n2"))
