"""What differs between the registered ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bdoa.checks import check_choice
from bdoa.envs.observation import Observer
from bdoa.envs.plus_observation import PlusObserver
from bdoa.search.loop import Search
from bdoa.search.operators import PAPER_OPERATORS, name_of
from bdoa.search.plus.loop import PlusSearch
from bdoa.search.plus.operators import PLUS_OPERATORS


@dataclass(frozen=True)
class Variant:
    search: type[Search]
    observer: type[Observer]
    operators: tuple[Any, ...]
    population: int
    iterations: int | None

    def resolve_operators(self, operators: Sequence[Any] | None) -> tuple[Any, ...]:
        """Return the operators as objects. A name stands for one of the variant's own."""
        if operators is None:
            return self.operators
        if not isinstance(operators, list | tuple):
            raise ValueError(f"operators must be a list, not {operators!r}")
        own = {name_of(operator): operator for operator in self.operators}
        for operator in operators:
            if isinstance(operator, str):
                check_choice("an operator's name", operator, own)
            elif not self.search.accepts(operator):
                raise ValueError(f"an operator needs a `repair` method, which {operator!r} lacks")
        return tuple(own[each] if isinstance(each, str) else each for each in operators)


VARIANTS = {
    "paper": Variant(Search, Observer, PAPER_OPERATORS, population=40, iterations=600),
    "plus": Variant(PlusSearch, PlusObserver, PLUS_OPERATORS, population=20, iterations=None),
}
