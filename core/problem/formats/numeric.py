"""The formats that are bare numbers: a header of two sizes, then lists of indices.

Each reader accounts for every number of the file, which is what tells the formats apart.
"""

from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import MisfitError, check_size
from bdoa.problem.formats.tokens import Tokens

FITS_BY_CHANCE = 200  # a file with fewer numbers may fit a format that it is not in
JUDGED_LINES = 1000  # that are searched for a size or a cost among the indices


@dataclass
class _ListReader:
    """Reads the tokens as one format's lists of indices, and reports the first fault."""

    tokens: Tokens
    n_rows: int
    n_columns: int
    lists_columns: bool  # each list is a column and holds rows; otherwise the reverse
    base: int = 1
    follows_lines: bool = True

    @classmethod
    def from_header(
        cls, tokens: Tokens, *, rows_first: bool, lists_columns: bool, base: int = 1
    ) -> "_ListReader":
        sizes = tokens.values[:2].tolist()
        if not all(size >= 1 and size.is_integer() for size in sizes):
            raise MisfitError(f"{tokens.where(0)}the header's sizes must be whole and positive")
        n_rows, n_columns = map(int, sizes if rows_first else sizes[::-1])
        check_size(n_rows, n_columns, where=tokens.where(0))
        return cls(tokens, n_rows, n_columns, lists_columns, base)

    @property
    def n_lists(self) -> int:
        return self.n_columns if self.lists_columns else self.n_rows

    @property
    def kind(self) -> str:
        return "column" if self.lists_columns else "row"

    def fault(self, position: int, cause: str) -> MisfitError:
        return MisfitError(self.tokens.where(position) + cause)

    def counted_lists(self, start: int, lead: int, *, tail: bool = False) -> tuple[Ints, Ints]:
        """Return where each list's indices start and end.

        `lead` numbers come before a list's count. With `tail`, numbers may follow the last list.
        """
        values, size = self.tokens.values.data, len(self.tokens.values)
        if start > size:
            raise self.fault(size, f"the file ends after {size - 2} of {start - 2} costs")
        found, position = array("q"), start
        for _ in range(self.n_lists):
            if position + lead >= size:
                break
            count = values[position + lead]
            if count < 0 or count % 1 != 0:
                break
            found.append(position)
            position += lead + 1 + int(count)
        heads = np.array(found, dtype=np.int64)
        complete = len(heads) == self.n_lists
        self.follows_lines = bool(np.isin(heads, self.tokens.line_starts, kind="table").all())
        if position > size or (not complete and position + lead >= size):
            reached = len(heads) - (position > size)
            cause = f"the file ends after {reached} of {self.n_lists} {self.kind}s"
            if position > size:
                count_at = int(heads[-1]) + lead
                cause += f" ({self.tokens.where(count_at)}a count of {values[count_at]:.15g})"
            raise self.fault(size, cause)
        if not complete:
            raise self.fault(position + lead, f"{values[position + lead]:g} is not a count")
        if position < size and not tail:
            raise self.fault(position, f"numbers go on after the last {self.kind}")
        return heads + lead + 1, np.append(heads[1:], position)

    def line_lists(self, spare: int = 0, header_lines: int = 1) -> tuple[Ints, Ints]:
        """Return where each line below the header starts and ends. `spare` more may follow."""
        size = len(self.tokens.values)
        bounds = np.append(self.tokens.line_starts, size)[header_lines - 1 :]
        if bounds[1] != 2:
            raise MisfitError(f"{self.tokens.where(0)}the header must be two numbers")
        if (count := len(bounds) - 2) < self.n_lists:
            raise self.fault(size, f"the file ends after {count} of {self.n_lists} {self.kind}s")
        if count > self.n_lists + spare:
            extra = int(bounds[self.n_lists + 1])
            raise self.fault(extra, f"lines go on after the last of {self.n_lists} {self.kind}s")
        return bounds[1:-1], bounds[2:]

    def build(self, starts: Ints, ends: Ints, cost_positions: Ints | None) -> Draft:
        from scipy.sparse import csc_array, csr_array

        costs = None if cost_positions is None else self._costs(cost_positions)
        indices = self._indices(starts, ends)
        pointers = np.append(0, np.cumsum(ends - starts)).astype(np.int32)
        parts = np.ones(len(indices), dtype=np.bool_), indices, pointers
        shape = self.n_rows, self.n_columns
        draft = Draft(
            csc_array(parts, shape) if self.lists_columns else csr_array(parts, shape),
            costs,
            range(self.base, self.base + self.n_columns),
            range(self.base, self.base + self.n_rows),
            wording=("row", "covered by no column"),
            follows_lines=self.follows_lines,
        )
        if not self.lists_columns and (ends == starts).any():
            draft.place = lambda row: self.tokens.where(int(starts[row]) - 1)
        return draft

    def _costs(self, positions: Ints) -> Floats:
        costs = self.tokens.values[positions]
        if (wrong := np.flatnonzero(~np.isfinite(costs) | (costs < 0))).size:
            raise self.fault(
                int(positions[wrong[0]]),
                f"column {wrong[0] + self.base} costs {costs[wrong[0]]:g}: "
                "a cost must be finite and not negative",
            )
        return costs

    def _indices(self, starts: Ints, ends: Ints) -> Ints:
        check_size(entries=int((ends - starts).sum()))
        steps = np.zeros(len(self.tokens.values) + 1, dtype=np.int8)
        steps[starts[starts < ends]] += 1
        steps[ends[starts < ends]] -= 1
        is_index = steps.cumsum(dtype=np.int8)[:-1].view(np.bool_)
        with np.errstate(invalid="ignore"):
            whole = self.tokens.values.astype(np.int32)
        last = self.base - 1 + (self.n_rows if self.lists_columns else self.n_columns)
        wrong = is_index & ((whole != self.tokens.values) | (whole < self.base) | (whole > last))
        if wrong.any():
            position = int(wrong.argmax())
            raise self.fault(
                position,
                f"{'row' if self.lists_columns else 'column'} index "
                f"{self.tokens.values[position]:.15g} is not in {self.base}..{last}",
            )
        return whole[is_index] - self.base


