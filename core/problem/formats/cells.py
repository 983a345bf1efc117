"""The elements in a table's cells: lists in one cell, brackets, and padding."""

import re
from collections.abc import Sequence
from typing import Literal

from bdoa.problem.errors import listed

_BLANK = re.compile(r"[-–—]+|[Nn]/[Aa]|#N/A|<NA>|n\.a\.|NaN|nan|NaT|NULL|null|\\N|\(blank\)")
_BLANK_OR_NAME = re.compile(r"na|none|nil|null|missing|empty|blank|[._?]", re.IGNORECASE)
_WRAPPED = re.compile(r"(?:frozenset|set|array|list|c)\((.*)\)", re.DOTALL)
_ENCLOSING = re.compile(r"""[(\[{'"]""")
_PIECE = re.compile(r"""(?<![^\s,;|(\[{])(?:'[^']*'|"[^"]*")(?![^\s,;|)\]}])|\w+|.""", re.DOTALL)
_DEPTH = {**dict.fromkeys("([{", 1), **dict.fromkeys(")]}", -1)}
_SPACE = " \t\n"


def is_padding(cell: str) -> bool:
    """True for what R, pandas or a person may write for an empty cell."""
    return bool(_BLANK.fullmatch(cell) or _BLANK_OR_NAME.fullmatch(cell))


def depth(text: str) -> int:
    return sum(map(text.count, "([{")) - sum(map(text.count, ")]}"))


def top_level(text: str, separators: str) -> list[str]:
    """Split at the separators that stand outside brackets and quotes."""
    if not _ENCLOSING.search(text) or depth(text):
        parts = re.split(f"[{separators}]", text)
    else:
        pieces: list[list[str]] = [[]]
        level = 0
        for piece in _PIECE.findall(text):
            level += _DEPTH.get(piece, 0)
            if level <= 0 and piece in separators:
                pieces.append([])
            else:
                pieces[-1].append(piece)
        parts = ["".join(part) for part in pieces]
    return [part for part in map(str.strip, parts) if part]


def inside(cell: str, pairs: Sequence[str] = ("[]", "{}")) -> str | None:
    """Return what one pair of brackets around the whole cell holds, as in `[a, b]` or `c(1, 2)`."""
    if called := _WRAPPED.fullmatch(cell):
        within = inside(called[1])
        return called[1] if within is None else within
    if cell[:1] + cell[-1:] not in pairs:
        return "" if cell == "∅" else None
    level = 0
    for character in re.findall(r"[(\[{}\])]", cell[:-1]):
        if not (level := level + _DEPTH[character]):
            return None
    return cell[1:-1]


def split_lists(cells: Sequence[str]) -> tuple[list[list[str]], str]:
    """Split each cell into its elements, all at the same separators, and return those too.

    They are punctuation if any cell has some, so that names may hold spaces; else spaces.
    """
    # `(0, 1)` is a list if every cell is like it, and otherwise the name of one element.
    is_round = all(inside(cell, ["()"]) is not None for cell in cells if cell)
    opened = [inside(cell, ["()"]) if is_round else inside(cell) for cell in cells]
    texts = [cell if text is None else text for cell, text in zip(cells, opened, strict=True)]
    separators = ";|\n,"
    if not any(top_level(text, separators) not in ([], [text.strip()]) for text in texts):
        separators = _SPACE
    elif any(
        len(parts := top_level(text, ";|\n")) > 1 and any(len(top_level(p, ",")) > 1 for p in parts)
        for text in texts
        if "," in text
    ):
        separators = ";|\n"  # as in `Paris, Texas; Rome`
    lists = [top_level(text, separators) for text in texts]
    for parts, text in zip(lists, opened, strict=True):
        if separators == _SPACE:  # `York (UK)` is one name
            for index in reversed(range(1, len(parts))):
                if parts[index][0] in "([" and parts[index - 1][-1].isalpha():
                    parts[index - 1] += " " + parts.pop(index)
        if text is not None:
            parts[:] = [name for part in parts if (name := part.strip("'\""))]
    return lists, separators


def without_padding(
    rows: Sequence[list[str]], layout: Literal["cells", "lists", "pairs"] = "cells"
) -> tuple[list[list[str]], list[str]]:
    """Drop what stands for an empty cell. Return the rows, and a note of what went.

    A word that may be a name, such as `NA`, goes only where padding is called for: among `cells`
    that fill equal lines, or in place of one of the `lists`. Among `pairs` it stays.
    """
    names = {cell for row in rows for cell in row}
    blank = {name for name in names if _BLANK.fullmatch(name)}
    others = {name for name in names if not is_padding(name)} - {"0", "-1"}
    is_even = layout == "cells" and len(set(map(len, rows))) == 1
    are_codes = all(re.fullmatch(r"[A-Z]{2,5}", name) for name in others)  # NA is Namibia
    for name in names - others - blank if others - {"1"} else ():
        repeats = layout == "cells" and any(row.count(name) > 1 for row in rows)
        if is_padding(name):
            is_alone = layout == "lists" and all(len(row) == 1 for row in rows if name in row)
            is_blank = repeats or ((is_even or is_alone) and not (are_codes and name == "NA"))
        else:  # a number pads only at the ends of lines
            is_last = all({*row[row.index(name) :]} == {name} for row in rows if name in row)
            is_last &= all(row[0] != name for row in rows if row)
            is_blank = is_even and is_last and (repeats or not any(map(str.isdigit, others)))
        blank |= {name} if is_blank else set()
    if not blank:
        return list(rows), []
    kept = [[cell for cell in row if cell not in blank] for row in rows]
    return kept, [f"taken for an empty cell: {listed(sorted(blank))}"]
