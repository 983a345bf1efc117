"""The formats of bare numbers."""

import random
import re
from contextlib import suppress

import pytest
from format_samples import (
    EXPECTED,
    WEIGHTED,
    doubts,
    read,
    understood,
)

from bdoa import Instance, InstanceError
from bdoa.problem.formats import tokens

NUMERIC = ("orlib", "rail", "balas", "coursera")


@pytest.mark.parametrize("format", NUMERIC)
@pytest.mark.parametrize(("space", "point"), [(";", ","), (" ", ","), (",", "."), (".0 ", ".")])
def test_numbers_with_other_separators(format, space, point):
    text = WEIGHTED[format].replace(".", point).replace(" ", space).replace("2.5.0", "2.5")
    assert read(text).fingerprint == EXPECTED.fingerprint


def test_chunk_borders_change_neither_values_nor_lines(monkeypatch):
    text = b"title\n3 4\n\n   \n 10 2.5 1\n4\n\n123456789012345678901 7"
    for size in range(1, len(text)):
        monkeypatch.setattr(tokens, "_CHUNK", size)
        found = tokens.tokenize(text)
        assert found.values.tolist() == [3, 4, 10, 2.5, 1, 4, 123456789012345678901.0, 7]
        assert (found.line_starts.tolist(), found.line_numbers.tolist()) == (
            [0, 2, 5, 6],
            [2, 5, 6, 8],
        )


ROUTES = "3 3\n5 90 0 1\n4 95 2\n7 90 1 2\n0 1\n"
CENTRES = "3 1\n2\n0 1\n3\n1 0 2\n1\n2\n8 7\n2\t0 1\n"


def test_route_pools_and_p_centers():
    assert understood(ROUTES) == "0 5: 0/1; 1 4: 2; 2 7: 1/2"
    assert understood(CENTRES) == "0: 0/1; 1: 0/1/2; 2: 2"
    assert (read(ROUTES).origin.format, read(CENTRES).origin.format) == ("route-pool", "p-center")
    with pytest.raises(InstanceError, match="line 5: the line below the routes is not a cover"):
        read(ROUTES.replace("\n0 1\n", "\n6 90 2\n"))
    with pytest.raises(InstanceError, match="the file ends after 1 of 3"):
        read(CENTRES[:16], "p-center")


@pytest.mark.parametrize(
    ("text", "format"),
    [("3 2\n5 1 1\n6 1 3\n", None), ("3 2\n5 6\n1 1\n0\n1 2\n", "orlib")],
)
def test_rows_that_nothing_covers_can_be_skipped(text, format):
    with pytest.raises(InstanceError, match=r"row 2 is covered by no column.*--skip-uncoverable"):
        read(text, format)
    assert understood(text, format or "rail", skip_uncoverable=True) == "1 5: 1; 2 6: 3"


COSTLESS = {
    "counted-sets": "6 4\n3 1 2 3\n2 4 5\n4 1 4 5 6\n2 2 6\n",
    "orlib-unicost": "6 4\n2\n1 3\n2\n1 4\n1\n1\n2\n2 3\n2\n2 3\n2\n3 4\n",
    "listed-sets": "6\n4\n1 2 3\n4 5\n1 4 5 6\n2 6\n",
}


@pytest.mark.parametrize(("format", "text"), COSTLESS.items())
def test_the_layouts_without_costs(format, text):
    for typed in (text, f"A title\n{text}\n\n", text.replace("\n", " \r\n"), text.strip()):
        assert understood(typed) == "1: 1/2/3; 2: 4/5; 3: 1/4/5/6; 4: 2/6"
        assert read(typed).origin.format == format
    assert "first line may hold counts" in doubts(text, "set-per-line")[1]


@pytest.mark.parametrize(
    ("format", "old", "new", "message"),
    [
        ("counted-sets", "2 2 6\n", "", "the file ends after 3 of 4 columns"),
        ("counted-sets", "2 4 5", "2 4 7", r"line 3: row index 7 is not in 1\.\.6"),
        ("orlib-unicost", "3 4\n", "3 5\n", r"line 13: column index 5 is not in 1\.\.4"),
        ("listed-sets", "2 6\n", "", "the file ends after 3 of 4 columns"),
        ("listed-sets", "2 6\n", "2 6\n1\n", "line 7: lines go on"),
        ("listed-sets", "2 6\n", "0 6\n", r"line 6: row index 0 is not in 1\.\.6"),
    ],
)
def test_their_faults_are_named(format, old, new, message):
    damaged = COSTLESS[format].replace(old, new)
    with pytest.raises(InstanceError, match=message):
        read(damaged, format)
    with pytest.raises(InstanceError):
        read(damaged)


def test_a_blank_line_is_an_empty_set_where_the_count_needs_it():
    assert understood("3\n4\n1 2\n\n2 3\n\n") == "1: 1/2; 2: ; 3: 2/3; 4: "
    assert understood("3\n2\n1 2\n\n2 3\n\n") == "1: 1/2; 2: 2/3"
    assert "empty sets: 1 in all" in read("3\n3\n\n1 2\n2 3").origin.notes[0]


