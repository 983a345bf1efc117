"""What every reader returns, and the one way from there to an instance."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bdoa.arrays import Floats, Ints
from bdoa.problem.conditions import constrain
from bdoa.problem.errors import InstanceError, InstanceWarning, listed, uncoverable
from bdoa.problem.formats.faults import check_size
from bdoa.problem.instance import Instance, Origin, amended
from bdoa.problem.labels import Label


@dataclass(frozen=True)
class Options:
    skip_uncoverable: bool = False
    ignore_case: bool = False
    priced: frozenset[str] = frozenset()  # the names in a separate table of costs: they are sets
    suffix: str = ""  # the file's, in lower case


@dataclass
class Draft:
    """A file's content. Unlike an instance, it may have elements that no set covers."""

    matrix: Any  # SciPy's, rows by columns, with no stored zero
    costs: Sequence[float] | Floats | None
    sets: Sequence[Label]
    elements: Sequence[Label]
    format: str = ""
    cost_source: str = "the file"
    required: Sequence[Label] = ()
    forbidden: Sequence[Label] = ()
    notes: list[str] = field(default_factory=list)  # what was passed over, and safely
    doubts: list[str] = field(default_factory=list)  # each becomes a warning
    retyped: tuple[str, ...] = ()  # `elements` or `sets`, if their names recur and may be misspelt
    place: Callable[[int], str] = lambda row: ""  # where a message should point for an element
    wording: tuple[str, str] = ("element", "in no set")
    follows_lines: bool = True  # whether each counted list starts a line

    def bare_rows(self) -> Ints:
        if self.matrix.format == "csr":
            return np.flatnonzero(np.diff(self.matrix.indptr) == 0)
        covered = np.zeros(len(self.elements), dtype=np.bool_)
        covered[self.matrix.indices] = True
        return np.flatnonzero(~covered)

    def instance(self, name: str = "") -> Instance:
        """Return the matrix and costs as they stand, without the elements in no set."""
        return Instance(
            self.matrix,
            self.costs,
            name=name,
            column_labels=self.sets,
            row_labels=self.elements,
            skip_uncoverable=True,
        )


def finish(draft: Draft, name: str, options: Options) -> Instance:
    check_size(len(draft.elements), len(draft.sets), draft.matrix.nnz)
    for kind in draft.retyped:
        _compare_spellings(draft, kind, options.ignore_case)
    if not options.skip_uncoverable and (bare := draft.bare_rows().tolist()):
        kind, state = draft.wording
        raise uncoverable([draft.elements[row] for row in bare], draft.place(bare[0]) + kind, state)
    source = "" if draft.costs is None else draft.cost_source
    instance = amended(draft.instance(name), origin=Origin(draft.format, source, (*draft.notes,)))
    instance = constrain(instance, draft.required, draft.forbidden, options.skip_uncoverable)
    for doubt in draft.doubts:
        warnings.warn(f"{name}: {doubt}", InstanceWarning, stacklevel=2)
    return instance


def _spelling(label: Label, loosely: bool) -> str:
    """`(0,1)` is always `(0, 1)`. Loosely, `York` is `york`, and `07` is `7`."""
    text = str(label)
    if loosely:
        return "".join(text.casefold().split()).lstrip("0")
    return text.replace(", ", ",") if re.match(r"[(\[].*[)\]]$", text) else text


def _compare_spellings(draft: Draft, kind: str, ignore_case: bool) -> None:
    from scipy.sparse import csc_array

    labels: Sequence[Label] = getattr(draft, kind)
    keys: dict[str, int] = {}
    targets = [keys.setdefault(_spelling(label, ignore_case), len(keys)) for label in labels]
    if len(keys) < len(labels):
        firsts = np.unique(targets, return_index=True)[1]
        merge = csc_array((np.ones(len(labels), dtype=np.bool_), (targets, range(len(labels)))))
        setattr(draft, kind, [labels[first] for first in firsts])
        draft.notes.append(f"{len(labels)} spellings were merged into {len(keys)} {kind}")
        draft.matrix = csc_array(draft.matrix @ merge.T if kind == "sets" else merge @ draft.matrix)
        if kind == "sets":
            kept = {label: labels[firsts[to]] for label, to in zip(labels, targets, strict=True)}
            draft.required = [kept[label] for label in draft.required]
            draft.forbidden = [kept[label] for label in draft.forbidden]
        if kind == "sets" and draft.costs is not None:
            costs = np.asarray(draft.costs)
            draft.costs = costs[firsts]
            for odd in np.flatnonzero(costs[firsts][targets] != costs)[:1]:
                raise InstanceError(f"{listed([kept[labels[odd]], labels[odd]])} differ in cost")
    alike: dict[str, list[Label]] = {}
    for label in getattr(draft, kind):
        alike.setdefault(_spelling(label, True), []).append(label)
    if groups := [group for group in alike.values() if len(group) > 1]:
        shown = "; ".join(map(listed, groups[:3])) + "; and others" * (len(groups) > 3)
        draft.doubts.append(
            f"these are read as different {kind}: {shown}. To merge them, pass --ignore-case "
            "(in Python, ignore_case=True)"
        )
