"""Numbers that name a matrix's rows or columns, and what else they could be."""

import re
from collections.abc import Sequence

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
    """Two rows or two columns that are numbered from 0 have names that pass for marks."""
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
