import pytest
from format_samples import MPS, doubts, read, understood

from bdoa import InstanceError

TWO_OBJECTIVES = MPS.replace(" N total", " N count\n N total").replace(" Köln c", " Köln count 9 c")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NAME", "*SENSE:Maximize\nNAME", "line 1: .* maximised"),
        ("NAME", "OBJSENSE\n MAX\nNAME", "line 1: .* maximised"),
        ("ROWS", "OBJSENSE MAXIMIZE\nROWS", "line 2: .* maximised"),
        ("ROWS", "objsense  max\nROWS", "line 2: .* maximised"),
        ("ROWS", "OBJSENSE UP\nROWS", "neither MIN nor MAX"),
        ("ROWS", "OBJNAME a\nROWS", "'a' is no `N` row"),
        ("COLUMNS", "LAZYCONS\n G d\nCOLUMNS", "line 7: the section 'LAZYCONS'"),
        (" Köln c 1", " Köln c 1 total 7", '"Köln" has duplicate nonzero 7 in objective'),
        (" Köln c 1", " Köln c 1 c 1", 'line 12: .* duplicate .* row "c"; mend or delete'),
        (" rhs c 1", " rhs c 1\n other c 2", "RHS section has duplicate"),
        ("ENDATA", "BOUNDS\n BV b Nice\n UP b Nice 0\nENDATA", "BOUNDS section has duplicate"),
    ],
)
def test_what_highs_would_pass_over_is_refused(old, new, message):
    with pytest.raises(InstanceError, match=message):
        read(MPS.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "*SENSE:Minimize\n" + MPS,
        "* the maximum is 4\n" + MPS.replace("ROWS", "OBJSENSE MINIMIZE\nROWS"),
        TWO_OBJECTIVES.replace("ROWS", "OBJNAME\n    total\nROWS"),
        "OBJNAME total\n" + TWO_OBJECTIVES,
    ],
)
def test_headers_that_are_understood(text):
    assert understood(text) == "Zürich 3: a/b; Köln 2.5: b/c; Nice: c; Orléans 4: a/c"


def test_doubts():
    assert "taken to be 'count', not 'total'" in doubts(TWO_OBJECTIVES)[1]
    assert "follows ENDATA" in doubts(MPS + "RHS\n rhs a 2\n")[1]
