"""Numbers that are read as names or elements, and the counts or costs that they could be."""

import re
from collections.abc import Sequence
from itertools import pairwise

from bdoa.problem.errors import listed
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.named import is_number, role_of, shape_of
from bdoa.problem.labels import Label

_IDENTIFIER = re.compile(r"(?i:(.*[\W_])?(id|no|nr|number|code|index))\W*|.*I[Dd]|Unnamed: 0")


def _count_up(cells: Sequence[str]) -> bool:
    """Do they number things, from 0, from 1, or from a number such as 101?"""
    cells = [cell.removesuffix(".0") for cell in cells]
    start = int(cells[0]) if cells and re.fullmatch(r"[01]|[1-9]\d{2,9}", cells[0]) else -1
    return start >= 0 and all(cell == str(number) for number, cell in enumerate(cells, start))


def lacks_corner(header: Row, body: Sequence[Row]) -> bool:
    """R, and pandas between spaces, write nothing above the rows' numbers."""
    is_alike = len({*map(shape_of, header.cells)}) == 1 and not is_number(header.cells[0])
    return (
        (is_alike or _count_up(header.cells))
        and all(len(row.cells) == len(header.cells) + 1 for row in body)
        and len(body) > 1
        and _count_up([row.cells[0] for row in body])
    )


def names_or_marks(header: Row | None, body: Sequence[Row], are_named: bool) -> list[str]:
    """Return doubts where the names `0` and `1` of two rows or columns were read as marks."""
    doubts = []
    top = body[0].cells
    is_like_rest = len({shape_of(row.cells[0]) for row in body[:2]}) == 1
    if not header and (top == ["0", "1"] or (top[1:] == ["0", "1"] and not is_like_rest)):
        doubts.append(f"line {body[0].line} is read as marks; if it names the columns, use letters")
    is_like_others = header and shape_of(header.cells[0]) in map(shape_of, header.cells[1:])
    if not (are_named or is_like_others) and [row.cells[0] for row in body] == ["0", "1"]:
        doubts.append("the first column is read as marks; if it names the rows, head it `id`")
    return doubts


def names_or_costs(header: Row | None, corner: str | None, sets: Sequence[Label]) -> list[str]:
    """Numbers that neither count up nor have a heading that names them may be costs or counts."""
    doubts = []
    if header and all(map(is_number, header.cells)) and not _count_up(header.cells):
        doubts.append(
            f"line {header.line} is read as the columns' names; if it holds costs, name the rows "
            "and call this one `cost`, and if it holds counts, delete it"
        )
    is_headed = corner == "" or (corner and (role_of(corner) or _IDENTIFIER.fullmatch(corner)))
    names = [*map(str, sets)]
    if names and not is_headed and all(map(is_number, names)) and not _count_up(names):
        doubts.append(f"{listed(names, 3)} are read as names: head their column `set` or `cost`")
    return doubts


def doubt_about_counts(rows: Sequence[Row]) -> str:
    """Name a first line of one or two numbers that may count the sets or the elements below."""
    if len(rows) < 2 or not 0 < len(rows[0].cells) <= 2 or not all(map(is_whole, rows[0].cells)):
        return ""
    # A set's largest element mostly ends its line, and no element exceeds their count.
    ends = [int(cell) for row in rows[1:] for cell in row.cells[-1:] if is_whole(cell)]
    may_count = len(rows[0].cells) == 1 or max(map(int, rows[0].cells)) >= max(ends, default=0)
    return f"line {rows[0].line} may hold counts" if may_count else ""


def doubt_about_ends(rows: Sequence[Row]) -> str:
    """Name a first or last line that shares no word with the others, or alone is out of order."""
    for row, rest in ((rows[0], rows[1:]), (rows[-1], rows[:-1])) if len(rows) > 2 else ():
        is_apart = {*row.cells}.isdisjoint(cell for other in rest for cell in other.cells)
        if is_apart or (not _is_sorted(row) and all(map(_is_sorted, rest))):
            return f"line {row.line} is unlike the others"
    return ""


def _is_sorted(row: Row) -> bool:
    numbers = [int(cell) for cell in row.cells if is_whole(cell)]
    return numbers == sorted(numbers)


def doubt_about_numbers(lines: Sequence[Sequence[float]]) -> str:
    """Say so if every line seems to hold a size or a cost beside the set's elements."""
    if len(lines) < 4:
        return ""
    for place, ordinal in enumerate(("first", "second", "third"), 1):
        if all(len(line) >= place and line[place - 1] == len(line) - place for line in lines[1:]):
            return f"each line's {ordinal} number may be the set's size"
    if all([*size] == [len(line)] for size, line in zip(lines[-2::-2], lines[::-2], strict=False)):
        return "every other line may be a set's size"
    # Elements are mostly listed in order, so a number that breaks the order is suspect.
    for end, part, least in (
        ("start", slice(1, None), 2),
        ("start", slice(2, None), 3),
        ("end", slice(-1), 2),
    ):
        if all(_ascend(line[part]) for line in lines[1:]):
            odd = [line for line in lines if _ascend(line[part]) and not _ascend(line)]
            if sum(len(line[part]) > 1 or len({*line}) < len(line) for line in odd) >= least:
                return f"each line may {end} with a cost or a name"
    return ""


def is_whole(cell: str) -> bool:
    return cell.isdecimal() and len(cell) < 19


def _ascend(numbers: Sequence[float]) -> bool:
    return all(low < high for low, high in pairwise(numbers))
