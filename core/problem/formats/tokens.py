"""Splits a text of bare numbers into an array, remembering the lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.errors import quoted
from bdoa.problem.formats import faults
from bdoa.problem.formats.content import line_at
from bdoa.problem.formats.faults import MisfitError, check_size

GRAPH_WORDS = rb"ds|edges?|col|td|tw|vc"  # what follows `p` in the header of a graph
_CHUNK = 2**18  # small enough for the work arrays to stay in the processor's cache
_EXACT_DIGITS = 15
_DIGITS_AND_SPACE = b"0123456789 \n"
_COMMENT = re.compile(rb"(?:#|%|//)[^\n]*|^[ \t]*[cC*](?:[ \t][^\n]*)?$", re.MULTILINE)
_FIRST_LINE = re.compile(
    rb'^[ \t"]*+\+?\d[\d.eE+ \t,;"]*+(?:(?:#|%|//)[^\n]*)?$'
    rb"|^[ \t]*+p[ \t]+(?:hs|" + GRAPH_WORDS + rb")(?=[ \t]+\d)",
    re.MULTILINE | re.IGNORECASE,
)
_THOUSANDS = re.compile(rb"(?<![\d.,])[1-9]\d{0,2},\d{3}(?!\d)")
_DECIMAL_COMMA = re.compile(rb",(?!\d{3}(?!\d))\d|(?<!\d)0,\d|\d{4},\d")


@dataclass(frozen=True)
class Tokens:
    """Every number of a file. Lines that hold no number are left out of the two line arrays."""

    values: Floats
    line_starts: Ints  # the position in `values` of each line's first number
    line_numbers: Ints
    ended_lines: int  # of the whole file, the blank ones too

    @property
    def line_lengths(self) -> Ints:
        return np.diff(self.line_starts, append=len(self.values))

    def where(self, position: int) -> str:
        line = np.searchsorted(self.line_starts, position, side="right") - 1
        return f"line {self.line_numbers[line]}: "


def tokenize(text: bytes, has_sizes: bool = True) -> Tokens:
    """Read all numbers below any title. The words of a header such as `p hs` are left out.

    If it `has_sizes`, the first two count the rows and the columns.
    """
    if not (first := _FIRST_LINE.search(text)):
        sought = "neither a header of two sizes nor a table of sets" if has_sizes else "no numbers"
        raise MisfitError(f"line 1: found {sought}")
    line = line_at(text, first.start())
    body = text[first.end() if first[0].lstrip()[:1] in b"pP" else first.start() :]
    if body.translate(None, _DIGITS_AND_SPACE):
        body = _plain_numbers(body, line)
    values: list[Floats] = []
    starts: list[Ints] = []
    numbers: list[Ints] = []
    count = 0
    for chunk in _chunks(body):
        chunk_values, lines = _read_chunk(chunk, line)
        if has_sizes and count == 0 and len(chunk_values) >= 2:
            _check_header(chunk_values[:2], line)
        firsts = np.flatnonzero(np.diff(lines, prepend=numbers[-1][-1] if numbers else 0))
        if len(firsts):
            starts.append(firsts + count)
            numbers.append(lines[firsts])
        values.append(chunk_values)
        count += len(chunk_values)
        check_size(entries=count - 2 * faults.MAX_COLUMNS)
        line += chunk.count(b"\n")
    if count < 2:
        raise MisfitError(f"line {line}: the file ends inside its header")
    return Tokens(np.concatenate(values), np.concatenate(starts), np.concatenate(numbers), line - 1)


def _check_header(sizes: Floats, line: int) -> None:
    """Refuse a size that is too large in either order before reading the rest."""
    if sizes.max() > max(faults.MAX_ROWS, faults.MAX_COLUMNS):
        raise MisfitError(
            f"line {line}: the header claims {sizes[0]:,.0f} by {sizes[1]:,.0f}, over the limit of "
            f"{faults.MAX_ROWS:,} rows and {faults.MAX_COLUMNS:,} columns"
        )


def _plain_numbers(body: bytes, line: int) -> bytes:
    """Drop comments and make every separator a space. The header shows what a comma means."""
    if re.search(rb"[#%/cC*]", body):
        body = _COMMENT.sub(b"", body)
    if re.match(rb'[ \t"]*[\d.]+"? *,', body):
        return body.translate(bytes.maketrans(b'\t\v\f;",', b"      "))
    if b"," in body:
        body = re.sub(rb",(?!\d)", b" ", body)
        unclear = _THOUSANDS.search(body)
        if unclear and b";" not in body and not _DECIMAL_COMMA.search(body):
            raise MisfitError(
                f"line {line + line_at(body, unclear.start()) - 1}: the comma in "
                f"{quoted(unclear[0])} may mark decimals or thousands; write it without a comma"
            )
    return body.translate(bytes.maketrans(b'\t\v\f;",', b"     ."))


def _chunks(body: bytes) -> Iterator[bytes]:
    start, space = 0, re.compile(rb"[ \n]")
    while start < len(body):
        end = found.end() if (found := space.search(body, start + _CHUNK)) else len(body)
        yield body[start:end]
        start = end


def _read_chunk(chunk: bytes, first_line: int) -> tuple[Floats, Ints]:
    """Return the chunk's numbers and the line of each."""
    codes = np.frombuffer(b" " + chunk + b" ", dtype=np.uint8)
    is_newline = codes == ord("\n")
    is_space = is_newline | (codes == ord(" "))
    edges = np.flatnonzero(is_space[1:] != is_space[:-1]) + 1
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    passed = np.searchsorted(starts, np.flatnonzero(is_newline))
    lines = first_line + np.bincount(passed, minlength=len(starts) + 1)[:-1].cumsum()
    if not len(starts):
        return np.empty(0), lines
    if lengths.max() <= _EXACT_DIGITS and not chunk.translate(None, _DIGITS_AND_SPACE):
        return np.fromstring(chunk, dtype=np.int64, sep=" ").astype(np.float64), lines
    words = [word for word in chunk.replace(b"\n", b" ").split(b" ") if word]
    values = np.empty(len(words))
    for position, word in enumerate(words):
        try:
            values[position] = float(word.replace(b"_", b"?"))  # Python alone reads 1_0 as 10
        except ValueError:
            raise MisfitError(f"line {lines[position]}: {quoted(word)} is not a number") from None
    return values, lines
