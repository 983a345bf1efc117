"""The test of `forecast` in loops that are not ours. It is run once, and every block is reported.

Four blocks pair the problems and loops of unseen_problems.py, and the fifth is the example of ALNS.
In each, a static schedule and UCB are tuned on other instances, and so are the schemes of ALNS.
`forecast` plays as shipped, and after `bdoa train` at its defaults on that loop. The best control
is picked on the test itself, which favours it. In each of the first four blocks, the aims are:

- as shipped, at most 0.8 of the paper's ε-greedy, and 0.95 of UCB at its defaults;
- after the training, at most level with the best control.

It runs only the blocks that its file of values lacks.

Usage: python docs/protocol/forecast_loops.py
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from result_files import DOCS, STORES, best_control, publish
from unseen_problems import Annealing, Clauses, Facilities, Genetic

from bdoa.agents import UCB, Cycle, EpsilonGreedy, Fixed, Forecast, Mixture, Stay, Uniform
from bdoa.agents.training import TrainingConfig, train
from bdoa.experiments.study.verdict import ratios_to
from bdoa.files import atomic_path
from bdoa.measures import primal_integral
from bdoa.terminal import progress_bar

VALUES = DOCS / "results" / "learning-forecast-loops-values.csv.xz"
Learner = Callable[..., Any]
FIRST_TEST_SEED = 1_000_000  # the tuning's count from 0


class Scheme(NamedTuple):
    """One of those of `alns.select`, with its arguments before the numbers of operators."""

    name: str
    arguments: tuple[Any, ...] = ()


def tours(learner: Learner | Scheme, seed: int) -> Any:
    sys.path.append(str(DOCS.parent / "examples"))
    example = import_module("with_alns")
    sys.path.pop()
    if isinstance(learner, Scheme):
        kind = getattr(import_module("alns.select"), learner.name)
        scheme = kind(*learner.arguments, len(example.DESTROYS), len(example.REPAIRS))
        result = example.solve(lambda _: scheme, seed)
    else:
        result = example.search(learner, seed)
    if sorted(result.best_state.order) != list(range(example.CITIES)):
        raise RuntimeError("the best tour does not visit each city once")
    return np.minimum.accumulate(result.statistics.objectives)


class Block(NamedTuple):
    """`race` has the instances of each round of a tuning, after which a third goes on."""

    search: Callable[[Any, int], Any]
    n_actions: int
    instances: int = 300
    race: tuple[int, ...] = (16, 48, 144)


BLOCKS = {
    "facilities, annealing": Block(Annealing(Facilities), 7),
    "facilities, genetic": Block(Genetic(Facilities), 7),
    "MAX-SAT, annealing": Block(Annealing(Clauses), 7),
    "MAX-SAT, genetic": Block(Genetic(Clauses), 7),
    "tours, ALNS": Block(tours, 12, 150, (8, 24, 72)),
}


def control(kind: Learner, plan: Any, n_actions: int, seed: int) -> Any:
    (agent := kind(plan)).reset(seed)
    return agent


def integrals(block: Block, agents: dict[str, Any], seeds: Sequence[int]) -> pd.DataFrame:
    """Gaps are to the least cost that any of these agents finds."""
    rows = []
    with Parallel(-1) as pool, progress_bar(f"{len(agents)} agents", 0, len(seeds)) as move:
        for seed in seeds:
            curves = pool(delayed(block.search)(each, seed) for each in agents.values())
            least, steps = min(curve[-1] for curve in curves), len(curves[0]) - 1
            progress = (np.arange(steps + 1) / steps).tolist()
            rows.append([primal_integral(progress, each, least, 1 / steps) for each in curves])
            move(len(rows))
    return pd.DataFrame(rows, pd.Index(seeds, name="Instance"), [*agents])


def winner(block: Block, candidates: dict[str, Any]) -> str:
    first = 0
    for count in block.race:
        means = integrals(block, candidates, range(first, first + count)).mean().sort_values()
        candidates = {name: candidates[name] for name in means.index[: max(2, len(means) // 3)]}
        first += count
    return next(iter(candidates))


def schedules(ranked: list[int], steps: int) -> Iterator[tuple[str, Any]]:
    """Rings, stays and mixtures of the best few, and rings that follow an opening."""
    rng = np.random.default_rng(0)
    for count in range(2, min(len(ranked), 7) + 1):
        best = ranked[:count]
        yield f"ring {best}", partial(control, Cycle, best)
        yield f"stay {best}", partial(control, Stay, best)
        for shares in rng.dirichlet(np.arange(count, 0, -1), 3).round(2).tolist():
            weights = dict(zip(best, shares, strict=True))
            yield f"mixture {weights}", partial(control, Mixture, weights)
    for opener, share, count in product(ranked[:4], (0.03, 0.12), (1, 2, 4)):
        opening, ring = round(share * steps), ranked[:count]
        plan = [opener] * opening + ring * steps
        yield f"{opening} of {opener}, then {ring}", partial(control, Cycle, plan)


def candidates_for(block: Block, fixed: dict[str, Any]) -> dict[str, dict[str, Any]]:
    means = integrals(block, fixed, range(block.race[0])).mean()
    steps = len(block.search(Uniform, 0)) - 1
    options = product((0.03, 0.1, 0.3, 1, 3, 10), ("raw", "extreme", "success"))
    ucbs = {f"{e}, {credit}": partial(UCB, exploration=e, credit=credit) for e, credit in options}
    found = {"static tuned": dict(schedules(means.argsort().tolist(), steps)), "tuned ucb": ucbs}
    scores = [25, 5, 1, 0], [5, 2, 1, 0.5], [33, 9, 13, 1], [1, 0.1, 0.01, 0.01]
    grids: dict[str, Any] = {
        "RouletteWheel": product(scores, (0.8, 0.95, 0.99)),
        "SegmentedRouletteWheel": product(scores, (0.5, 0.9), (25, 100)),
        "AlphaUCB": product(scores, (0.01, 0.1, 1)),
    }
    for name, grid in grids.items() if block.search is tours else ():
        found[f"tuned {name}"] = {str(each): Scheme(name, each) for each in grid}
    return found


def run(name: str, block: Block) -> pd.DataFrame:
    fixed = {f"fixed:{at}": partial(control, Fixed, at) for at in range(block.n_actions)}
    folder = STORES / f"forecast-{''.join(filter(str.isalpha, name))}"
    config = TrainingConfig(out=folder, algorithm="forecast", loop=block.search)
    trained = train(config, resume=True)
    agents: dict[str, Any] = {"forecast": Forecast, "forecast, trained": partial(Forecast, trained)}
    agents |= {"epsilon-greedy": EpsilonGreedy, "ucb": UCB, "uniform": Uniform, **fixed}
    settings = {}
    for label, candidates in candidates_for(block, fixed).items():
        settings[label] = winner(block, candidates)
        agents[label] = candidates[settings[label]]
    values = integrals(block, agents, range(FIRST_TEST_SEED, FIRST_TEST_SEED + block.instances))
    rows = values.reset_index().melt("Instance", var_name="Agent", value_name="Value")
    return rows.assign(Block=name, Setting=rows["Agent"].map(settings))


def main() -> None:
    parts = [pd.read_csv(VALUES)] if VALUES.exists() else []
    for name, block in BLOCKS.items():
        if not any((part["Block"] == name).any() for part in parts):
            parts.append(run(name, block))
            with atomic_path(VALUES) as scratch:
                pd.concat(parts).to_csv(scratch, index=False, float_format="%.5g", compression="xz")
    tables = {}
    for title, rows in pd.read_csv(VALUES).groupby("Block", sort=False):
        values = rows.pivot_table("Value", "Instance", "Agent", sort=False)
        for rival in (best_control(values.mean()), "epsilon-greedy", "ucb"):
            tables[title, rival] = ratios_to(values, rival)
    publish("learning-forecast-loops", pd.concat(tables, names=["Block", "Against", "Agent"]))


if __name__ == "__main__":
    main()
