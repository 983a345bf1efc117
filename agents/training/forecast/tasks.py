"""The searches that a general forecast learns from: random problems, actions, moves and loops."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from bdoa.agents.training.forecast.pupil import EnvLoop, Loop
from bdoa.agents.training.forecast.stand_ins import Descent, Evolution, Quadratic, Stirred
from bdoa.envs.parts import METAHEURISTICS
from bdoa.envs.records import OURS
from bdoa.envs.sources import Playlist
from bdoa.ids import RECORDS
from bdoa.problem.instance import Instance
from bdoa.problem.knapsack import Knapsack
from bdoa.search import (
    DOA,
    Action,
    Displacing,
    Fractional,
    HardRows,
    Hybrid,
    Penalized,
    Regret,
    Stochastic,
    schemes,
)
from bdoa.search.knapsack import Duals, Exchange, Heavy, Pair, Ratio, Slack
from bdoa.search.knapsack.repairs import KNAPSACK_REPAIRS
from bdoa.search.repairs.action import FIRST

_Drawn = TypeVar("_Drawn")
_REPAIRS, _SCHEMES, _KNAPSACK = "BDOARepairs-v0", "BDOASchemes-v0", "BDOAKnapsack-v0"
KNOWN = (*OURS, *KNAPSACK_REPAIRS, FIRST)
FEATURES = ("cover_size", "items", "constraints", "tightness", "correlation")

# Each table says how often its entries are drawn. A task is an id at its defaults, a variation of
# an env, or a loop that has no env.
_KINDS = {_SCHEMES: 40, _REPAIRS: 14, _KNAPSACK: 18, "variation": 20, "loop": 8}
# The one-letter families are random matrices, in sizes of the OR-Library.
_COVERING = {"mixed-small": 60, "mixed": 10, "broad-small": 6, "broad": 2, "mixed-large": 1}
_COVERING |= dict.fromkeys((*"456abcd", "nre"), 3)
_PROBLEMS = {"covering": 6, "knapsack": 2, "quadratic": 2}
_ACTIONS = {"the id's": 35, "repairs": 40, "pairs": 20, "schemes": 5}
_MOVES = dict.fromkeys(METAHEURISTICS, 6) | {"doa": 70}
_POPULATIONS = {5: 1, 10: 7, 20: 1, 40: 1}
_SIZES, _BROODS = {1: 5, 10: 2, 30: 3}, {1: 6, 2: 1, 5: 1, 10: 1, 30: 1}
_ITERATIONS, _CANDIDATES = (24, 800), (150, 3000)
_MOST_REPAIRS = 12
# The shares of variations that show the costs alone, and that know no repair.
_HIDDEN, _NAMELESS, _NAMELESS_IF_HIDDEN = 0.3, 0.2, 0.8


def draw_task(rng: np.random.Generator) -> Loop:
    kind = _draw(_KINDS, rng)
    if kind in RECORDS:
        return EnvLoop(kind, Playlist(RECORDS[kind].instance).draw(rng), {}, capped=True)
    name = _draw(_PROBLEMS, rng)
    family = _draw(_COVERING, rng) if name == "covering" else name
    problem = Quadratic(rng) if name == "quadratic" else Playlist(f"gen-{family}").draw(rng)
    return _loop(problem, rng) if kind == "loop" else _variation(problem, rng)


def _variation(problem: Any, rng: np.random.Generator) -> EnvLoop:
    usual = _KNAPSACK if isinstance(problem, Knapsack) else _REPAIRS
    env_id = _SCHEMES if usual == _REPAIRS and rng.random() < 0.25 else usual
    move, kind = _draw(_MOVES, rng), _draw(_ACTIONS, rng)
    arguments: dict[str, Any] = {
        "population": _draw(_POPULATIONS, rng),
        "iterations": round(_spread(_ITERATIONS, rng)),
        "metaheuristic": DOA(rng.random(), rng.random()) if rng.random() < 0.05 else move,
    }
    if kind != "the id's" or isinstance(problem, Quadratic):
        arguments["operators"] = _actions(kind, problem, rng)
        arguments["accept"] = "equal" if rng.random() < 0.25 else "better"
    if kind == "schemes" or isinstance(problem, Quadratic):  # whose work is not counted
        arguments["iterations"] = min(arguments["iterations"], 150)
    hidden = rng.random() < _HIDDEN
    knows = rng.random() > (_NAMELESS_IF_HIDDEN if hidden else _NAMELESS)
    return EnvLoop(env_id, problem, arguments, hidden, knows, capped=True)


def _actions(kind: str, problem: Any, rng: np.random.Generator) -> list[Any]:
    repairs = _repairs(problem, rng)
    if kind == "schemes":
        every = schemes(80, repairs[0] if isinstance(problem, Quadratic) else FIRST)
        return [every[at] for at in rng.permutation(80)[: rng.choice([8, 16, 40])]]
    if kind == "pairs":
        keeps = rng.uniform(0.1, 0.97, rng.integers(2, 5)).tolist()
        chosen = rng.permutation(len(repairs))[: rng.integers(1, 5)]
        return [Action(repairs[at], keep=keep) for at in chosen for keep in keeps]
    return repairs


def _repairs(problem: Any, rng: np.random.Generator) -> list[Any]:
    """Return some of ours, and some with other constants. Rarely, one works unlike any of ours."""
    plain = rng.random() < 0.25
    ours = OURS[: 4 if plain else 8] if isinstance(problem, Instance) else KNAPSACK_REPAIRS
    share = 0.0 if isinstance(problem, Quadratic) else min(1.0, 1.2 * rng.random())
    repairs: list[Any] = [each for each in ours if rng.random() < share]
    others = rng.integers(max(0, 2 - len(repairs)), min(7, _MOST_REPAIRS - len(repairs)))
    repairs += [_other_repair(problem, plain, rng) for _ in range(others)]
    if rng.random() < (0.7 if isinstance(problem, Quadratic) else 0.06):
        repairs.append(_stirred(_other_repair(problem, plain, rng), rng, rng.choice([1, 1, 3])))
    return repairs


def _other_repair(problem: Any, plain: bool, rng: np.random.Generator) -> Any:
    """Return a repair with random constants, from nearly fixed picks to very poor ones."""
    noise, lean, third = rng.random() ** 2, 4 * rng.random() ** 3, rng.random()
    if isinstance(problem, Quadratic):
        return Descent(round(_spread((1, 25), rng)) - 1, 1 - 0.9 * noise)
    if isinstance(problem, Knapsack):
        noise, width = noise**2, round(2 * 20**third)
        kinds: Any = Ratio(noise), Duals(noise), Heavy(noise, 0.5 + third)
        kinds += Slack(noise, width), Exchange(noise, width), Pair(noise, width)
    else:
        kinds = Penalized(3 * third**2), Stochastic(round(2 * 15 ** (third**2)))
        kinds += Hybrid(third, 4 * noise), Fractional(noise, lean), Regret(noise, lean)
        kinds += HardRows(noise, lean, third**3), Displacing(noise, lean, math.sqrt(third))
    return kinds[rng.integers(3 if plain else len(kinds))]


def _stirred(inner: Any, rng: np.random.Generator, tries: int = 1) -> Stirred:
    if isinstance(inner, HardRows):  # which would need a memory
        inner = Regret(inner.noise, inner.lean)
    added = rng.choice([0, 1, 1] if isinstance(inner, Descent) else [0, 0, 0.3])
    return Stirred(inner, _spread((0.01, 0.6), rng), added, tries)


def _loop(problem: Any, rng: np.random.Generator) -> Evolution:
    """Its actions differ in their repair, in how much they change, or in both."""
    size, brood = _draw(_SIZES, rng), _draw(_BROODS, rng)
    repairs = [_other_repair(problem, rng.random() < 0.6, rng) for _ in range(rng.integers(1, 5))]
    actions = [
        (_stirred(repairs[at % len(repairs)], rng), size > 1 and rng.random() < 0.5)
        for at in range(rng.integers(2, _MOST_REPAIRS + 1))
    ]
    steps = max(_ITERATIONS[0], round(_spread(_CANDIDATES, rng) / brood))
    heat = _spread((0.05, 1), rng) * (size == 1 and rng.random() < 0.6)
    return Evolution(problem, actions, size, brood, steps, heat)


def _draw(weights: Mapping[_Drawn, int], rng: np.random.Generator) -> _Drawn:
    shares = np.divide([*weights.values()], sum(weights.values()))
    return [*weights][rng.choice(len(shares), p=shares)]


def _spread(ends: tuple[float, float], rng: np.random.Generator) -> float:
    return math.exp(rng.uniform(*np.log(ends)))
