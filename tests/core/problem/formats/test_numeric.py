"""The formats of bare numbers."""

import pytest
from format_samples import (
    EXPECTED,
    WEIGHTED,
    doubts,
    read,
    understood,
)

from bdoa import InstanceError
from bdoa.problem.formats import tokens

NUMERIC = ("orlib", "rail", "balas", "coursera")


@pytest.mark.parametrize("format", NUMERIC)
@pytest.mark.parametrize(("space", "point"), [(";", ","), (" ", ","), (",", "."), (".0 ", ".")])
def test_numbers_with_other_separators(format, space, point):
    text = WEIGHTED[format].replace(".", point).replace(" ", space).replace("2.5.0", "2.5")
    assert read(text).instance.fingerprint == EXPECTED.fingerprint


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
    assert (read(ROUTES).format, read(CENTRES).format) == ("route-pool", "p-center")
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
    assert doubts(text, format, skip_uncoverable=True)[0] == "1 5: 1; 2 6: 3"
