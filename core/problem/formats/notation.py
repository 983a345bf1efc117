"""Sets in plain lines of text: a textbook's `S1 = {a, b}`, GMT, and a bare set to a line."""

import re
from collections import Counter
from collections.abc import Iterator

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import depth, inside, split_lists, top_level, without_padding
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import Row
from bdoa.problem.formats.named import (
    build,
    is_number,
    mentions_cost,
    parse_costs,
    refuse_foreign_cost,
    role_of,
)
from bdoa.problem.formats.numbering import (
    doubt_about_counts,
    doubt_about_ends,
    doubt_about_numbers,
    is_whole,
)

_NAME = r"[^\W\d][\w .'-]{0,60}?|\d+"
_BRACED = re.compile(rf"\s*({_NAME})\s*(?::=|=|:|->|→)\s*((?:set)?[{{\[(][^=]*[}}\])]|∅)")
_BARE = re.compile(rf"\s*({_NAME})\s*(?:=|:(?= |$)|->|→)([^=:\t]*)$")
_COST = re.compile(r"[\s,;(]*(?:with )?(?:cost|weight|price)\s*[=:]?\s*(\S*\d)\)?[.,;]?$", re.I)
_ONE_A_LINE = "give each set a line of its own"
_ELLIPSIS = re.compile(r"\d\s*,?\s*(?:\.\.\.?|…)\s*,?\s*\d")


def text_lines(text: bytes) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.decode(errors="ignore").split("\n"), 1):
        if line.strip() and not re.match(r"\s*(#|//|%|```)", line):
            yield number, line


def read_bare_sets(text: bytes) -> Draft:
    """A line per set, with its elements alone."""
    lines = dict(text_lines(text))
    members, notes = without_padding([top_level(line, " \t,;") for line in lines.values()])
    draft = build(range(1, len(members) + 1), members, None)
    draft.notes += ["every word is read as an element", *notes]
    if doubt := _doubt_about_bare_sets(lines, members):
        draft.doubts.append(
            f"every word is read as an element, but {doubt}. A table under the header "
            "`set,elements` or `set,cost,elements` leaves no doubt"
        )
    return draft


def _doubt_about_bare_sets(lines: dict[int, str], members: list[list[str]]) -> str:
    rows = list(map(Row, lines, members))
    if doubt := doubt_about_counts(rows) or doubt_about_ends(rows):
        return doubt
    words = dict.fromkeys(word for held in members for word in held)
    if not (names := [word for word in words if not is_whole(word)]):
        return doubt_about_numbers([[*map(int, held)] for held in members[:1000]])
    if len(names) < len(words):
        return f"{quoted(names[0])} stands among numbers"
    for number, line in lines.items():
        if re.search(r"[|{\[]", line) or (re.search("[,;\t]", line) and re.search(r"\w +\w", line)):
            return f"line {number} has brackets or several kinds of separator"
    return ""


def is_gmt(sample: bytes, suffix: str) -> bool:
    """Between tabs, is each second cell a description: a link, `na`, or prose among symbols?"""
    rows = [line.strip(" ").split("\t") for _, line in text_lines(sample)]
    rows = rows[:-1] if len(rows) > 20 else rows  # the sample may end inside a line
    if not rows or min(map(len, rows)) < 2:
        return False
    if (all if suffix == ".gmt" else any)(map(role_of, rows[0][:2])):  # a table's header
        return False
    seconds, rest = [row[1] for row in rows], {cell for row in rows for cell in row[2:]}
    if suffix == ".gmt" or (rest and all(re.match(r"https?://|na$", cell) for cell in seconds)):
        return True
    if not rest or any(" " in c.strip() or is_number(c) or role_of(c) for c in rest):
        return False
    is_prose = [re.search(r"\w [a-z]{2}", cell) is not None for cell in seconds]
    return 2 * sum(is_prose) > len(rows) and len(set(seconds)) == len(seconds)


def read_gmt(text: bytes) -> Draft:
    """A line per set, between tabs: its name, a description, its elements."""
    members: dict[str, list[str]] = {}
    for number, line in text_lines(text):
        name, *cells = (cell.strip().strip('"') for cell in line.split("\t"))
        if not cells or not name:
            raise InstanceError(f"line {number}: expected a name, a tab and a description")
        if name in members:
            raise InstanceError(f"line {number}: the name {quoted(name)} is used twice")
        members[name] = cells[1:]
    lists, notes = without_padding([[cell for cell in row if cell] for row in members.values()])
    draft = build(list(members), lists, None)
    draft.notes += ["each line's second cell is a description", *notes]
    return draft


