"""Each id's record, with the search, the observer and the operators that it names."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bdoa.envs.observation import Observer
from bdoa.envs.observers.paper import DetailedObserver, PaperObserver, features_of
from bdoa.envs.observers.plus_v1 import PlusV1Observer
from bdoa.envs.parts import REPAIRS, SEARCHES, read_operator
from bdoa.ids import RECORDS, Record, record_with
from bdoa.problem.instance import Instance
from bdoa.problem.loading import as_covering
from bdoa.problem.protocol import Problem
from bdoa.search.loops.base import Loop
from bdoa.search.loops.paper import PaperSearch
from bdoa.search.loops.plus_v1 import PlusV1Search
from bdoa.search.repairs.action import Action, repair_of, schemes
from bdoa.search.repairs.protocol import check_made_for

# By a record's `loop` and `is_detailed`.
LOOPS: dict[tuple[str, bool], tuple[type[Loop], type[Observer], dict[str, Any]]] = {
    ("paper", False): (PaperSearch, PaperObserver, REPAIRS),
    ("paper", True): (PaperSearch, DetailedObserver, REPAIRS),
    ("plus-v1", False): (PlusV1Search, PlusV1Observer, SEARCHES),
}
_SCHEMES = {"schemes-40": 40, "schemes-80": 80}


@dataclass(frozen=True)
class Variant:
    record: Record
    search: type[Loop]
    observer: type[Observer]
    named_operators: dict[str, Any]

    def listed(self, operators: Sequence[Any] | None) -> Sequence[Any]:
        """Return the argument `operators` as a list, whose items may still be specs."""
        if isinstance(operators, str) and operators in _SCHEMES:
            return schemes(_SCHEMES[operators])
        record = record_with(operators) if isinstance(operators, str) else None
        if operators is None or (record and record.kind == self.record.kind):
            return (record or self.record).operators
        if not isinstance(operators, list | tuple):
            raise ValueError(
                'operators must be a list, "schemes-40", "schemes-80", or on BDOA-v0 "all", not '
                f"{operators!r}"
            )
        return operators

    def read_operators(self, operators: Sequence[Any] | None) -> tuple[Any, ...]:
        """Return the argument `operators` as objects."""
        read = [read_operator(each, self.named_operators) for each in self.listed(operators)]
        for operator in read:
            if isinstance(operator, Action) and self.record.loop != "paper":
                raise ValueError(f"on {self.record.env_id}, an action holds no binarization")
            if not self.search.accepts(operator):
                raise ValueError(
                    f"an operator needs a `repair` method, or on BDOAPlus-v1 an `improve` method, "
                    f"which {operator!r} lacks"
                )
        return tuple(read)

    def check_fit(self, operators: Sequence[Any], problem: Problem) -> None:
        """Refuse a problem that this loop or one of the operators is not for."""
        if self.record.loop != "paper":
            as_covering(problem, self.record.env_id)
        for operator in operators:
            check_made_for(repair_of(operator), problem)

    def features_for(self, examples: Sequence[Problem]) -> tuple[str, ...] | None:
        """Return the names of these problems' own features, or None for those of set covering."""
        if all(isinstance(each, Instance) for each in examples):
            return None
        return tuple(dict.fromkeys(name for each in examples for name in features_of(each)))


VARIANTS = {
    record.variant: Variant(record, *LOOPS[record.loop, record.is_detailed])
    for record in RECORDS.values()
}
