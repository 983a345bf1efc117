"""One set to a line, and the files that only look like that."""

from itertools import product

import pytest
from format_samples import WEIGHTED, doubts, read, understood

from bdoa import InstanceError

SETS = "1 2\n2 3 4\n4 5\n1 5\n"
NAMED = "a b\nb c d\nd e\na e\n"
COUNTS_HEADER = "3\n5\n1 2\n2 3\n1\n2\n3\n"
KEYWORD_HEADER = "ROWS 3\nCOLUMNS 3\nDATA\n1 4.50 1 2\n2 3.25 2 3\n3 9.00 1 2 3\n"


def led_by(*heads):
    return "".join(f"{head} {line}\n" for head, line in zip(heads, SETS.splitlines(), strict=True))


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
        ("a 7 b\nb c 7\n7 a", "1: 7/a/b; 2: 7/b/c; 3: 7/a"),
    ],
)
def test_bare_sets_are_offered_the_format_and_read_in_silence(text, reading):
    with pytest.raises(InstanceError, match="pass --format set-per-line"):
        read(text)
    assert understood(text, "set-per-line") == reading


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (KEYWORD_HEADER, "line 1 may be a heading ('ROWS')"),
        *[
            (head + body, "may hold counts")
            for head in ("5 4\n", "4 5\n", "4\n", "5\n", "5 4 9\n", "5\n4\n7 3 9 2\n")
            for body in (SETS, NAMED)
        ],
        ("5 4\n7\n3\n9\n2\n" + SETS, "line 1 may hold counts"),
        ("5 4 3 2\n" + SETS, "line 1 may hold counts"),
        ("77 4 5 3 2\n" + SETS, "line 1 may hold counts"),
        ("5\n4\n3\n2\n" + NAMED, "may hold counts"),
        ("5 3\n" + SETS, "line 1 may hold counts"),
        ("200 1000\n" + SETS, "line 1 may hold counts"),
        ("5\n4\n" + led_by(7, 3, 9, 2), "lines 1 to 2 may hold counts"),
        ("%%MatrixMarket\n3 3 2\n1 1\n2 2\n", "line 2 may hold counts"),
        ("7 3 9 2\n" + SETS, "line 1 may hold costs"),
        (SETS + "7 3 9 2\n", "line 5 may hold costs"),
        ("n=5 m=4\n" + NAMED, "line 1 may be a heading"),
        ("My depots\n" + NAMED, "line 1 may be a heading"),
        (NAMED + "END\n", "line 5 may be a heading"),
        ("5 elements, 4 sets\n" + SETS, "'elements' on line 1"),
        (led_by(2, 3, 2, 2), "first number may be the set's size"),
        (led_by("7 2", "3 3", "9 2", "2 2"), "second number may be the set's size"),
        ("2\n1 2\n3\n2 3 4\n2\n4 5\n", "every other line may be a set's size"),
        (led_by(7, 3, 9, 2), "may start with a cost or a name"),
        (led_by(1, 2.5, 3, 4), "'2.5' on line 2 may be a cost"),
        (led_by(*"ABCD"), "'A' on line 1 may be a name"),
        (SETS.replace("\n", " 0\n"), "may end with"),
        (SETS.replace(" ", "|"), "'1|2' may list several"),
        ("{1, 2}\n{2, 3}\n", "'{1, 2}' may list several"),
        ("0,1,2\n1,2,\n2,3,4\n", "line 1 may number a data frame's columns"),
    ],
)
def test_what_may_be_no_set_is_named_and_the_format_not_offered(text, doubt):
    with pytest.raises(InstanceError) as refusal:
        read(text)
    assert doubt in str(refusal.value)
    assert "--format set-per-line" not in str(refusal.value)
    assert doubt in doubts(text, "set-per-line")[1]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        *[(WEIGHTED[format], "count") for format in ("orlib", "rail", "balas", "coursera")],
        ("3 4\n3 2\n1 4\n2\n1 4\n2\n2 1\n3\n4 3\n2\n", "fits --format orlib"),
        ("0,1,2\n1,0,1\n0,1,1\n0,0,1\n", "0/1 matrix"),
        (WEIGHTED["sets"], "line 1 may be a heading"),
        ("New York,Paris\nParis,Rome\n", "'New York' may be one name"),
    ],
)
def test_another_format_read_as_bare_sets_warns(text, doubt):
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
    instance = read(text, format).instance
    covers = [x for x in product([0, 1], repeat=instance.n_columns) if (instance.matrix @ x).all()]
    assert min(instance.costs @ x for x in covers) == optimum
