"""The protocol that every agent meets, and the base class of the package's own."""

import copy
import inspect
import random
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import wraps
from typing import Any, Protocol, Self, cast, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from bdoa.agents.bandits.credit import UnknownWork
from bdoa.agents.course import Course, Report
from bdoa.agents.environment import Layout
from bdoa.agents.subclasses import READ_EARLY, ask, check_methods, seed_stream, tell
from bdoa.arrays import Ints
from bdoa.checks import check_count
from bdoa.envs.observation import Observation
from bdoa.user.classes import is_ours

_Names = tuple[str, ...]


@runtime_checkable
class Agent(Protocol):
    """Anything with SB3's `predict`, so SB3's models are agents and its tools take ours."""

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Any, Any]:
        """Return the action for `observation`, which may be a batch, and the next `state`.

        `state` is a recurrent policy's memory, `episode_start` marks the envs that were just reset,
        and `deterministic` asks for the likeliest action.
        """
        ...


class _Default:
    """What a selector's attribute is until it is assigned. The class has no such attribute, which a
    dataclass would take for the default of its field."""

    def __init__(self, value: Callable[[Any], object]) -> None:
        self._value = value

    def __get__(self, selector: object, owner: type) -> Any:
        if selector is None:
            raise AttributeError("only a selector has this, and not its class")
        return self._value(selector)


def _no_actions_yet(selector: object) -> int:
    vars(selector)[READ_EARLY] = True
    return 0