def _costs_then_lists(reader: _ListReader) -> Draft:
    starts, ends = reader.counted_lists(2 + reader.n_columns, lead=0)
    return reader.build(starts, ends, np.arange(2, 2 + reader.n_columns))


def read_orlib(tokens: Tokens) -> Draft:
    """`m n`; n costs; per row a count, then 1-based columns."""
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=False)
    return _costs_then_lists(reader)


def read_balas(tokens: Tokens) -> Draft:
    """`n m`; n costs; per column a count, then 1-based rows."""
    reader = _ListReader.from_header(tokens, rows_first=False, lists_columns=True)
    return _costs_then_lists(reader)


def read_rail(tokens: Tokens) -> Draft:
    """`m n`; per column its cost, a count, then rows: 1-based, or 0-based if one is 0."""
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=True)
    starts, ends = reader.counted_lists(2, lead=1)
    is_row = np.ones(len(tokens.values), np.bool_)
    is_row[:2] = is_row[starts - 1] = is_row[starts - 2] = False
    is_sure = reader.follows_lines or len(tokens.values) >= FITS_BY_CHANCE
    if is_sure and not tokens.values.all() and 0 in (rows := tokens.values[is_row]):
        reader.base = int(reader.n_rows in rows)
    return reader.build(starts, ends, starts - 2)


def read_coursera(tokens: Tokens) -> Draft:
    """`m n`; a line per column: its cost, then 0-based rows."""
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=True, base=0)
    starts, ends = reader.line_lists()
    draft = reader.build(starts + 1, ends, starts)
    if len(starts) > 2 and (tokens.values[starts] == ends - starts - 1).all():
        draft.doubts.append(
            "each line's first number is read as a cost: if it is the set's size, pass --unicost"
        )
    if is_rail_by_lines(tokens):
        draft.doubts.append("each line's second number is read as a row, but may be a count")
    return draft


