"""Reads knapsacks: the OR-Library's format, Pisinger's, and a list of profits and weights."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bdoa.arrays import Floats
from bdoa.problem.errors import InstanceError
from bdoa.problem.formats.content import line_at, plain_text
from bdoa.problem.formats.tokens import Tokens, tokenize
from bdoa.problem.knapsack import Knapsack

KNAPSACK = "knapsack"  # the name of the format
_CUT_OFF = "the file is cut off"
# One of Pisinger's instances: a name, the lines `n`, `c`, `z` and `time`, and then its items.
_PISINGER = re.compile(
    rb'^(?:[ \t"]*(knapPI[\w-]*)\W*\n)?[ \t"]*n[ \t,;"]+(\d+)\W+c[ \t,;"]+(\d[\d.]*)\W+'
    rb"(?:z\W+(\d[\d.]*)\W+)?(?:time[^\n]*)?",
    re.MULTILINE | re.IGNORECASE,
)
_RULE = re.compile(rb'^[ \t"]*---[-,; \t"]*$', re.MULTILINE)
_SHORT = 5  # a last capacity that is so many times tighter than all others may lack a digit


class _Numbers(NamedTuple):
    profits: Floats
    weights: Floats
    capacities: Floats
    optimum: float = 0.0  # 0 if the file states none
    name: str = ""


@lru_cache(maxsize=1)  # a file's knapsacks are loaded one by one
def read_knapsacks(data: bytes, name: str) -> list[Knapsack]:
    """Return a file's knapsacks. Several are called `NAME#0`, `NAME#1` and so on."""
    text = plain_text(data)
    if heads := list(_PISINGER.finditer(text)):
        found = list(_pisinger(text, heads))
    else:
        tokens = tokenize(text, has_sizes=False)
        second = np.flatnonzero(tokens.line_starts == 2)
        is_pairs = second.size and tokens.line_lengths[second[0]] == 2
        found = [_pairs(tokens, second[0])] if is_pairs else _or_library(tokens, text)
    return [
        Knapsack(*each[:3], name=each.name or called, best_known=each.optimum or None)
        for place, each in enumerate(found)
        for called in [f"{name}#{place}" if len(found) > 1 else name]
    ]


def _pisinger(text: bytes, heads: list[re.Match[bytes]]) -> Iterator[_Numbers]:
    """An item's line has its number, its profit, its weight, and its bit in an optimum."""
    for head, end in zip(heads, [*(each.start() for each in heads[1:]), len(text)], strict=True):
        name, count, line = (head[1] or b"").decode(), int(head[2]), line_at(text, head.end())
        # After two numbers, commas separate, and a faulty first line cannot pass for a title.
        body = b"\n" * (line - 1) + b"0,0 " + _RULE.sub(b"", text[head.end() : end])
        rows = tokenize(body, has_sizes=False).values[2:]
        if len(rows) != 4 * count or (rows[::4] != np.arange(1, count + 1)).any():
            raise InstanceError(
                f"line {line}: {count} lines of `number,profit,weight,bit` should follow, and "
                f"there are {len(rows)} numbers{f': {_CUT_OFF}' * (len(rows) < 4 * count)}"
            )
        _, profits, weights, _ = rows.reshape(count, 4).T
        yield _Numbers(profits, weights, np.array([float(head[3])]), float(head[4] or 0), name)


def _pairs(tokens: Tokens, first_line: int) -> _Numbers:
    """`n capacity`, a line `profit weight` for each item, and perhaps the bits of an optimum."""
    values, count = tokens.values, _count(tokens, 0)
    lengths, rest = tokens.line_lengths[first_line:][:count], values[2 + 2 * count :]
    if (wrong := np.flatnonzero(lengths[:-1] != 2)).size:
        place = tokens.where(tokens.line_starts[first_line + wrong[0]])
        raise InstanceError(f"{place}expected a profit and a weight")
    if len(values) < 2 + 2 * count or lengths[-1] != 2:
        raise InstanceError(f"{_CUT_OFF}, or its first number, {count}, does not count its items")
    if len(rest) and (len(rest) != count or not np.isin(rest, (0, 1)).all()):
        place = tokens.where(2 + 2 * count)
        raise InstanceError(f"{place}after {count} items, only their {count} bits may follow")
    return _Numbers(values[2 : 2 + 2 * count : 2], values[3 : 2 + 2 * count : 2], values[1:2])


def _or_library(tokens: Tokens, text: bytes) -> list[_Numbers]:
    """Perhaps a count; then for each `n m optimum`, n profits, m rows of weights, m capacities."""
    values, first_line = tokens.values, tokens.line_lengths[0]
    if first_line == 2:
        raise InstanceError(
            f"{tokens.where(0)}expected `items constraints optimum`, where 0 means unknown; "
            "or `items capacity`, and then a line `profit weight` for each item"
        )
    # Where the lines say nothing, the count of numbers tells whether the first counts knapsacks.
    is_reflowed = first_line > 3 or tokens.line_lengths.max() == 1
    is_whole = len(values) == 2 + (values[0] + 1) * (values[1] + 1)
    is_alone = first_line == 3 or (is_reflowed and is_whole)
    found, start = [], 0 if is_alone else 1
    for _ in range(1 if is_alone else _count(tokens, 0)):
        n, m = _count(tokens, start), _count(tokens, start + 1)
        if (end := start + 3 + n + m * n + m) > len(values):
            raise InstanceError(
                f"{tokens.where(start)}{n} items and {m} constraints need {end - len(values):,} "
                f"more numbers: {_CUT_OFF}, or is no knapsack"
            )
        table = values[start + 3 : end - m].reshape(m + 1, n)
        found.append(_Numbers(table[0], table[1:], values[end - m : end], values[start + 2]))
        start = end
    if start < len(values):
        raise InstanceError(f"{tokens.where(start)}numbers go on after the last knapsack")
    *others, last = found[-1].capacities / np.maximum(found[-1].weights.sum(axis=1), 1e-300)
    if others and text[-1:].isdigit() and _SHORT * last < min(1, *others):
        raise InstanceError(
            f"{_CUT_OFF} within its last capacity, {values[-1]:g}. If that is whole, end its line"
        )
    return found


def _count(tokens: Tokens, place: int) -> int:
    if place >= len(tokens.values):
        raise InstanceError(f"{_CUT_OFF}: it has fewer knapsacks than its first number says")
    if not ((value := tokens.values[place]) >= 1 and value.is_integer()):
        raise InstanceError(f"{tokens.where(place)}expected a count of at least 1, not {value:g}")
    return int(value)
