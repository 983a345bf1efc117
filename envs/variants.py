"""What differs between the registered ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bdoa.checks import check_choice
from bdoa.envs.observation import Observer
from bdoa.envs.plus_observation import PlusObserver
from bdoa.envs.sliced_observation import SlicedObserver
from bdoa.search.loop import BaseSearch, Search
from bdoa.search.operators import PAPER_OPERATORS, name_of
from bdoa.search.plus.loop import PlusSearch
from bdoa.search.plus.operators import PLUS_OPERATORS
from bdoa.search.sliced.loop import SlicedSearch
from bdoa.search.sliced.operators import SLICED_OPERATORS


@dataclass(frozen=True)
class Variant:
    search: type[BaseSearch]
    observer: type[Observer] | type[SlicedObserver]
    operators: tuple[Any, ...]
    population: int
    iterations: int | None
    instance: str = "gen-4-0"
    reward: str = "absolute"
    whole: float = 1.0  # what the relative rewards pay for all of the first cost

    def resolve_operators(self, operators: Sequence[Any] | None) -> tuple[Any, ...]:
        """Return the operators as objects. A name stands for one of the variant's own."""
        if operators is None:
            return self.operators
        if not isinstance(operators, list | tuple):
            raise ValueError(f"operators must be a list, not {operators!r}")
        own = {name_of(operator): operator for operator in (*PAPER_OPERATORS, *self.operators)}
        for operator in operators:
            if isinstance(operator, str):
                check_choice("an operator's name", operator, own)
            elif not self.search.accepts(operator):
                raise ValueError(
                    f"an operator needs a `repair` method, or on BDOAPlus-v1 an `improve` method, "
                    f"which {operator!r} lacks"
                )
        return tuple(own[each] if isinstance(each, str) else each for each in operators)


VARIANTS = {
    "paper": Variant(Search, Observer, PAPER_OPERATORS, population=40, iterations=600),
    "plus": Variant(PlusSearch, PlusObserver, PLUS_OPERATORS, population=20, iterations=None),
    "plus-v1": Variant(
        SlicedSearch,
        SlicedObserver,
        SLICED_OPERATORS,
        population=20,
        iterations=None,
        instance="gen-mixed",
        reward="anytime",
        whole=100.0,
    ),
}
