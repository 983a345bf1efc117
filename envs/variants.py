"""Each id's record, with the search, the observer and the operators that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bdoa.checks import check_choice
from bdoa.envs.observation import Observer
from bdoa.envs.observers.paper import PaperObserver
from bdoa.envs.observers.plus_v1 import PlusV1Observer
from bdoa.ids import RECORDS, Record
from bdoa.search.loops.base import Loop
from bdoa.search.loops.paper import GUIDED_REPAIRS, PAPER_OPERATORS, PaperSearch
from bdoa.search.loops.plus_v1 import PLUS_V1_OPERATORS, PlusV1Search
from bdoa.search.repairs.protocol import name_of


def _named(*own: object) -> dict[str, Any]:
    return {name_of(each): each for each in (*PAPER_OPERATORS, *GUIDED_REPAIRS, *own)}


LOOPS: dict[str, tuple[type[Loop], type[Observer], dict[str, Any]]] = {
    "paper": (PaperSearch, PaperObserver, _named()),
    "plus-v1": (PlusV1Search, PlusV1Observer, _named(*PLUS_V1_OPERATORS)),
}


@dataclass(frozen=True)
class Variant:
    record: Record
    search: type[Loop]
    observer: type[Observer]
    named_operators: dict[str, Any]

    @property
    def operators(self) -> tuple[Any, ...]:
        return self.resolve_operators(self.record.operators)

    def resolve_operators(self, operators: Sequence[Any] | None) -> tuple[Any, ...]:
        """Return the operators as objects."""
        lists = {each.shorthand: each.operators for each in self.record.base.family}
        lists[None] = self.record.operators
        if operators is None or isinstance(operators, str):
            operators = lists.get(operators, operators)
        if not isinstance(operators, list | tuple):
            raise ValueError(f'operators must be a list, or on BDOA-v0 "all", not {operators!r}')
        own = self.named_operators
        for operator in operators:
            if isinstance(operator, str):
                check_choice("an operator's name", operator, own)
            elif not self.search.accepts(operator):
                raise ValueError(
                    f"an operator needs a `repair` method, or on BDOAPlus-v1 an `improve` method, "
                    f"which {operator!r} lacks"
                )
        return tuple(own[each] if isinstance(each, str) else each for each in operators)


VARIANTS = {record.variant: Variant(record, *LOOPS[record.loop]) for record in RECORDS.values()}
