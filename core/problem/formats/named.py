"""What the formats with names share: their vocabulary, typed numbers, and the builder of drafts."""

import math
import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from itertools import chain

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.cells import depth, is_padding
from bdoa.problem.formats.draft import Draft
from bdoa.problem.incidence import are_vectors, incidence
from bdoa.problem.labels import Label


class Role(Enum):
    """What a heading says about its column, as the pattern that the heading matches."""

    SET = r"(sub)?sets?( (name|id))?|column"
    NAME = r"name|id|label"
    COST = r"costs?|prices?|weights?"
    ELEMENT = r"(element|item|member)( (name|id))?|row"
    ELEMENTS = r"(covered )?(elements|items|members|rows)( covered)?|covers"
    NOTE = r"notes?|comments?|description|remarks?"
    REQUIRED = r"(is )?(required?|mandatory|compulsory|forced|must( (use|have|include))?)( sets)?"
    FORBIDDEN = r"(is )?(forbid(den)?|excluded?|banned|prohibited|disallowed|unavailable)( sets)?"
    ALLOWED = r"(is )?(allowed|available|permitted)"


FLAGS = (Role.REQUIRED, Role.FORBIDDEN, Role.ALLOWED)


_ROLES = re.compile("|".join(f"(?P<{role.name}>{role.value})" for role in Role))
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?|[+-]?(inf|nan)", re.I | re.A)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*")
_UNIVERSE = re.compile(r"u|ω|(the )?universe( u)?|universal set|(all )?elements", re.IGNORECASE)
_YES_NO = re.compile(r"\(?\b(y/n|yes/no|0/1|1/0|flag)\)?$")
# These are never read as costs. They are known only so that their numbers do not become elements.
FOREIGN_COST = re.compile(
    r"(?<![^\W\d_])(kosten|preis|co[uû]ts?|prix|cost[eo]s?|precio|custo)(?![^\W\d_])", re.I
)
_CURRENCY = "$€£¥ "
_RANGE = re.compile(r"\d* ?(\.\.\.?|…) ?\d*|\d+ ?(-|–|:|to) ?\d+")
_ODD_ADVICE = "leave a cell empty if it is padding, write a range out, and close all brackets"


@lru_cache(maxsize=4096)
def role_of(heading: str) -> Role | None:
    match = _ROLES.fullmatch(_YES_NO.sub("", heading.lower().replace("_", " ")).strip(" :?"))
    return Role[match.lastgroup] if match and match.lastgroup else None


def mentions_cost(heading: str) -> bool:
    """True also for a longer heading such as `Fixed cost (EUR)`."""
    return any(role_of(word) is Role.COST for word in re.findall(r"[^\W\d_]+", heading))


def refuse_foreign_cost(heading: str, where: str = "") -> None:
    if FOREIGN_COST.search(heading):
        raise InstanceError(
            f"{where}{quoted(heading)} may name costs: write `cost` if so, and another name if not"
        )


def is_total(heading: str) -> bool:
    return re.fullmatch(r"((grand )?totals?|sum|summe):?", heading.lower()) is not None


def is_number(cell: str) -> bool:
    return any(_number(cell, mark) is not None for mark in ".,")


def parse_costs(cells: Sequence[tuple[int, str, str]], delimiter: str) -> list[float]:
    """Read (line, set, text) cells. All of them together show whether `,` or `.` marks decimals."""
    readings = {mark: [_number(text, mark) for _, _, text in cells] for mark in ".,"}
    marks = sorted(readings, key=lambda mark: readings[mark].count(None))
    if None not in readings[marks[1]]:
        for (line, _, text), point, comma in zip(cells, readings["."], readings[","], strict=True):
            usual = "," if delimiter == ";" else "."
            if str(point) != str(comma) and usual not in text:
                raise InstanceError(
                    f"line {line}: the separator in {quoted(text)} may mark decimals or "
                    "thousands; leave thousands unmarked, or add a decimal place"
                )
        marks = [","] if delimiter == ";" else ["."]
    return [
        checked_cost(cost, name, text or None, f"line {line}: ")
        for (line, name, text), cost in zip(cells, readings[marks[0]], strict=True)
    ]


