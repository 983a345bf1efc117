"""The test of the learners on `BDOAPlus-v1`: both suites, and the long budget."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bdoa.experiments.learning import switching
from bdoa.experiments.learning.protocol import LONG_TEST, SWITCHING, TRAINING_SEEDS, Arena
from bdoa.experiments.learning.validation import validate
from bdoa.experiments.scoring import score
from bdoa.experiments.scoring.result import YOURS
from bdoa.experiments.scoring.suite import find_suite, read_definition, read_suite
from bdoa.experiments.study.export import to_csv
from bdoa.experiments.study.verdict import by_family, families_of, integrals, ranked, ratios_to
from bdoa.files import write_file

_GENERATED, _REAL, _SELECTOR = "generated-2", "real-2", "per-instance"
_HINDSIGHT = "best fixed operator of each instance, in hindsight"


class _Test(NamedTuple):
    """Each agent's primal integral on each instance, and each instance's family."""

    values: pd.DataFrame
    families: dict[str, str]
    control: str


def test(arena: Arena, folder: Path, workers: int) -> pd.DataFrame:
    """Return each agent's ratio to the best control and to the selector, and write it by family."""
    tests = {suite: _shipped(arena, suite) for suite in (_GENERATED, _REAL)}
    for label, values in _scores(arena, folder, workers):
        tests[_GENERATED].values[label] = values
    tests["long"] = _long(arena, folder, workers)
    tables = [
        by_family(values, families, ["pretrained", _SELECTOR], control).assign(Test=name)
        for name, (values, families, control) in tests.items()
    ]
    write_file(folder / "test-families.csv", to_csv(pd.concat(tables).round(4)))
    return pd.concat({name: _table(each) for name, each in tests.items()}, names=["Test"])


def _shipped(arena: Arena, name: str) -> _Test:
    suite = read_suite(find_suite(name, arena.env_id))
    return _test_of(suite.frame(), suite.plan.blocks[0].references)


def _scores(arena: Arena, folder: Path, workers: int) -> Iterator[tuple[str, "pd.Series[float]"]]:
    """Yield the results of the agents that the generated suite does not ship."""

    def scored(label: str, spec: str) -> "pd.Series[float]":
        if not (path := folder / "scores" / f"{label}.csv").exists():
            standing = score(spec, env_id=arena.env_id, suite=_GENERATED, jobs=workers)
            write_file(path, standing.instances[YOURS].to_csv())
        return pd.read_csv(path, index_col=0)[YOURS]

    for algorithm in arena.candidates:
        runs = (f"{algorithm}-{seed}" for seed in TRAINING_SEEDS)
        seeds = {run: scored(run, str(folder / "runs" / run)) for run in runs}
        yield from seeds.items()
        yield algorithm, pd.DataFrame(seeds).mean(axis=1)
    for label, spec in _switchers(folder, "default").items():
        yield label, scored(label, spec)


def _switchers(folder: Path, budget: str) -> dict[str, str]:
    path = switching.trained_policy(folder, budget)
    kept = f"{switching.__name__}.FirstChoice:policy={path}"
    return {"ppo from the selector": str(path), "its first choice kept": kept}


def _long(arena: Arena, folder: Path, workers: int) -> _Test:
    (block,) = read_definition(find_suite(_GENERATED, arena.env_id)).blocks
    controls = {label: spec for label, spec in block.agents if label in block.references}
    learners = {"pretrained": "pretrained", _SELECTOR: _SELECTOR, **_switchers(folder, "long")}
    settings, _ = SWITCHING["long"]
    runs = validate(arena, controls | learners, folder / "long", workers, LONG_TEST, settings)
    return _test_of(runs, [label for label in runs["label"].unique() if label not in learners])


def _test_of(runs: pd.DataFrame, controls: list[str]) -> _Test:
    values = integrals(runs)
    return _Test(values, families_of(runs), str(values[controls].mean().idxmin()))


def _table(results: _Test) -> pd.DataFrame:
    values = results.values.copy()
    values[_HINDSIGHT] = values.filter(regex="^fixed:").min(axis=1)
    table = ranked(values, results.control).set_index("Configuration")
    return table.join(ratios_to(values, _SELECTOR).add_suffix(f" to {_SELECTOR}"))
