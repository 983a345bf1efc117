"""One bare set to a line. Any text can be read so, which is why this looks for what is no set.

That is a count or a line of costs at the top; a title or a keyword; a size, a cost or a name beside
each set; the rows of a 0/1 matrix; names with spaces; or a list that was not split.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, permutations

from bdoa.problem.errors import quoted
from bdoa.problem.formats.cells import top_level, without_padding
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.grid import SAMPLE_BYTES, Row
from bdoa.problem.formats.named import build, is_number, role_of, shape_of
from bdoa.problem.formats.notation import text_lines
from bdoa.problem.incidence import are_vectors

TABLE_ADVICE = "A table under the header `set,elements` or `set,cost,elements` leaves no doubt"
_KEYWORD = re.compile(r"col(umn)?s|universe|data|begin|end|eof|\w+:|\w+=\d*|\[[a-z]+\]", re.I)
_SPACED_NAME = re.compile(r"(?:^|[,;\t])[^,;\t]*?([^\W\d]\w+ +\w+)")
_MOST_COUNTS = 8  # in a header, which may also hold a seed, a density or an optimum
_JUDGED = 500  # lines at each end of the file


def read_lines(text: bytes, fitting: str, resembles: str) -> Draft:
    """A line per set with its elements. The texts say if it fits another format, or nearly."""
    rows, notes = _split(text)
    draft = build(range(1, len(rows) + 1), [row.cells for row in rows], None)
    draft.notes += notes
    if doubt := fitting or next(_doubts(rows, text), resembles):
        draft.doubts.append(f"each line is read as a set's elements, but {doubt}. {TABLE_ADVICE}")
    return draft


def doubt_about_lines(text: bytes) -> str:
    """Say what speaks against reading the text as one set to a line, if anything does."""
    return next(_doubts(_split(text)[0], text), "")


def doubt_about_numbers(lines: list[list[str]]) -> str:
    """Say so if lines of numbers seem to hold more than elements."""
    return next(_other_numbers(lines), "") if len(lines) > 3 else ""


def doubt_about_counts(rows: Sequence[Row]) -> str:
    """Find a few numbers at the top, on one line or on a line each, that count the rest."""
    for height in range(min(_MOST_COUNTS, len(rows) - 1), 0, -1):
        counts = _wholes([word for row in rows[:height] for word in row.cells])
        is_short = 0 < len(counts) <= _MOST_COUNTS and height in (1, len(counts))
        if is_short and _are_counts(counts, [row.cells for row in rows[height:]]):
            lines = f"lines {rows[0].line} to" if height > 1 else "line"
            return f"{lines} {rows[height - 1].line} may hold counts"
    return ""


def _split(text: bytes) -> tuple[list[Row], list[str]]:
    lines = dict(text_lines(text))
    members, notes = without_padding([top_level(line, " \t,;") for line in lines.values()])
    return list(map(Row, lines, members)), notes


def _doubts(rows: list[Row], text: bytes) -> Iterator[str]:
    rows = [row for row in rows if row.cells]
    if len(rows) < 2 or are_vectors([row.cells for row in rows]):  # `build` speaks of vectors
        return
    judged = rows[:_JUDGED] + rows[_JUDGED:][-_JUDGED:]
    yield from filter(None, [doubt_about_counts(rows)])
    yield from _headings(judged)
    yield from _cost_line(rows)
    yield from _strangers(judged)
    yield from _other_numbers([row.cells for row in judged])
    yield from _other_separators(judged, text[:SAMPLE_BYTES])


def _wholes(words: Sequence[str]) -> list[int]:
    """Return the words as numbers, or nothing unless all are whole."""
    return [*map(int, words)] if all(re.fullmatch(r"-?\d{1,18}", word) for word in words) else []


def _ascend(words: Sequence[str]) -> bool:
    numbers = _wholes(words)
    return len(numbers) == len(words) and all(low < high for low, high in pairwise(numbers))


def _are_counts(counts: list[int], body: list[list[str]]) -> bool:
    size = _universe_size(body)
    readings = [body]
    readings += [body[1:]] * (len(body[0]) == len(body) - 1 > 1)  # below a line of costs
    readings += [body[:-1]] * (len(body[-1]) == len(body) - 1 > 1)
    if len(counts) == 1:
        return counts[0] in (*map(len, readings), size)
    if len(counts) == 2 and max(counts) >= size and all(map(_wholes, body)):
        # The counts may be wrong, or the file cut off.
        is_odd = counts[0] >= counts[1] and all(map(_ascend, body))
        if is_odd or max(counts) > 2 * size + 2:
            return True
    half = len(body) // 2  # each size or cost may have its own line
    for singles, sets in ((body[::2], body[1::2]), (body[:half], body[half:])):
        readings += [sets] * (len(singles) == len(sets) > 1 and {*map(len, singles)} == {1})
    if len(counts) == 3 and counts[2] == len(body) and {*map(len, body)} in ({2}, {3}):
        return max(counts[:2]) >= size  # a line per entry
    # A first set in order would too often hold both sizes by chance, if any place counted.
    is_like_rest = counts == sorted({*counts}) or not all(map(_ascend, body))
    return any(
        len(sets) == n_sets and _may_count_elements(n_elements, sets)
        for sets in readings
        for n_sets, n_elements in permutations(counts[:2] if is_like_rest else counts, 2)
    )


def _universe_size(sets: Iterable[list[str]]) -> int:
    names = [*{word for words in sets for word in words}]
    return max([len(names), *_wholes(names)])


def _may_count_elements(count: int, sets: list[list[str]]) -> bool:
    """A name, a cost or a size may stand before the elements, and a cost after them."""
    parts = [slice(-1), *[slice(1, None), slice(2, None)] * (not all(map(_ascend, sets)))]
    is_telling = min(count, len(sets), *map(len, sets)) > 1
    sizes = (_universe_size(words[part] for words in sets) for part in parts)
    return count >= _universe_size(sets) or (is_telling and count in sizes)


def _headings(rows: Sequence[Row]) -> Iterator[str]:
    mentions = Counter(word for row in rows for word in row.cells)
    shapes = {shape_of(word) for row in rows[1:] for word in row.cells}
    for line, (word, *_) in rows:
        is_keyword = mentions[word] == 1 and (role_of(word) or _KEYWORD.fullmatch(word))
        is_title = len(shapes) == 1 < len(rows) - 1 and shape_of(word) not in shapes
        if is_keyword or (is_title and not is_number(word)):
            yield f"line {line} may be a heading ({quoted(word)})"


def _cost_line(rows: Sequence[Row]) -> Iterator[str]:
    """It has a number for each other line, and these do not look like elements."""
    for row, rest in ((rows[0], rows[1:]), (rows[-1], rows[:-1])):
        if len(row.cells) == len(rest) > 1 and all(map(is_number, row.cells)):
            known = {word for other in rest for word in other.cells}.intersection(row.cells)
            is_odd = not _ascend(row.cells) and all(_ascend(other.cells) for other in rest)
            if is_odd or 2 * len(known) < len(rest):
                yield f"line {row.line} may hold costs"


def _strangers(rows: Sequence[Row]) -> Iterator[str]:
    """Words, whole numbers and fractions may mix, if the rarer kinds recur as elements do."""
    kinds: dict[tuple[bool, bool], list[tuple[int, str]]] = defaultdict(list)
    from_left, from_right = defaultdict(set), defaultdict(set)
    for line, words in rows:
        for word, index in {word: index for index, word in enumerate(words)}.items():
            kinds[word.isdigit(), is_number(word)].append((line, word))
            from_left[word].add(index)
            from_right[word].add(len(words) - index)
    for found in sorted(kinds.values(), key=len)[:-1]:
        if not any(len(from_left[word]) > 1 < len(from_right[word]) for _, word in found):
            line, word = found[0]
            role = "a cost or a count" if is_number(word) else "a name or a heading"
            yield f"{quoted(word)} on line {line} may be {role}"


def _other_numbers(lines: list[list[str]]) -> Iterator[str]:
    """Find sizes, costs and 0/1 rows, below a first line that may be a header."""
    body = lines[1:] if len(lines) > 3 else lines
    if all({*words[1:]} <= {"0", "1"} and len(words) > 2 for words in lines[1:]):
        yield "the lines may be rows of a 0/1 matrix"
    for place, ordinal in enumerate(("first", "second", "third"), 1):
        if all(words[place - 1 : place] == [str(len(words) - place)] for words in body):
            yield f"each line's {ordinal} number may be the set's size"
    sized = zip(lines[-2::-2], lines[::-2], strict=False)
    if len(lines) > 3 and all(size == [str(len(words))] for size, words in sized):
        yield "every other line may be a set's size"
    # Elements are mostly listed in order, and none twice.
    for end, part, least in (
        ("start", slice(1, None), 2),
        ("start", slice(2, None), 3),
        ("end", slice(-1), 2),
    ):
        if all(_ascend(words[part]) for words in body):
            odd = [words for words in lines if _ascend(words[part]) and not _ascend(words)]
            if sum(len(words[part]) > 1 or len({*words}) < len(words) for words in odd) >= least:
                yield f"each line may {end} with a cost or a name"


def _other_separators(rows: Sequence[Row], sample: bytes) -> Iterator[str]:
    lines = [line.strip(" ") for _, line in text_lines(sample)]
    for line in lines:
        if re.search("[,;\t]", line) and (name := _SPACED_NAME.match(line)):
            yield f"{quoted(name[1])} may be one name"
    if all(len(row.cells) == 1 for row in rows):
        lists = (row.cells[0] for row in rows if re.search(r"\S[,;| ]+\S", row.cells[0]))
        yield from (f"{quoted(cell)} may list several elements" for cell in lists)
    is_padded = any(line.endswith((",", ";", "\t")) for line in lines)
    if is_padded and rows[0].cells == [*map(str, range(max(len(row.cells) for row in rows)))]:
        yield f"line {rows[0].line} may number a data frame's columns"
