"""The agents of the preset `auto`."""

from collections.abc import Sequence

from bdoa.agents.environment import Layout
from bdoa.agents.policies.pretrained import pretrained_policy
from bdoa.agents.protocol import Selector
from bdoa.envs.observation import Observation
from bdoa.ids import RECORDS
from bdoa.search.improvers.swap import SWAPS

# The operators that take turns. Each list leaves out those that gain nothing on generated
# instances of its shape.
_ROTATION = ("bold-auction", "rebuild", "wide-search", "auction", "sell-off", "local-search")
_SMALL_COVER_ROTATION = (*_ROTATION[:2], "slow-dive", *_ROTATION[2:])
_DENSE_GRAPH_ROTATION = ("plateau", "wide-search")
# Thresholds on the features of `PlusV1Observer`. In a dense graph the cover holds over three
# quarters of the columns, and a column has over 18 rows. A dive that fixes one column at a time
# ends in time only on a cover of under 630 columns.
_DENSE_COVER_SHARE, _DENSE_COLUMN_SIZE = 0.75, 0.5
_SMALL_COVER_SIZE = 0.6
_STEPS_PER_TURN = 4  # every so many steps go to the rotation, whatever has gained
_IDLE_STEPS_PER_POLICY = 3  # while nothing gains, one in so many steps goes to the policy

# Where all costs are equal. An auction's first round on a cover of over 10,000 columns can take
# several steps, and is lost if another operator gains meanwhile.
_OPENING = ("bold-auction", "quick-swap", "swap")
_HUGE_COVER_SIZE, _MOST_WAITS = 1.0, 3
_FAVOURITES, _FAVOURITES_IF_HUGE = ("swap", "quick-swap"), ("auction", "quick-swap", "swap")
_STEPS_PER_TURN_BESIDE_SWAPS = 6
_IDLE_STEPS_OF_SWAPS = 4  # after so many steps without a gain, every other one is a turn


class _TakingTurns(Selector):
    """Knows each operator's last gain, and whose turn it is."""

    def forget(self) -> None:
        self._gains: dict[int, float] = {}
        self._steps = self._idle = self._turns = 0

    def update(
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        self._idle = 0 if any(self._gains.values()) else self._idle + 1
        self._gains[action] = reward

    def _leader(self) -> int:
        return max(self._gains, key=self._gains.__getitem__)

    def _features(self, observation: Observation) -> dict[str, float]:
        return dict(zip(self.feature_names, observation.tolist(), strict=True))

    def _next_turn(self, names: Sequence[str]) -> int:
        self._turns += 1
        return self.operator_names.index(names[(self._turns - 1) % len(names)])


class Restless(_TakingTurns):
    """Takes the operator whose last step gained most. Where none gained it asks the shipped policy,
    but two in three such steps, and every fourth of all, go to the operators in turn.

    The policy has learnt what pays in a fraction of a second, and would never try the rest. With
    other operators than v1's own there is no policy, and all take turns. `guide` names the policy.
    """

    def __init__(self, guide: str = "pretrained") -> None:
        self.guide = guide
        super().__init__()

    def attach(self, layout: Layout) -> None:
        super().attach(layout)
        usual = layout.record is RECORDS["BDOAPlus-v1"]
        self._policy = pretrained_policy(layout, self.guide) if usual else None

    def select(self, observation: Observation | None = None) -> int:
        assert observation is not None
        self._steps += 1
        if self._steps % _STEPS_PER_TURN:
            if any(self._gains.values()):
                return self._leader()
            if self._policy and self._idle % _IDLE_STEPS_PER_POLICY == 0:
                return self._policy.select(observation)
        if self._policy is None:
            self._turns += 1
            return (self._turns - 1) % self.n_actions
        return self._next_turn(_rotation(self._features(observation)))


class Swapper(_TakingTurns):
    """For an env with the `SWAPS`. After an opening, it takes the operator whose last step gained
    most, or else the swaps by turns, and on a huge cover `auction` too. The other operators get
    more steps once those stall.
    """

    def forget(self) -> None:
        super().forget()
        self._waits = self._tries = 0

    def select(self, observation: Observation | None = None) -> int:
        assert observation is not None
        features, gaining = self._features(observation), any(self._gains.values())
        is_huge = features["cover_size"] >= _HUGE_COVER_SIZE
        if self._steps == 1 and is_huge and not gaining and self._waits < _MOST_WAITS:
            self._waits += 1
            return self.operator_names.index(_OPENING[0])
        self._steps += 1
        if self._steps <= len(_OPENING):
            return self.operator_names.index(_OPENING[self._steps - 1])
        stalled = not gaining and self._idle >= _IDLE_STEPS_OF_SWAPS
        if self._steps % (2 if stalled else _STEPS_PER_TURN_BESIDE_SWAPS) == 0:
            return self._next_turn(_rotation(features))
        if gaining:
            return self._leader()
        self._tries += 1
        names = _FAVOURITES_IF_HUGE if is_huge else _FAVOURITES
        return self.operator_names.index(names[(self._tries - 1) % len(names)])


def default_agent(operators: object) -> Selector:
    has_swaps = isinstance(operators, list | tuple) and any(each is SWAPS[0] for each in operators)
    return Swapper() if has_swaps else Restless()


def _rotation(features: dict[str, float]) -> tuple[str, ...]:
    if (
        features["cover_share"] > _DENSE_COVER_SHARE
        and features["column_size"] > _DENSE_COLUMN_SIZE
    ):
        return _DENSE_GRAPH_ROTATION
    return _SMALL_COVER_ROTATION if features["cover_size"] < _SMALL_COVER_SIZE else _ROTATION
