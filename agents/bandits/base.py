"""What the bandits share: credit assignment and running statistics."""

import copy
import math
import warnings
from abc import abstractmethod
from functools import cached_property
from typing import Any

from bdoa.agents.bandits.credit import CREDITS, Credit, UnknownWork, raw
from bdoa.agents.bandits.reports import WINDOW, Baseline, Choices
from bdoa.agents.protocol import Selector
from bdoa.checks import check_choice, check_range
from bdoa.user.classes import is_ours

# By option: the ends of a range, or a list of choices. `bdoa tune` searches it.
SearchSpace = dict[str, tuple[float, float] | list[Any]]


class Bandit(Selector):
    """A selection scheme that learns from credits. Subclasses write `select` and `learn`.

    Args:
        n_actions, seed: as for `Selector`.
        credit: the number that a step earns: `raw`, `extreme`, `success` or `per-work`
            (docs/agents.md), or a function of the action, its improvement, its success and its
            work.
    """

    _reads_sign = False  # and not the size of a credit

    def __init__(
        self, n_actions: int | None = None, *, credit: str | Credit = "raw", seed: int | None = None
    ) -> None:
        if not callable(credit):
            check_choice("credit", credit, CREDITS)
            credit = CREDITS[credit]
        self.credit = credit
        super().__init__(n_actions, seed)

    @abstractmethod
    def learn(self, action: int, credit: float) -> None:
        """Take in one use of `action`, which earned `credit`."""

    def forget(self) -> None:
        # A subclass's `__init__` may not have called ours.
        self._credit = copy.deepcopy(getattr(self, "credit", raw))
        for name in ("_choices", "_baseline"):
            vars(self).pop(name, None)

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        if not math.isfinite(reward):
            raise ValueError(f"reward must be finite, not {reward!r}")
        action, reward = self._checked(action), float(reward)
        is_reported = self._course and isinstance(work, UnknownWork)  # and so surely a gain
        if not is_reported and (baseline := self._baseline) and is_ours(self._credit):
            if baseline.finds_levels(reward):
                self._meet_levels(baseline, reward, by_hand=success is None)
            reward = baseline.gain(reward)
        share = float(reward > 0) if success is None else success
        self.learn(action, self._credit(action, reward, share, work))

    def search_space(self) -> SearchSpace:
        """Return the options that `bdoa tune` searches, with their ranges or choices."""
        return {"credit": list(CREDITS)}

    # Made on first use, since a subclass's `forget` may not call ours.
    @cached_property
    def _choices(self) -> Choices:
        return Choices()

    @cached_property
    def _baseline(self) -> Baseline | None:
        """A scheme of a user's gets none, as its tables could not drop the rewards' scale."""
        schemes = (kind for kind in type(self).__mro__ if issubclass(kind, Bandit))
        return Baseline(self._reads_sign) if sum(map(is_ours, schemes)) > 1 else None

    def _meet_levels(self, baseline: Baseline, reward: float, by_hand: bool) -> None:
        if reward <= 0 or self._layout is None:
            baseline.applies, self._credit = True, copy.deepcopy(getattr(self, "credit", raw))
            self._drop_scale()
        elif by_hand:  # they may be the env's own, whose results must stay
            warnings.warn(
                f"{type(self).__name__} is bound to an env, and so needs a reward of 0 for a step "
                f"that gains nothing, but it got {WINDOW} positive ones in a row. To learn from a "
                "profit, make it with n_actions and do not bind it",
                stacklevel=4,
            )

    def _drop_scale(self) -> None:
        """Forget what holds only for rewards that were not measured from a baseline."""

    def _weighted_action(self, weights: list[float]) -> int:
        return self.rng.choices(range(self._count()), weights)[0]

    def _epsilon_greedy_action(self, values: list[float], epsilon: float) -> int:
        return self._random_action() if self.rng.random() < epsilon else self._best_action(values)


def with_floor(weights: list[float], exploration: float) -> list[float]:
    """Return chances in proportion to the weights, but for a share that is spread evenly."""
    total, count = sum(weights), len(weights)
    shares = (weight / total if total else 1 / count for weight in weights)
    return [exploration / count + (1 - exploration) * share for share in shares]


class CreditSums:
    """Counts and sums of credits per action, all multiplied by `discount` at each step.

    Credits are stored in units of the first that is not zero. Scaling them all by one factor then
    changes nothing, not even the rounding that decides a tie.
    """

    def __init__(self, n_actions: int, discount: float = 1.0) -> None:
        self.counts = [0.0] * n_actions
        self.sums = [0.0] * n_actions
        self.total = self.mean = 0.0
        self._discount = check_range("discount", discount, 0, 1)
        self._unit = self._squares = 0.0

    def add(self, action: int, credit: float) -> float:
        """Record a credit, and return it as stored."""
        if credit:
            self._unit = self._unit or abs(credit)
            credit /= self._unit
        if (discount := self._discount) < 1:
            self.counts = [count * discount for count in self.counts]
            self.sums = [each * discount for each in self.sums]
        self.counts[action] += 1
        self.sums[action] += credit
        self.total = self.total * discount + 1
        surprise = credit - self.mean
        self.mean += surprise / self.total
        self._squares = self._squares * discount + surprise * (credit - self.mean)
        return credit

    @property
    def deviation(self) -> float:
        """The standard deviation of all credits, or 1 while they are all equal."""
        return math.sqrt(self._squares / self.total) if self._squares > 1e-300 else 1.0


class AveragingBandit(Bandit):
    """A scheme that chooses from a `CreditSums`, with its uncertainty weighted by `exploration`."""

    def __init__(
        self,
        n_actions: int | None = None,
        exploration: float = 1.0,
        *,
        discount: float = 1.0,
        credit: str | Credit = "raw",
        seed: int | None = None,
    ) -> None:
        self.exploration = check_range("exploration", exploration, 0)
        self.discount = discount
        super().__init__(n_actions, credit=credit, seed=seed)

    def forget(self) -> None:
        super().forget()
        self._drop_scale()

    def learn(self, action: int, credit: float) -> None:
        self._credits.add(action, credit)

    def _drop_scale(self) -> None:
        self._credits = CreditSums(self.n_actions, self.discount)

    def search_space(self) -> SearchSpace:
        own: SearchSpace = {"discount": (0.5, 0.999)} if self.discount < 1 else {}
        return {"exploration": (0.003, 30.0), **own, **super().search_space()}
