"""Graphs in the DIMACS and PACE layouts, as vertex cover or dominating set."""

import re
from typing import Any

import numpy as np

from bdoa.arrays import Ints
from bdoa.problem.errors import InstanceError
from bdoa.problem.formats.content import line_at
from bdoa.problem.formats.draft import Draft
from bdoa.problem.formats.faults import check_size
from bdoa.problem.formats.tokens import GRAPH_WORDS, Tokens, tokenize
from bdoa.problem.labels import EdgeLabels

PROBLEMS = ("vertex-cover", "complement-vertex-cover", "dominating-set")
HEADER = re.compile(rb"^[ \t]*+p[ \t]+(%b)[ \t]+\d" % GRAPH_WORDS, re.IGNORECASE | re.MULTILINE)
_EDGE_MARK = re.compile(rb"\n[ \t]*+[eE][ \t]")


def stated_problem(header: re.Match[bytes]) -> str:
    if header[1].lower() == b"ds":
        return "dominating-set"
    raise InstanceError(
        f"line {line_at(header.string, header.start())}: a graph does not say which problem is "
        "meant: pass --format vertex-cover, --format dominating-set or, for a clique benchmark, "
        "--format complement-vertex-cover"
    )


def read_graph(text: bytes, problem: str) -> Draft:
    """`p edge V E` or `p ds V E`; a line per edge, `e u v` or `u v`, 1-based."""
    from scipy.sparse import csr_array

    if not HEADER.search(text):
        raise InstanceError("a graph starts with a line `p edge VERTICES EDGES`, and this has none")
    n, ends = _edges(tokenize(_EDGE_MARK.sub(b"\n", text)))
    vertices = range(1, n + 1)
    if problem == "dominating-set":
        check_size(rows=n, entries=n + 2 * len(ends))
        own = np.arange(n, dtype=np.int32)
        places = np.concatenate([own, *ends.T]), np.concatenate([own, *ends.T[::-1]])
        matrix = csr_array((np.ones(len(places[0]), dtype=np.bool_), places), shape=(n, n))
        return Draft(matrix, None, vertices, vertices)
    ends = _distinct(ends, n) if problem == "vertex-cover" else _complement(_distinct(ends, n), n)
    check_size(rows=len(ends))
    if not len(ends):
        raise InstanceError("there is no edge to cover")
    parts: Any = np.ones(ends.size, dtype=np.bool_), ends.ravel(), np.arange(0, ends.size + 1, 2)
    matrix = csr_array(parts, shape=(len(ends), n))
    return Draft(matrix, None, vertices, EdgeLabels(ends))


def _edges(tokens: Tokens) -> tuple[int, Ints]:
    """Return the number of vertices, and each edge's two 0-based ends."""
    lengths = tokens.line_lengths
    for line in np.flatnonzero(lengths != 2)[:1]:
        raise InstanceError(f"line {tokens.line_numbers[line]}: {lengths[line]} numbers, not 2")
    (n, stated), ends = tokens.values[:2], tokens.values[2:]
    if not (n >= 1 and n.is_integer()):
        raise InstanceError(f"{tokens.where(0)}{n:g} is not a number of vertices")
    if len(ends) != 2 * stated:
        raise InstanceError(
            f"{tokens.where(0)}the header states {stated:.15g} edges, but {len(ends) // 2} follow"
        )
    for at in np.flatnonzero(~((ends >= 1) & (ends <= n) & (ends == ends.round())))[:1]:
        raise InstanceError(f"{tokens.where(at + 2)}vertex {ends[at]:.15g} is not in 1..{n:.0f}")
    return int(n), ends.astype(np.int32).reshape(-1, 2) - 1


def _distinct(ends: Ints, n: int) -> Ints:
    """Sort the edges, so that neither their order nor their repeats change the fingerprint."""
    keys = np.unique(ends.min(axis=1).astype(np.int64) * n + ends.max(axis=1))
    return np.column_stack(np.divmod(keys, n)).astype(np.int32)


def _complement(ends: Ints, n: int) -> Ints:
    pairs = n * (n - 1) // 2 - int(np.count_nonzero(ends[:, 0] != ends[:, 1]))
    check_size(rows=pairs, where="in the complement, ")
    absent = ~np.tri(n, dtype=np.bool_)
    absent[ends[:, 0], ends[:, 1]] = False
    return np.argwhere(absent).astype(np.int32)