def _statements(text: bytes) -> list[tuple[int, str]]:
    """Return the lines with their numbers. A list in brackets may run over several."""
    joined: list[tuple[int, list[str]]] = []
    level = 0
    for number, line in text_lines(re.sub(rb"\\(?=[{}])", b"", text)):  # LaTeX writes \{
        if level <= 0:
            joined.append((number, []))
        joined[-1][1].append(line.strip())
        level = max(level, 0) + depth(line)
    return [(number, " ".join(lines)) for number, lines in joined]


def is_notation(sample: bytes) -> bool:
    lines = [line for _, line in _statements(sample[: sample.rfind(b"\n", 2**15) + 1] or sample)]
    braced = [line for line in lines if re.match(r"[^,;\t|]*\t?[=:>→]\s*[{\[]", line)]
    if braced and 2 * len(braced) >= len(lines):
        return True
    found = [_BARE.match(line) for line in lines]
    if len(found) < 2 or not all(found[1:]) or (not found[0] and re.search("[,;|\t]", lines[0])):
        return False
    names, bodies = zip(*(match.groups() for match in found if match), strict=True)
    if all(re.match(r"[^,;]*[^\d,;][,;][\d.]+[,;]", body) for body in bodies):
        return False  # a table whose names hold a colon, with costs
    words = " ".join(bodies).split()
    are_lists = len(set(words)) < len(words) or any("," in word or ";" in word for word in words)
    return are_lists and len(set(names)) == len(names) > 1


def read_notation(text: bytes) -> Draft:
    """A line per set: `NAME = {…}` or `NAME: …`, perhaps with `cost 3` after it."""
    statements = _statements(text)
    braced = any(_BRACED.match(part) for _, part in statements)
    bodies: dict[str, str] = {}
    costs: list[tuple[int, str, str]] = []
    notes = []
    for line, part in statements:
        tail = _COST.search(part, max(len(part) - 80, 0))
        head = part[: tail.start() if tail else None].rstrip(" .,;")
        if not (found := (_BRACED if braced else _BARE).fullmatch(head)):
            if bodies or re.search(r"[={\[]", part):
                raise InstanceError(
                    f"line {line}: {quoted(part)} is not like `S1 = {{a, b}} cost 3`; {_ONE_A_LINE}"
                )
            notes.append(f"line {line} is a title")
            continue
        name, body = found[1], found[2].strip()
        if name in bodies:
            raise InstanceError(f"line {line}: the name {quoted(name)} is used twice")
        if _ELLIPSIS.search(body):
            raise InstanceError(f"line {line}: write the range in {quoted(body)} out")
        bodies[name] = body
        costs += [(line, name, tail[1])] if tail else []
    sets = dict(zip(bodies, split_lists(list(bodies.values()))[0], strict=True))
    _check_all_are_sets(sets, braced)
    values = dict(zip((name for _, name, _ in costs), parse_costs(costs, ","), strict=True))
    draft = build(
        list(sets), list(sets.values()), [values.get(name) for name in sets] if values else None
    )
    draft.notes += notes
    if not braced and any(re.search(r"[,;|]\S", body) for body in bodies.values()):
        draft.doubts.append(
            f"the sets are read as {listed(list(sets), 3)}: put a space after each comma if so, "
            "or pass --format csv if a name runs up to the first comma"
        )
    return draft


def _check_all_are_sets(sets: dict[str, list[str]], braced: bool) -> None:
    """Refuse a list of costs, and a family of sets such as `F = {S1, S2}` or `F = {{a}, {b}}`."""
    are_letters = all(len(name) == 1 and name.islower() for name in sets)
    mentions = Counter(member for members in sets.values() for member in members)
    nested = [name for name, held in sets.items() if held and inside(held[0]) is not None]
    for name, held in sets.items():
        refuse_foreign_cost(name)
        if mentions_cost(name) or (name in ("c", "w") and not are_letters):
            raise InstanceError(f"{quoted(name)} may hold costs: write `cost 3` after each set")
        names_sets = len(held) > 1 and all(
            one in sets and mentions[one] == 1 and not one.isdigit() for one in held
        )
        if braced and (names_sets or nested == [name]):
            raise InstanceError(f"{quoted(name)} is a family of sets: delete it, and {_ONE_A_LINE}")