def read_counted(tokens: Tokens, *, lists_columns: bool) -> Draft:
    """`m n`; per column a count, then 1-based rows. Or per row a count, then 1-based columns."""
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=lists_columns)
    draft = reader.build(*reader.counted_lists(2, lead=0), None)
    is_short = len(tokens.values) < FITS_BY_CHANCE and len(tokens.line_starts) > 2
    if is_short and not draft.follows_lines:
        draft.doubts.append("a count stands in the middle of a line")
    return draft


def read_listed_sets(tokens: Tokens) -> Draft:
    """`m` and `n` on a line each; a line per column with its 1-based rows."""
    if not has_tall_header(tokens):
        raise MisfitError(f"{tokens.where(0)}the header must be two lines of one number")
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=True)
    n, top = reader.n_columns, tokens.line_numbers[1]
    places = tokens.line_numbers[2:] - top - 1
    # Blank lines are empty sets only where the count needs them.
    if len(places) < n and places[-1] < n <= max(tokens.ended_lines - top, places[-1] + 1):
        bounds = np.append(tokens.line_starts[2:], len(tokens.values))
        bounds = bounds[np.searchsorted(places, np.arange(n + 1))]
        starts, ends = bounds[:-1], bounds[1:]
    else:
        starts, ends = reader.line_lists(header_lines=2)
    draft = reader.build(starts, ends, None)
    if len(places) < n:
        draft.notes.append(f"blank lines are read as empty sets: {n - len(places)} in all")
    lines = zip(starts[:JUDGED_LINES], ends, strict=False)
    draft.doubts += doubts_about_lines([tokens.values[a:b].tolist() for a, b in lines if a < b])
    return draft


def doubts_about_lines(lines: list[list[float]]) -> list[str]:
    """Elements are mostly listed in order, so a first or last number that breaks it is suspect."""
    counts = [[len(line)] for line in lines[1::2]] == lines[::2]  # each on a line of its own
    for place, others in ((0, 1), (0, 2), (1, 2)):  # a count alone, before a cost, and after one
        counts |= all(line[place : place + 1] == [len(line) - others] for line in lines[1:])
    rests = ([line[part] for line in lines[1:]] for part in (slice(1, None), slice(-1)))
    rests_ascend = any(all(line == sorted(line) for line in rest) for rest in rests)
    if len(lines) > 3 and (counts or (rests_ascend and any(x != sorted(x) for x in lines))):
        return ["each line's first number, or its last, may be a size or a cost, and no element"]
    return []


def read_steiner(tokens: Tokens) -> Draft:
    """`n m`; a line per row with three 1-based columns."""
    reader = _ListReader.from_header(tokens, rows_first=False, lists_columns=False)
    starts, ends = reader.line_lists()
    for start, end in zip(starts, ends, strict=True):
        if len(set(tokens.values[start:end].tolist())) != 3:
            raise reader.fault(start, "a triple needs three different columns")
    return reader.build(starts, ends, None)


def read_pace(tokens: Tokens) -> Draft:
    """`p hs n m`; a line per row with its 1-based columns."""
    reader = _ListReader.from_header(tokens, rows_first=False, lists_columns=False)
    return reader.build(*reader.line_lists(), None)


def read_route_pool(tokens: Tokens) -> Draft:
    """`m n`; a line per column: its cost, its solution's cost, 0-based rows; then a cover."""
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=True, base=0)
    n = reader.n_columns
    starts, ends = reader.line_lists(spare=1)
    for start in starts[:n][(ends - starts)[:n] < 2][:1]:
        raise reader.fault(start, "a route starts with two costs")
    draft = reader.build(starts[:n] + 2, ends[:n], starts[:n])
    if len(starts) > n:  # the last line must be a cover, and not a surplus route
        cover = tokens.values[starts[n] :]
        chosen = np.isin(np.arange(n), cover)
        if np.count_nonzero(chosen) < len(cover) or not (draft.matrix @ chosen).all():
            raise reader.fault(starts[n], "the line below the routes is not a cover")
    draft.notes.append("the costs of whole solutions, and any start solution, are passed over")
    return draft