def test_a_square_one_names_its_doubt():
    square = "4 4\n2 1 2\n1 3\n3 2 3 4\n1 1\n"
    with pytest.raises(InstanceError, match=r"as counted-sets .* as orlib-unicost .* --format"):
        read(square)
    assert understood(square, "counted-sets") == "1: 1/2; 2: 3; 3: 2/3/4; 4: 1"
    assert understood(square, "orlib-unicost") == "1: 1/4; 2: 1/3; 3: 2/3; 4: 3"


def test_a_doubtful_fit_is_named_and_not_taken():
    with pytest.raises(InstanceError, match="listed-sets, it fits, but each line's first number"):
        read("5\n4\n4 1 2\n5 2 3 4\n5 4 5\n3 1 5\n")
    with pytest.raises(InstanceError, match="listed-sets, it fits, but each line's first number"):
        read("5\n6\n2\n1 2\n3\n2 3 4\n2\n4 5\n")
    with pytest.raises(InstanceError, match="counted-sets, it fits, but a count stands"):
        read("5 3\n3 1 2 3 2\n4\n5 1 5\n")
    assert "but also fits --format" in doubts("2 5\n1 1\n1 1\n1 2\n2 1 2\n1 1\n")[1]
    assert "pass --unicost" in doubts("4 3\n2 0 1\n3 1 2 3\n2 0 3\n")[1]


def test_counted_sets_are_read_by_their_lines_also_where_they_fit_orlib():
    rng, rivals = random.Random(0), 0
    for _ in range(200):
        sets = [rng.sample(range(1, 20), rng.randint(6, 12)) for _ in range(24)]
        text = "19 24\n" + "".join(f"{len(each)} {' '.join(map(str, each))}\n" for each in sets)
        assert (read(text).origin.format, doubts(text)[1]) == ("counted-sets", "")
        with suppress(InstanceError):
            rivals += bool(read(text, "orlib"))
    assert rivals


RAIL_FROM_ZERO = "5 4\n2 2 0 1\n3 2 3 4\n9 3 1 2 3\n6 1 2\n"
SIZED_MATRIX = "5\n4\n6 2 2.5 9\n1 1 0 1\n1 0 0 1\n0 1 0 1\n0 0 1 1\n1 0 1 0\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", [None, "rail"])
def test_rail_may_count_its_rows_from_zero(format):
    expected = Instance.from_sets([[0, 1], [3, 4], [1, 2, 3], [2]], [2, 3, 9, 6])
    assert read(RAIL_FROM_ZERO, format).fingerprint == expected.fingerprint
    assert "may be a count" in doubts(RAIL_FROM_ZERO, "coursera")[1]


@pytest.mark.parametrize(
    "text",
    [
        RAIL_FROM_ZERO.replace("3 4\n", "3 5\n"),  # both 0 and m
        RAIL_FROM_ZERO.replace("5 4\n", "6 4\n").replace("2 3 4", "2 3 5"),  # a bare row
        RAIL_FROM_ZERO.replace("5 4\n", "5\n4\n").replace("6 1 2\n", "6 1 7\n"),
        "3 4\n5 6 7 8\n2 0 1\n2 1 2\n2 0 3\n",  # the OR-Library's, from 0
    ],
)
def test_counts_and_costs_are_never_offered_as_elements(text):
    with pytest.raises(InstanceError) as refusal:
        read(text)
    assert set(re.findall(r"--format ([a-z-]+)", str(refusal.value))) <= {"rail"}


def test_a_layout_of_tables_is_offered_only_if_it_reads():
    with pytest.raises(InstanceError, match="no layout of a table fits") as refusal:
        read("1 0 1\n0 1 1\n1 1 0\n1 0 0\n4 7 3\n")
    assert "--format" not in str(refusal.value)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("format", [None, "matrix-columns"])
@pytest.mark.parametrize("sizes", ["5\n4\n", "5 4\n", "4 5\n", "Depots\n\n5\n4\n"])
@pytest.mark.parametrize(("space", "point"), [(" ", "."), (",", "."), (";", ","), ("\t", ".")])
def test_sizes_and_costs_above_a_matrix(format, sizes, space, point):
    text = (sizes + SIZED_MATRIX[4:]).replace(".", point).replace(" ", space)
    expected = Instance.from_sets([[0, 1, 4], [0, 2], [3, 4], [0, 1, 2, 3]], [6, 2, 2.5, 9])
    assert read(text, format).fingerprint == expected.fingerprint


@pytest.mark.parametrize(("cut", "message"), [(8, "has 4 rows, not 5"), (3, "not have 4 cells")])
def test_such_a_matrix_is_refused_if_it_is_cut_off(cut, message):
    with pytest.raises(InstanceError, match=message):
        read(SIZED_MATRIX[:-cut])
