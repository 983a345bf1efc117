"""An action that holds a binarization beside its repair."""

from dataclasses import dataclass
from typing import Any

from bdoa.checks import check_choice
from bdoa.search.repairs.protocol import name_of
from bdoa.search.swarm.binarization import RULES, TRANSFERS, Binarization, Transfer

FIRST = "first"


@dataclass(frozen=True)
class Action:
    """One of an env's `operators`: it binarizes the moved positions in its own way, and repairs.

    Args:
        repair: a `RepairOperator` or its spec. "first" is `greedy` on set covering, `ratio` on a
            knapsack, and else None. With None, an infeasible candidate leaves its individual as
            it was.
        transfer: `S1` to `S4`, `V1` to `V4`, `X1` to `X4`, `Z1` to `Z4`, or a function from an
            array of positions to their chances. By default it is the env's.
        rule: `ELIT`, `STD`, `COM`, `STATIC` or `ROULETTE`. By default it is the env's.
        keep: scales the chances so that the position 1 has this one.
    """

    repair: Any = None
    transfer: Transfer | None = None
    rule: str | None = None
    keep: float | None = None

    def __post_init__(self) -> None:
        self.binarization(Binarization())  # which checks the other arguments
        if isinstance(self.repair, Action):
            raise ValueError("an Action holds a repair, and not another Action")

    @property
    def name(self) -> str:
        """Such as `regret@0.15` or `greedy-V4-COM`. The first repair and None go unnamed."""
        is_named = self.repair is not None and not is_first(self.repair)
        parts = filter(lambda part: part is not None, (self.transfer, self.rule))
        name = "-".join([name_of(self.repair)] * is_named + [*map(_word_for, parts)])
        return (name or str(self.repair).lower()) + (
            "" if self.keep is None else f"@{float(self.keep):g}"
        )

    def binarization(self, usual: Binarization) -> Binarization:
        """Return its binarization, where `usual` is the env's."""
        transfer = usual.transfer if self.transfer is None else self.transfer
        return Binarization(transfer, usual.rule if self.rule is None else self.rule, self.keep)


def schemes(count: int, repair: Any = FIRST) -> list[Action]:
    """Return the 40 or 80 binarization schemes of the paper's authors, each with this `repair`.

    `count` is 40 for the S and V functions with all five rules, or 80 for the X and Z ones too.
    """
    check_choice("count", str(count), ("40", "80"))
    return [Action(repair, each, rule) for each in TRANSFERS for rule in RULES][: int(count)]


def is_first(repair: object) -> bool:
    return isinstance(repair, str) and repair == FIRST


def repair_of(operator: Any) -> Any:
    return operator.repair if isinstance(operator, Action) else operator


def parts_of(*operators: Any) -> list[Any]:
    """Return the objects that these are or hold, any of which may be a user's."""
    held = ((e.repair, e.transfer) if isinstance(e, Action) else (e,) for e in operators)
    return [part for parts in held for part in parts if not isinstance(part, str | None)]


def _word_for(part: Any) -> str:
    word = part if isinstance(part, str) else getattr(part, "__name__", name_of(part))
    return str(word).strip("<>")  # of a lambda
