"""The elements in a table's cells: lists in one cell, brackets, and padding."""

import re
from collections.abc import Sequence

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
        for index in reversed(range(1, len(parts))) if separators == _SPACE else ():
            if parts[index][0] in "([" and parts[index - 1][-1].isalpha():  # as in `York (UK)`
                parts[index - 1] += " " + parts.pop(index)
        if text is not None:
            parts[:] = [name for part in parts if (name := part.strip("'\""))]
    return lists, separators


def without_padding(rows: Sequence[list[str]], notes: list[str]) -> list[list[str]]:
    """Drop what stands for an empty cell, and add a note of what went.

    What may be a name, such as `NA`, goes only if it ends lines of one length, as padding does.
    So does a 0 that a line repeats.
    """
    names = {cell for row in rows for cell in row}
    blank = {name for name in names if _BLANK.fullmatch(name)}
    are_codes = all(re.fullmatch(r"[A-Z]{2,5}|[01]", name) for name in names)  # NA is Namibia
    if len({*map(len, rows)}) == 1 and len(rows[0]) > 1 and not are_codes:
        for name in (name for name in names if is_padding(name) or name == "0"):
            ends = [row[row.index(name) :] for row in rows if name in row]
            if all({*end} == {name} for end in ends) and (name != "0" or max(map(len, ends)) > 1):
                blank.add(name)
    if blank:
        notes.append(f"taken for an empty cell: {listed(sorted(blank))}")
    return [[cell for cell in row if cell not in blank] for row in rows]
