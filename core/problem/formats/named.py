"""What the formats with names share: their vocabulary, typed numbers, and the builder of drafts."""

import math
import re
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache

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
    costs = []
    for (line, name, text), cost in zip(cells, readings[marks[0]], strict=True):
        if cost is None or not 0 <= cost < math.inf:
            cause = f"costs {quoted(text)}" if text else "has no cost"
            raise InstanceError(
                f"line {line}: set {quoted(name)} {cause}: "
                "a cost must be a finite number, not negative"
            )
        costs.append(cost)
    return costs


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


def shape_of(name: Label) -> str:
    """`S1` is like `S2`, and `A` is like `B`."""
    return re.sub(r"\d+|\b\w\b", "#", str(name))


def flag(draft: Draft, role: Role, marked: Sequence[Label]) -> None:
    """Apply a row, column or field such as `required`, which says yes for the marked sets."""
    if role is Role.REQUIRED:
        draft.required = [*draft.required, *marked]
    elif role is Role.FORBIDDEN:
        draft.forbidden = [*draft.forbidden, *marked]
    else:
        allowed = set(marked)
        draft.forbidden = [*draft.forbidden, *(name for name in draft.sets if name not in allowed)]


def are_set_vectors(members: Sequence[Sequence[Label]], elements: Sequence[Label] | None) -> bool:
    """Are the sets 0/1 vectors, and do the declared elements allow that?"""
    if not are_vectors(members):
        return False
    return (
        not {"0", "1"} & {*map(str, elements or ())} or len(elements or ()) == len(members[0]) > 2
    )


def build(
    sets: Sequence[Label],
    members: Sequence[Sequence[Label]],
    costs: Sequence[float | None] | None,
    elements: Sequence[Label] | None = None,
    *,
    are_pairs: bool = False,
) -> Draft:
    """Build from each set's elements, as a file lists them. `elements` may declare them all."""
    doubts: list[str] = []
    is_retyped = elements is None or are_pairs
    if elements is None and (whole := _universe(sets, members, costs, doubts)) is not None:
        elements = list(dict.fromkeys(members[whole]))
        kept = [index for index in range(len(sets)) if index != whole]
        sets, members = [sets[i] for i in kept], [members[i] for i in kept]
        costs = costs and [costs[i] for i in kept]
    if not are_pairs and are_set_vectors(members, elements):
        names = range(len(members[0])) if elements is None else elements
        if len(names) != len(members[0]):
            raise InstanceError(f"0/1 vectors of {len(members[0])} for {len(names)} elements")
        members = [[names[i] for i, bit in enumerate(bits) if bit in (1, "1")] for bits in members]
        elements, is_retyped = names, False
        doubts.append("each set is read as a 0/1 vector; in a list of elements, name none twice")
    elif elements is None and {"".join(map(str, held[:3])) for held in members} == {"01", "10"}:
        doubts.append("each set is read as the elements 0 and 1; write 0/1 vectors as a matrix")
    if costs and None in costs:
        raise InstanceError(f"set {quoted(sets[costs.index(None)])} has no cost")
    matrix, labels = incidence(members, elements)
    values = [cost for cost in costs or () if cost is not None]
    draft = Draft(matrix, values or None, sets, labels, doubts=doubts)
    if is_retyped:
        draft.retyped = ("elements",)
        draft.doubts += _odd_elements(labels)
    return draft


def _universe(
    sets: Sequence[Label],
    members: Sequence[Sequence[Label]],
    costs: Sequence[float | None] | None,
    doubts: list[str],
) -> int | None:
    """Find the entry that is no set: it is named like `U`, has no cost, and holds all the rest."""
    names = list(map(str, sets))
    heads_numbered = [re.fullmatch(r"\D+\d+", name) is None for name in names[:3]] == [1, 0, 0]
    for index, name in enumerate(names if len(names) > 1 else ()):
        stands_out = index == 0 and heads_numbered  # as `X` does above `S1` and `S2`
        is_named = _UNIVERSE.fullmatch(name) is not None
        if not (is_named or stands_out) or (costs and costs[index] is not None):
            continue
        extra = {element for covered in members for element in covered} - {*members[index]}
        is_sure = is_named and (
            len(name) > 1 or all(len(other) > 1 for other in names if other != name)
        )
        if extra and is_named and (len(name) > 1 or stands_out):
            raise InstanceError(f"the universe {name} lacks {listed(sorted(extra, key=str))}")
        if extra:
            continue
        is_a_letter = is_named and not is_sure and (index > 0 or "V" in names)
        if is_a_letter or (not is_named and len(name) > 1):
            doubts.append(f"{quoted(name)} is read as a set; name it `universe` if it is that")
            continue
        if not is_sure:
            doubts.append(f"{quoted(name)} is read as the universe; rename it if it is a set")
        return index
    return None


def _odd_elements(labels: Sequence[Label]) -> list[str]:
    """Name the elements that may be something else."""
    names = [label for label in labels if isinstance(label, str)]
    words = [name for name in names if not name.isdigit()]
    ranges = [name for name in words if re.fullmatch(r"\d+ ?(-|–|:|\.\.\.?|to) ?\d+", name)]
    bits = [name for name in names if len(name) == len(names[0]) > 2 and not name.strip("01")]
    is_bits = len(bits) == len(labels) and any(name[0] == "0" for name in bits)
    odd = {
        "leave a cell empty if it is padding": [w for w in words if not w or is_padding(w)],
        "write a range out": [w for w in words if w in ("...", "…")]
        + ranges * (len(ranges) == len(words) < len(labels)),
        "put spaces between the digits of a 0/1 vector": bits * is_bits,
        "close a name's brackets": [w for w in words if len(w) > 1 and depth(w)],
    }
    return [f"read as elements: {listed(found)}; {fix}" for fix, found in odd.items() if found]