class Selector(ABC):
    """An agent written as `select` and `update`, from which it gets its `predict`.

    Keep its options in `__init__`, and make its tables in `forget`, which runs before each episode.
    By then it knows `n_actions`, `operator_names` and `feature_names`.

    Without `n_actions`, it takes the number of actions from each env that it meets. `seed` fixes
    `rng`, the stream that it draws from.

    In a loop of your own, give `n_actions`. Call `start`, and then `select` and `report` in turn.
    """

    operator_names = cast(_Names, _Default(lambda self: getattr(self._layout, "actions", ())))
    feature_names = cast(_Names, _Default(lambda self: getattr(self._layout, "features", ())))
    n_actions = cast(int, _Default(_no_actions_yet))
    # These serve a subclass whose `__init__` does not call ours.
    rng = cast(random.Random, _Default(lambda self: vars(self).setdefault("rng", random.Random())))
    _given_actions = 0
    _layout: Layout | None = None
    _bound = False
    _twins: "tuple[Selector, ...]" = ()
    _seen: list[float] | None = None
    _last_choice = 0
    _course: Course | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        """Keep `predict` from learning again, from the next observation, what `update` was told."""
        super().__init_subclass__(**options)
        if inspect.isfunction(own := vars(cls).get("update")):

            @wraps(own)
            def update(self: Selector, /, *arguments: Any, **extras: Any) -> Any:
                self._seen = None
                return own(self, *arguments, **extras)

            cast(Any, cls).update = update

    def __init__(self, n_actions: int | None = None, seed: int | None = None) -> None:
        if n_actions is not None:
            self.n_actions = self._given_actions = check_count("n_actions", n_actions, 1)
        self.rng = random.Random()
        seed_stream(self, seed)
        try:
            self.reset(seed)
        except Exception as error:
            if n_actions is None and not is_ours(type(self)):
                return  # `forget` may lack what it needs. It runs again when there is an env.
            check_methods(type(self))
            if isinstance(error, AttributeError) and error.obj is self:
                raise ValueError(
                    f"{type(self).__name__}.forget needs `{error.name}`: set it first, and call "
                    "super().__init__(...) last"
                ) from None
            raise

    @property
    def __info_key__(self) -> str | None:
        """The entry of `info` that `run_episode` gives to `select`, in the observation's place."""
        return None

    @abstractmethod
    def select(self, observation: Observation | None = None) -> int:
        """Return the next action. `observation` is the env's, or None outside an env."""

    def update(  # noqa: B027 (an agent need not learn)
        self, action: int, reward: float, *, success: float | None = None, work: float = 1.0
    ) -> None:
        """Learn from a step with `action`.

        `reward` is the drop of the best cost, `success` the share of candidates that improved, and
        `work` what the step took.
        """

    def start(self, costs: ArrayLike) -> None:
        """Begin a search of your own afresh. `costs` are those of its first solutions.

        Lower is better, so pass minus a profit. An infeasible solution costs `math.inf`.
        """
        course = Course(costs)
        self.reset(None)
        self._course = course

    def report(self, action: int, costs: ArrayLike) -> None:
        """Learn from the `costs` of the candidates that `action` made, be they one or many."""
        if self._course is None:
            raise ValueError("call start with the costs of the first solutions before any report")
        action = self._checked(action) if self.n_actions else action  # a control needs no count
        self._learn_from(action, self._course.add(costs))

    def forget(self) -> None:  # noqa: B027
        """Set what is learnt within an episode to its starting value."""

    def attach(self, layout: Layout) -> None:
        """Adapt to an env's operators and features, which `layout` names, or raise `ValueError`."""
        if not (count := len(layout.actions)):
            raise ValueError(f"{type(self).__name__} needs an action space Discrete(n), from 0")
        if self._given_actions not in (0, count):
            raise ValueError(f"the agent has {self._given_actions} actions, the env {count}")
        self.n_actions = count

    def bind(self, env: Any) -> Self:
        """Prepare for `env`, which may be a vector env, and start afresh."""
        self._use(Layout.of(env))
        self._bound = True
        return self

    def reset(self, seed: int | None = None) -> None:
        """Start afresh. Without a `seed`, the random stream goes on."""
        seed_stream(self, seed)
        self._twins, self._seen, self._course = (), None, None
        read_early = vars(self).get(READ_EARLY)
        self.forget()
        vars(self)[READ_EARLY] = read_early  # `forget` may read it, since it runs again

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        """Learn from the step that each observation reports, then choose.

        Each env of a batched `observation` has its own learner, which `episode_start` resets.
        `state` is passed through. `deterministic` is ignored: a bandit that stopped exploring would
        be another algorithm.
        """
        given = np.asarray(observation)
        rows = np.atleast_2d(given)
        layout = self._layout
        if layout is None or not (self._bound or len(layout.features) == rows.shape[1]):
            self._use(layout := Layout.infer(rows[0], self._given_actions or None))
        while len(self._twins) < len(rows) - 1:
            self._twins += (self._twin(),)
        starts = np.zeros(len(rows), bool)
        starts[:] = False if episode_start is None else episode_start  # quicker than broadcast_to
        learners = zip([self, *self._twins], rows, starts, strict=False)
        actions = [each._follow(layout, row, start) for each, row, start in learners]  # noqa: SLF001
        return np.array(actions).reshape(given.shape[:-1]), state

    def _follow(self, layout: Layout, observation: Observation, start: bool) -> int:
        features = observation.tolist()
        step = layout.last_step(features, self._seen)
        if start or step is None:
            self.forget()
        elif self._seen not in (None, features):
            # An observation shows the operator that ran, and not an action of a wrapper's own.
            action = step.action if layout.actions == layout.operators else self._last_choice
            tell(self, action, step.improvement, step.success, UnknownWork(1))
        self._last_choice = ask(self, observation)
        self._seen = features  # only now, since a user's `select` may call `update`
        return self._last_choice

    def _learn_from(self, action: int, report: Report) -> None:
        tell(self, action, report.gain, report.success, UnknownWork(1))

    def _checked(self, action: int) -> int:
        if action not in range(self._count()):
            raise ValueError(f"action must be in 0..{self.n_actions - 1}, not {action!r}")
        return int(action)

    def _use(self, layout: Layout) -> None:
        self.attach(layout)
        self._layout = layout
        self.reset()

    def _twin(self) -> Self:
        twin = copy.deepcopy(self, {id(self._twins): ()})
        twin.reset(self.rng.getrandbits(63))
        return twin

    def _random_action(self) -> int:
        return int(self.rng.random() * self._count())

    def _best_action(self, scores: list[float]) -> int:
        """Return the action of the highest score, breaking ties at random."""
        self._count()
        top = max(scores)
        if scores.count(top) == 1:
            return scores.index(top)
        tied = [action for action, score in enumerate(scores) if score == top]
        return tied[int(self.rng.random() * len(tied))]

    def _count(self) -> int:
        if not self.n_actions:
            raise ValueError("the agent has met no env: give n_actions, or call bind(env)")
        return self.n_actions
