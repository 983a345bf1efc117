"""Each id's record, with the search, the observer and the operators that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bdoa.envs.observation import Observer
from bdoa.envs.observers.paper import PaperObserver
from bdoa.envs.observers.plus_v1 import PlusV1Observer
from bdoa.envs.parts import REPAIRS, SEARCHES, read_part
from bdoa.ids import RECORDS, Record, record_with
from bdoa.search.loops.base import Loop
from bdoa.search.loops.paper import PaperSearch
from bdoa.search.loops.plus_v1 import PlusV1Search

LOOPS: dict[str, tuple[type[Loop], type[Observer], dict[str, Any]]] = {
    "paper": (PaperSearch, PaperObserver, REPAIRS),
    "plus-v1": (PlusV1Search, PlusV1Observer, SEARCHES),
}


@dataclass(frozen=True)
class Variant:
    record: Record
    search: type[Loop]
    observer: type[Observer]
    named_operators: dict[str, Any]

    def listed(self, operators: Sequence[Any] | None) -> Sequence[Any]:
        """Return the argument `operators` as a list, whose items may still be specs."""
        record = record_with(operators) if isinstance(operators, str) else None
        if operators is None or (record and record.loop == self.record.loop):
            return (record or self.record).operators
        if not isinstance(operators, list | tuple):
            raise ValueError(f'operators must be a list, or on BDOA-v0 "all", not {operators!r}')
        return operators

    def read_operators(self, operators: Sequence[Any] | None) -> tuple[Any, ...]:
        """Return the argument `operators` as objects."""
        read = [
            read_part("operator", each, self.named_operators) for each in self.listed(operators)
        ]
        for operator in read:
            if not self.search.accepts(operator):
                raise ValueError(
                    f"an operator needs a `repair` method, or on BDOAPlus-v1 an `improve` method, "
                    f"which {operator!r} lacks"
                )
        return tuple(read)


VARIANTS = {record.variant: Variant(record, *LOOPS[record.loop]) for record in RECORDS.values()}
