"""Sets in plain lines of text: a textbook's `S1 = {a, b}`, GMT, and a bare set to a line."""

import re
from collections import Counter
from collections.abc import Iterator

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import depth, inside, split_lists, top_level, without_padding
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.named import (
    build,
    mentions_cost,
    parse_costs,
    refuse_foreign_cost,
)
from bdoa.problem.formats.numeric import JUDGED_LINES, doubts_about_lines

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
    notes = ["every word is read as an element"]
    members = without_padding([top_level(line, " \t,;|") for _, line in text_lines(text)], notes)
    draft = build(range(1, len(members) + 1), members, None)
    draft.notes, words = notes, [*map(str, draft.elements)]
    if all(map(str.isdecimal, words)):
        lines = [[*map(float, line)] for line in members[:JUDGED_LINES] if line]
        draft.doubts += doubts_about_lines(lines)
        if len(lines[0]) == 1 or (len(lines[0]) == 2 and max(lines[0]) >= float(words[-1])):
            draft.doubts.append("the first line may hold counts, but is read as a set")
    elif odd := [word for word in words if word.isdecimal() or re.search(r"[={\[]", word)]:
        draft.doubts.append(f"{quoted(odd[0])} is read as an element, like every other word")
    counts = Counter(word for line in members for word in line)
    for line in (members[0], members[-1]) if len(members) > 2 else ():
        if all(counts[word] == 1 for word in line):
            draft.doubts.append(f"{quoted(' '.join(line))} may be a title, but is read as a set")
    return draft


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
    notes = ["each line's second cell is a description"]
    lists = without_padding([[cell for cell in row if cell] for row in members.values()], notes)
    draft = build(list(members), lists, None)
    draft.notes = notes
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