def checked_cost(cost: float | None, name: Label, written: object, where: str = "") -> float:
    if cost is None or not 0 <= cost < math.inf:
        cause = "has no cost" if written is None else f"costs {quoted(written)}"
        raise InstanceError(
            f"{where}set {quoted(name)} {cause}: a cost must be a finite number, not negative"
        )
    return cost


def _number(cell: str, decimal_mark: str) -> float | None:
    text = cell.strip(_CURRENCY)
    if not _NUMBER.fullmatch(text):
        return None
    whole, mark, fraction = text.partition(decimal_mark)
    if grouped := _GROUPED.fullmatch(whole):
        whole = whole.replace(grouped[1], "")
    try:
        return None if "." in whole else float(whole + "." * len(mark) + fraction)
    except ValueError:
        return None


def flag(draft: Draft, role: Role, marked: Sequence[Label]) -> None:
    """Apply a row, column or field such as `required`, which says yes for the marked sets."""
    if role is Role.REQUIRED:
        draft.required = [*draft.required, *marked]
    elif role is Role.FORBIDDEN:
        draft.forbidden = [*draft.forbidden, *marked]
    else:
        allowed = set(marked)
        draft.forbidden = [*draft.forbidden, *(name for name in draft.sets if name not in allowed)]


def build(
    sets: Sequence[Label],
    members: Sequence[Sequence[Label]],
    costs: Sequence[float | None] | None,
    elements: Sequence[Label] | None = None,
) -> Draft:
    """Build from each set's elements, as a file lists them. `elements` may declare them all."""
    if are_vectors(members):
        raise InstanceError("the sets are 0/1 vectors: list their elements, or write a matrix")
    is_declared = elements is not None
    if elements is None and (whole := _universe(sets, members, costs)) is not None:
        elements = list(dict.fromkeys(members[whole]))
        kept = [index for index in range(len(sets)) if index != whole]
        sets, members = [sets[i] for i in kept], [members[i] for i in kept]
        costs = costs and [costs[i] for i in kept]
    if costs and None in costs:
        raise InstanceError(f"set {quoted(sets[costs.index(None)])} has no cost")
    matrix, labels = incidence(members, elements)
    if elements is not None and (extra := labels[len(elements) :]):
        raise InstanceError(f"the universe lacks {listed(extra)}")
    draft = Draft(matrix, [cost for cost in costs or () if cost is not None] or None, sets, labels)
    if not is_declared:
        draft.retyped = ("elements",)
        if odd := [each for each in map(str, labels) if _is_odd(each)]:
            draft.doubts.append(f"read as elements: {listed(odd)}; {_ODD_ADVICE}")
    stands_out = [str(name)[-1:].isdigit() for name in sets[:3]] == [False, True, True]
    if stands_out and elements is None and not costs and len({*members[0]}) == len(labels):
        draft.doubts.append(f"{quoted(sets[0])} is read as a set; name it `universe` if it is that")
    return draft


def _universe(
    sets: Sequence[Label], members: Sequence[Sequence[Label]], costs: Sequence[float | None] | None
) -> int | None:
    """Find the entry that is no set. A `U` is a set beside `T` or `V`, or if it is a later part."""
    among_letters = "V" in sets or "T" in sets
    for index, name in enumerate(map(str, sets) if len(sets) > 1 else ()):
        if not _UNIVERSE.fullmatch(name) or (costs and costs[index] is not None):
            continue
        is_later_part = index > 0 and not {*members[index]}.issuperset(chain(*members))
        if len(name) > 1 or not (among_letters or is_later_part):
            return index
    return None


def _is_odd(element: str) -> bool:
    is_unclosed = len(element) > 1 and depth(element) != 0
    return is_unclosed or not element or is_padding(element) or bool(_RANGE.fullmatch(element))
