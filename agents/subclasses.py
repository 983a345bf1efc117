"""Calls the methods of a user's `Selector` as they are written, or says what to write."""

import inspect
import random
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bdoa.checks import check_count
from bdoa.envs.observation import Observation
from bdoa.user.classes import is_ours

READ_EARLY = "_read_n_actions_early"  # an attribute of a selector that did so before it met an env


class Methods(NamedTuple):
    observes: bool  # whether `select` takes the observation
    extras: tuple[str, ...]  # those of `success` and `work` that `update` takes


def ask(selector: Any, observation: Observation) -> int:
    observes = check_methods(type(selector)).observes
    action: int = selector.select(observation) if observes else selector.select()
    return action


def tell(selector: Any, action: int, reward: float, success: float | None, work: float) -> None:
    """Call `update` with as much as it takes."""
    known, extras = {"success": success, "work": work}, check_methods(type(selector)).extras
    selector.update(action, reward, **{name: known[name] for name in extras})


def seed_stream(selector: Any, seed: int | None) -> None:
    """Seed `rng`, which a subclass may have replaced by one of NumPy's or torch's."""
    if seed is not None:
        check_count("seed", seed, 0)
        if isinstance(selector.rng, np.random.Generator):
            selector.rng = np.random.default_rng(seed)
        elif isinstance(selector.rng, random.Random | np.random.RandomState):
            selector.rng.seed(int(seed))
        elif hasattr(selector.rng, "manual_seed"):
            selector.rng.manual_seed(int(seed))


def check_methods(kind: Any) -> Methods:
    return _read_methods(kind.__name__, kind.select, kind.update, kind.reset)


@contextmanager
def explaining_early_tables(selector: Any) -> Iterator[None]:
    """Say what to write if an episode may have met a table that `__init__` made of no actions."""
    kind = type(selector)
    remakes_tables = not all(map(is_ours, (kind.forget, kind.attach, kind.reset)))
    if is_ours(kind) or remakes_tables or not vars(selector).get(READ_EARLY):
        yield
        return
    advice = (
        f"{kind.__name__}.__init__ reads n_actions, which is 0 until the agent meets an env: make "
        "its tables in `def forget(self):`, which runs before each episode"
    )
    try:
        yield
    except (LookupError, ValueError, ArithmeticError, RuntimeError) as error:
        raise ValueError(f"{advice} ({type(error).__name__}: {error})") from error
    warnings.warn(advice, stacklevel=5)


@lru_cache(maxsize=256)
def _read_methods(
    name: str, select: Callable[..., Any], update: Callable[..., Any], reset: Callable[..., Any]
) -> Methods:
    if not (_takes(select, 1) or _takes(select, 0)):
        raise ValueError(f"write {name}.select as `def select(self, observation=None):`")
    if not _takes(reset, 1):
        raise ValueError(
            f"{name}.reset must take a seed. To clear the agent's state before each episode, write "
            "`def forget(self):` in its place"
        )
    for extras in (("success", "work"), ("success",), ("work",), ()):
        if _takes(update, 2, *extras):
            return Methods(_takes(select, 1), extras)
    raise ValueError(
        f"write {name}.update as `def update(self, action, reward):`, if you like with `success` "
        "and `work` after them. Keep the observation from `select`, if it needs one"
    )


def _takes(method: Callable[..., Any], count: int, *keywords: str) -> bool:
    """Tell whether a method can be called with so many arguments after `self`, and these names."""
    try:
        inspect.signature(method).bind(*[None] * (count + 1), **dict.fromkeys(keywords))
    except TypeError:
        return False
    return True
