"""One set to a line, and the files that only look like that."""

from itertools import product

import pytest
from format_samples import WEIGHTED, doubts, read, understood

from bdoa import InstanceError

SETS = "1 2\n2 3 4\n4 5\n1 5\n"
NAMED = "a b\nb c d\nd e\na e\n"
COUNTS_HEADER = "3\n5\n1 2\n2 3\n1\n2\n3\n"


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("1 2 3\n# note\n2,4\n", "1: 1/2/3; 2: 2/4"),
        ("1 2\n2 3\n3 4", "1: 1/2; 2: 2/3; 3: 3/4"),
        ("1 2\n2 3\n1\n2\n3", "1: 1/2; 2: 2/3; 3: 1; 4: 2; 5: 3"),
        ("1 2 3\n2 4\n3 4\n4 5", "1: 1/2/3; 2: 2/4; 3: 3/4; 4: 4/5"),
        ("0 1 2\n2 3 3\n0 3", "1: 0/1/2; 2: 2/3; 3: 0/3"),
        ("TP53 MYC\nMYC EGFR", "1: MYC/TP53; 2: EGFR/MYC"),
        ("id name\nname id city", "1: id/name; 2: city/id/name"),
    ],
)
def test_bare_sets_are_offered_the_format_and_read_in_silence(text, reading):
    with pytest.raises(InstanceError, match="pass --format set-per-line"):
        read(text)
    assert understood(text, "set-per-line") == reading


@pytest.mark.parametrize("head", ["5 4\n", "4 5\n", "4\n", "5\n4\n"])
@pytest.mark.parametrize("body", [SETS, NAMED])
def test_counts_above_the_sets_warn(head, body):
    assert "is read as" in doubts(head + body, "set-per-line")[1]


@pytest.mark.parametrize("format", ["orlib", "rail", "balas", "coursera"])
def test_another_format_read_as_bare_sets_warns(format):
    assert "is read as" in doubts(WEIGHTED[format], "set-per-line")[1]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("2 1 2\n3 2 3 4\n2 4 5\n2 1 5\n", "may be a size or a cost"),
        ("7 1 2\n3 2 3 4\n9 4 5\n2 1 5\n", "may be a size or a cost"),
        ("5 4\n" + SETS, "the first line may hold counts"),
        ("My depots\n" + NAMED, "'My depots' may be a title"),
        (NAMED + "END\n", "'END' may be a title"),
        ("7 a b\n3 b c", "'7' is read as an element"),
        ("{1, 2}\n{2, 3}\n", "'{1, 2}' is read as an element"),
    ],
)
def test_what_may_be_no_element_warns(text, doubt):
    assert doubt in doubts(text, "set-per-line")[1]


def test_a_doubted_file_is_still_read_whole():
    assert doubts("2 3\n1 2\n3", "set-per-line")[0] == "1: 2/3; 2: 1/2; 3: 3"


@pytest.mark.parametrize(
    ("text", "format", "optimum"),
    [
        (COUNTS_HEADER.removeprefix("3\n5\n"), "set-per-line", 2),
        (COUNTS_HEADER, None, 2),
        ("set,cost,elements\n1,4.50,1 2\n2,3.25,2 3\n3,9.00,1 2 3\n", None, 7.75),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_mended_files_have_the_right_optimum(text, format, optimum):
    instance = read(text, format)
    covers = [x for x in product([0, 1], repeat=instance.n_columns) if (instance.matrix @ x).all()]
    assert min(instance.costs @ x for x in covers) == optimum