def read_p_center(tokens: Tokens) -> Draft:
    """`n p`; per point a count, then the 0-based points that it covers; then smaller radii."""
    reader = _ListReader.from_header(tokens, rows_first=True, lists_columns=True, base=0)
    reader.n_columns = reader.n_rows
    draft = reader.build(*reader.counted_lists(2, lead=0, tail=True), None)
    draft.notes.append("the number of centres, and the lines on smaller radii, are passed over")
    return draft


def lenient_format(tokens: Tokens) -> str | None:
    """Name the format of `LENIENT` whose look the lines have, if any."""
    lengths = tokens.line_lengths
    (first, second), firsts = tokens.values[:2], tokens.values[tokens.line_starts]
    if lengths[0] != 2 or not (first.is_integer() and first >= 1):
        return None
    if 2 < len(lengths) <= second + 2 and (lengths[1:-1] > 2).all():
        starts = tokens.line_starts[1:-1]
        if (tokens.values[starts + 1] >= np.maximum(tokens.values[starts], first)).all():
            return "route-pool"
    end = min(2 * int(first) + 1, (len(lengths) - 2) | 1)  # a file may be cut off
    if end >= min(2 * first - 1, 9) and end > 1 and (lengths[1:end:2] == 1).all():
        if tokens.values.all():  # without an index 0, it may be `orlib-unicost`
            return None
        return "p-center" if (firsts[1:end:2] == lengths[2:end:2]).all() else None
    return None


def may_be_costless(tokens: Tokens) -> bool:
    """Is the header that of `listed-sets`, or does the first count lead to the start of a line?"""
    end = 3 + tokens.values[2:3].sum()
    return has_tall_header(tokens) or end in tokens.line_starts or end == len(tokens.values)


def has_tall_header(tokens: Tokens) -> bool:
    return np.array_equal(tokens.line_starts[:3], [0, 1, 2])


def may_lack_header(tokens: Tokens) -> bool:
    """Do the lines look like edges or bare sets, rather than two sizes and what they announce?"""
    lengths = tokens.line_lengths
    return bool(
        len(lengths) > 1 and (lengths[0] != 2 or (len(lengths) > 3 and (lengths == 2).all()))
    )


def is_rail_by_lines(tokens: Tokens) -> bool:
    """Is each line's second number a count of those after it, and hardly a row?

    As a row it would break the order of some line. In a file of a few lines, it would recur in one.
    """
    values, starts, lengths = tokens.values, tokens.line_starts[1:], tokens.line_lengths[1:]
    if not ((lengths >= 2).all() and (values[starts + 1] == lengths - 2).all()):
        return False
    counts = starts[lengths > 2] + 1
    if len(starts) > 3:
        return bool((values[counts] >= values[counts + 1]).any())
    return any(values[at] in values[at + 1 : at + 1 + int(values[at])] for at in counts)


# The formats that carry no mark of their own.
UNMARKED: dict[str, Callable[[Tokens], Draft]] = {
    "orlib": read_orlib,
    "rail": read_rail,
    "balas": read_balas,
    "steiner": read_steiner,
    "coursera": read_coursera,
}
# These are easier to fit by chance, so `UNMARKED` wins if its lists start lines too.
COSTLESS: dict[str, Callable[[Tokens], Draft]] = {
    "counted-sets": partial(read_counted, lists_columns=True),
    "orlib-unicost": partial(read_counted, lists_columns=False),
    "listed-sets": read_listed_sets,
}
# These pass over some numbers, so a damaged file could fit them: they are tried last.
LENIENT = {"route-pool": read_route_pool, "p-center": read_p_center}
