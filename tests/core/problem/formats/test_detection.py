"""Finding the format, and the ways in which files go wrong."""

import gzip
import json

import pytest
from format_samples import (
    EXPECTED,
    LP,
    SAMPLES,
    WEIGHTED,
    doubts,
    read,
    workbook,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from bdoa import Instance, InstanceError, load
from bdoa.problem.formats import content


@pytest.mark.parametrize(
    "text",
    [
        "3 4 3 2.5 1 4 2 1 4 2 2 1 3 4 3 2",
        "3 4 # sizes\n3 25e-1 +1 4\n2 1 4\n2 2 1\n% last row\n4 4 3 2 4",
        "3 4\n3 0 1 1\n2.5 1 2\n1 2\n4 0 2\n",
        "town;A;B;C;D\nPrice;3;2,5;1;4\na;x;;;X\nb;TRUE;1,0;FALSE\nc;-;yes;1.0;1\n",
        "cost,3,2.5,1,4\nelement,1,2,3,4\n1,1,0,0,1\n2,1,1,0,0\n3,0,1,1,1\n",
        "r1,1,0,0,1\nr2,1,1,0,0\nr3,0,1,1,1\ncost,3,2.5,1,4\n",
        "set,cost,1,2,3\n1,3,1,1,0\n2,2.5,0,1,1\n3,1,0,0,1\n4,4,1,0,1\n",
        "a,b,Price Street,cost\n1,1,0,3\n0,1,1,2.5\n0,0,1,1\n1,0,1,4\n",
        "name,cost,covers\nA,3,Le Mans;Pau\nB,2.5,Pau; Dax\nC,1,Dax\nD,4,Le Mans;Dax;Dax\n",
        'Name,Elements,Weight,Notes\nA,"[1, 2]",3,new\nB,"[3, 2]",2.5\nC,[3],1\nD,"[1, 3]",4\n',
        "set,cost,item 1,item 2\nA,3,1,2\nB,2.5,2,3\nC,1,3\nD,4,1,3.0\n",
        "depot,cost,towns\nA,3,1 2\nB,2.5,2 3\nC,1,3\nD,4,1 3\n",
        "cost,a,b,c,depot\n3,1,1,0E+00,A\n2.5,0,1E+00,1,B\n1,0,0,1,C\n4,1,0,1,D\n",
        WEIGHTED["matrix-rows"] + "Total,2,2,3,10.5\n",
        WEIGHTED["matrix-rows"].replace("Orléans", "Total"),
        WEIGHTED["pairs"] + "Total,,20\n",
        WEIGHTED["pairs"].replace("ü", "u\u0308", 1),
        "set,cost,elements\nA,3,{a,b}\nB,2.5,{b, c}\nC,1,{c}\nD,4,['a', 'c']\n",
        "A,3,a,b\nB,2.5,b,c\nC,1,c\nD,4,a,c\n",
        "A,3,1,2\nB,2.5,2,3\nC,1,3\nD,4,1,3\n",
        "set cost elements\nA 3 a b\nB 2.5 b c\nC 1 c\nD 4 a c\n",
        "A,a,3\nA,b,3\nB,b,2.5\nB,c,2.5\nC,c,1\nD,a,4\nD,c,4\n",
        "# element,set,cost\n2,A,3\n1,A\n2,B,2.5\n3,C,1\n3,B\n3,B\n1,D,4\n3,D,4\n",
        ",set,element,cost\n0,A,a,3\n1,A,b,3\n2,B,b,2.5\n3,B,c,2.5\n4,C,c,1\n5,D,a,4\n6,D,c,4\n",
        '{"Universe": [7, 8, 9], "Sets": [[7, 8], [8, "9"], [9, 9], [7, 9]],'
        ' "Costs": [3, 2.5, 1, 4]}',
        '{"sets": {"A": [0, 1], "B": [1, 2], "C": [2], "D": [0, 2]},'
        ' "costs": {"D": 4, "A": 3, "B": 2.5, "C": 1}}',
        json.dumps(
            [
                {"ID": i, "Cost": EXPECTED.costs[i], "covers": EXPECTED.rows_of(i).tolist()}
                for i in range(4)
            ]
        ),
        LP.replace("a: Zürich +", "a: Zürich + Zürich +").replace("Binary", "GENERAL"),
    ],
)
@pytest.mark.filterwarnings("ignore::bdoa.InstanceWarning")
def test_other_ways_to_type_it(text):
    assert read(text).fingerprint == EXPECTED.fingerprint


@pytest.mark.parametrize(
    "text",
    [
        "1 3\n5 1 1\n0 0\n6 1 1\n",
        "1 3\n5 0\n0\n6 0\n",
        "set,cost,elements\nA,5,a\nB,0,\nC,6,a\n",
        "set,element,cost\nA,a,5\nB,,0\nC,a,6\n",
        ",A,B,C\na,1,,1\ncost,5,0,6\n",
        '{"sets": [[1], [], [1]], "costs": [5, 0, 6]}',
    ],
)
def test_an_empty_set_keeps_its_place(text):
    assert read(text).fingerprint == Instance([[1, 0, 1]], [5, 0, 6]).fingerprint


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        (
            "3 4\n3 2.5 1 4\n2 1 4\n2 1 2\n3 2 3 4\n",
            {"balas": [[1, 0, 0], [1, 1, 1], [0, 0, 1], [1, 0, 1]]},
        ),
        ("2 2\n5 6\n2 1 2\n1 2\n", {"orlib": [[1, 1], [0, 1]], "balas": [[1, 0], [1, 1]]}),
        (
            ",A,B\np,1,1\nq,0,1\n",
            {"matrix-columns": [[1, 1], [0, 1]], "matrix-rows": [[1, 0], [1, 1]]},
        ),
        (
            "1,1,0\n0,1,1\n",
            {"matrix-columns": [[1, 1, 0], [0, 1, 1]], "matrix-rows": [[1, 0], [1, 1], [0, 1]]},
        ),
        ("A,7,8\nB,8,8,9\n", {"sets": [[1, 1], [0, 1]], "plain-sets": [[1, 0], [1, 1], [0, 1]]}),
        ("set,element\nA,p q\nB,q\n", {"sets": [[1, 0], [1, 1]], "pairs": [[1, 0], [0, 1]]}),
        ("depot,town\nNorth,Pau\nNorth,Dax\n", {"pairs": [[1, 0], [0, 1], [0, 1]]}),
        ("A,p,q,3\nB,q,2\n", {"plain-sets": [[1, 0], [1, 1], [1, 0], [0, 1]]}),
        ("A,7,3\nA,8,3\nB,8,2\n", {"pairs": [[1, 0], [1, 1]]}),
        ("1,7\n1,8\n2,8\n", {"pairs": [[1, 0], [1, 1]]}),
        ("3 2\n5 2 0 1\n6 1 2\n", {"coursera": [[1, 0], [1, 1], [1, 1]]}),
    ],
)
def test_doubt_asks_for_the_format(text, readings):
    with pytest.raises(InstanceError, match="--format"):
        read(text)
    for format, matrix in readings.items():
        assert read(text, format).matrix.toarray().tolist() == matrix


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("orlib", "2 2 1", "2 1 5", r"line 4: column index 5 is not in 1\.\.4"),
        ("orlib", "2 2 1", "2 1 1.5", r"line 4: column index 1\.5"),
        ("orlib", "2 2 1", "2 1 l", "line 4: 'l' is not a number"),
        ("orlib", "2 2 1", "0", "line 4: row 2 is covered by no column"),
        ("orlib", "2.5", "-2", "line 2: column 2 costs -2"),
        ("orlib", "2.5", "nan", "line 2: column 2 costs nan"),
        ("orlib", "2.5", "2,500", "line 2: the comma in '2,500'"),
        ("orlib", "3 4 3 2", "3 4", "line 5: the file ends after 2 of 3 rows"),
        ("orlib", "3 4 3 2", "3 4 3 2\n1", "line 6: numbers go on"),
        ("orlib", "3 4\n3 2.5", f"3 {10**12}\n3 2.5", "line 1: .* over the limit"),
        ("rail", "1 1 3", "1 1 9", r"line 4: row index 9 is not in 1\.\.3"),
        ("rail", "4 2 3 1\n", "", "line 4: the file ends after 3 of 4 columns"),
        ("coursera", "4 0 2", "4 0 3", r"line 5: row index 3 is not in 0\.\.2"),
        ("steiner", "2 3 4", "2 3 5", "line 3: column index 5"),
        ("pace", "2 3 4\n", "", "line 3: the file ends after 1 of 2 rows"),
        ("mps", "ENDATA", "", "line 19: the file ends without ENDATA"),
        ("mps", "G c", "E c", "line 6: .* row 'c' is an equality"),
        ("mps", "rhs c 1", "rhs c 2", "line 6: .* row 'c' has the right-hand side >= 2"),
        ("mps", "rhs c 1", "rhs d 1", 'line 19: .* "d"'),
        ("mps", "total 2.5", "total two", "line 11: .*two"),
        ("lp", "- Köln <=", "+ Köln <=", "line 5: .* row 'b' .* coefficient 1 on 'Köln'"),
        ("lp", "Köln Nice O", "Köln O", "variable 'Nice' is not binary"),
        ("lp", "+ Nice + 4", "- Nice + 4", "line 2: .* variable 'Nice' costs -1"),
        ("lp", "4 Orléans", "4 Orléans + [ Nice^2 ]/2", "variable 'Nice' has a quadratic cost"),
        ("lp", "4 Orléans", "4 Orléans + 7", "objective adds 7"),
        ("lp", "Binary", "Bounds\n Nice = 1\nGeneral", r"variable 'Nice' has the bounds 1\.\.1"),
        ("lp", "Minimize", "Maximize", "maximised"),
        ("lp", "+ Orléans >= 1\n b", "+ Orléans + 1 >= 1\n b", "line 4: "),
        ("json", '["c"]},', '["c"]}', "line 5: not valid JSON"),
        ("json", "Nice", r"N\ud800ce", "is not valid Unicode"),
        ("json", "Nice", "Köln", "'Köln' is used twice"),
        ("json", '"cost": 1, ', "", "set 'Nice' has no cost"),
        ("json", '"cost"', '"fee"', "has 'fee' but no \"cost\""),
        ("json", '{"sets"', '{"version": 2, "sets"', "version 2 is newer"),
        ("json", '{"sets"', '{"elements": ["a", "b"], "sets"', "set 'Köln': 'c' is not among"),
        ("json", '{"sets"', '{"elements": ["a", "b", "c", "d"], "sets"', "'d' is covered by no"),
        ("matrix-columns", "b,1,1", "b,1,2", "line 3: '2' under 'Köln' is not 0 or 1"),
        ("matrix-columns", "b,1,1", "b,0,0", "line 3: element 'b' is in no set"),
        ("matrix-columns", "b,1,1", "b,1,1,0", "line 3: 6 cells under a header of 5"),
        ("matrix-columns", ",1,4", ",1", "line 5: set 'Orléans' has no cost"),
        ("matrix-rows", "Nice", "Köln", "line 4: the name 'Köln' is used twice"),
        ("matrix-rows", "cost", "fee", "line 2: '3' under 'fee' is not 0 or 1"),
        ("sets", "b,c", "b;c", "line 3: 'b;c' lists elements in one cell"),
        ("sets", "Nice,1", "Nice,free", "line 4: set 'Nice' costs 'free'"),
        ("sets", "Nice,1", '"Nice,1', "line 4: a quoted cell"),
        ("sets", "2.5", '"2,500"', "line 3: the separator in '2,500'"),
        ("sets", "Nice", "Köln", "line 4: the name 'Köln' is used twice"),
        ("pairs", "b,3", "b,5", "line 3: set 'Zürich' costs 5 here and 3 above"),
        ("pairs", "cost", "fee", "line 1: what the column 'fee' holds"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(tmp_path, format, old, new, message):
    assert old in SAMPLES[format]
    path = tmp_path / "mine.dat"
    path.write_bytes(SAMPLES[format].replace(old, new).encode())
    with pytest.raises(InstanceError, match=rf"(?s)mine\.dat: .*{message}"):
        load(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "empty"),
        (b"A,three,a,b\nB,2,b,c\nC,1,c\n", "line 1: set 'A' costs 'three'"),
        (b"%", "not a known format"),
        (b",North,South,West\n", "not a known format"),
        (b"Dear all,\nthe plan is attached.\nRegards\n", "line 1"),
        (b"200\t1000\n1\t1\t2\n3\t4\n", "the file ends"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"[" * 100_000, "nested too deeply"),
        (gzip.compress(b"1 1 1 1 1")[:-3], "cut off"),
        (workbook(A=WEIGHTED["sets"])[:-30], "not a text file, an xlsx workbook or a whole"),
        (workbook(A=WEIGHTED["sets"], B=WEIGHTED["pairs"]), "'A' and 'B' could each"),
        (workbook(A=",A,B\np,1,=B2\ncost,1,2"), "cell C2 holds a formula with no saved value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_instance(data, message):
    with pytest.raises(InstanceError, match=message):
        read(content.decompress(data))


PIECES = [
    b"",
    b"\n",
    b" ",
    b",",
    b";",
    b'"',
    b"0",
    b"-1",
    b"9" * 30,
    b"1e999",
    b"\xff",
    b"cost",
    b"[",
    b"#",
]


@pytest.mark.parametrize("format", SAMPLES)
@settings(max_examples=60)
@given(data=st.data())
@pytest.mark.filterwarnings("ignore::bdoa.InstanceWarning")
def test_a_damaged_file_is_a_valid_instance_or_an_instance_error(format, data):
    text = SAMPLES[format].encode()
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        end = start + data.draw(st.sampled_from([0, 1, 2, 10, 1000]))
        text = text[:start] + data.draw(st.sampled_from(PIECES)) + text[end:]
    try:
        instance = read(text, data.draw(st.sampled_from([None, format])))
    except InstanceError:
        return
    assert 0 <= instance.column_rows.min() <= instance.column_rows.max() < instance.n_rows
    assert 0 <= instance.verify(range(instance.n_columns)) < float("inf")


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3\n2 4\n3 4\n4 5\n",
        "1,2,3\n2,4\n",
        "a b c\nb d\n",
        "1 2\n1 3\n2 3\n3 4\n4 5\n2 5\n",
        "5 9\n11 13\n12 13 17\n3 14\n14 15\n12 15\n0 12\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 1\n2 2\n",
        "p cnf 3 2\n1 2 0\n2 3 0\n",
        "<html><body>404</body></html>",
        "Name: x\nDate: y\n",
    ],
)
def test_a_text_in_no_format_is_told_the_formats(text):
    with pytest.raises(InstanceError, match=r"(?s)^not a known format.*set-per-line.*orlib, rail"):
        read(text)


def test_a_file_of_numbers_is_told_why_each_format_does_not_fit():
    with pytest.raises(InstanceError) as refusal:
        read("3 4\n3 2.5 1 4\n2 1 4\n2 1 5\n3 4 3 2\n")
    assert "\n  as orlib, line 4: column index 5 is not in 1..4\n" in str(refusal.value)
    assert "\n  as rail, line 2: 2.5 is not a count\n" in str(refusal.value)


def test_bare_sets_that_fit_a_format_by_chance_are_asked_about():
    assert "--format set-per-line" in doubts("1 3 5 6\n7 3\n1 2 3\n")[1]
