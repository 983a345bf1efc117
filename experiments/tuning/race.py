"""Runs candidates on shared cases, and drops the hopeless ones early.

Optuna's `WilcoxonPruner` has the same idea, but it only compares with a finished trial. So it
cannot race several candidates at once.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from bdoa.arrays import Floats
from bdoa.experiments.study.comparison import recipes_of
from bdoa.experiments.study.jobs import Case, Configuration, distinct
from bdoa.experiments.study.recipes import Recipe
from bdoa.experiments.study.results import least_costs, start_of
from bdoa.experiments.study.runner import JobRunner
from bdoa.experiments.study.statistics import leads_by_ranks, wilcoxon
from bdoa.experiments.study.store import Key
from bdoa.measures import primal_integral

_LEVEL = 0.1  # of the two-sided test that drops a candidate


class Judge:
    """Gives the primal integrals of specs, each after `opening`, and makes each run once.

    An instance's reference is the least cost of the first runs that were asked for on it. So no
    value depends on a best-known cost, on later runs, or on what else the store holds.

    `failed` has the error of each spec that could not be built or run.
    """

    def __init__(self, bare: Recipe, opening: str, runner: JobRunner) -> None:
        self.opening = opening
        self.references: dict[str, float] = {}
        self.failed: dict[str, str] = {}
        self.steps: list[int] = []
        self.show: Callable[[int], None] = lambda done: None
        self._bare, self._runner, self._done = bare, runner, 0
        self._configurations: dict[str, Configuration] = {}
        self._integrals: dict[Key, float] = {}

    def advance_to(self, done: int) -> None:
        self._done = done
        self.show(done)

    def enter(self, specs: Sequence[str]) -> None:
        """Build the specs that are new, so that a mistake shows before they run."""
        store = self._runner.store
        new = [(spec, self.opening + spec) for spec in specs if spec not in self._configurations]
        for entry, recipe in recipes_of(self._bare, new):
            made = Configuration.of(recipe, store is not None)._replace(catching=True)
            self._configurations[entry.label] = made
            self._start = start_of(made.description)
            if store:
                store.add_configurations({made.digest: made.description})

    def integrals(self, specs: Sequence[str], cases: Sequence[Case]) -> dict[str, Floats]:
        """Return the values of those specs that do not fail."""
        for spec in (spec for spec in specs if spec not in self.failed):
            try:
                self.enter([spec])
            except Exception as error:  # a user's class may refuse its options in any way
                self.failed[spec] = f"{type(error).__name__}: {error}"
        specs = [spec for spec in specs if spec not in self.failed]
        jobs = {spec: [*map(self._configurations[spec].job, cases)] for spec in specs}
        new = distinct(
            job for own in jobs.values() for job in own if job.key not in self._integrals
        )
        runs = []
        with closing(self._runner.runs(sorted(new, key=lambda job: job.key.instance))) as made:
            for run in made:
                runs.append(run)
                self.advance_to(self._done + 1)
        errors = {run.key: run.error for run in runs if run.error is not None}
        for spec in specs:
            if own := [errors[job.key] for job in jobs[spec] if job.key in errors]:
                self.failed[spec] = own[0]
        runs = [run for run in runs if run.error is None]
        self.steps += [run.steps or 0 for run in runs]
        self.references = least_costs(runs) | self.references
        for run in runs:
            trace: Any = run.trace
            reference = self.references[run.key.instance]
            curve = trace["progress"], trace["best_costs"]
            self._integrals[run.key] = primal_integral(*curve, reference, self._start)
        sound = (spec for spec in specs if spec not in self.failed)
        return {spec: np.array([self._integrals[job.key] for job in jobs[spec]]) for spec in sound}

    def traces(self, specs: Sequence[str], cases: Sequence[Case]) -> dict[str, list[Any]]:
        """Return those of the runs that do not fail. Only a store spares making a run again."""
        self.enter(specs)
        jobs = {spec: [*map(self._configurations[spec].job, cases)] for spec in specs}
        wanted = distinct(job for own in zip(*jobs.values(), strict=True) for job in own)
        with closing(self._runner.runs(wanted)) as made:
            found = {run.key: run.trace for run in made if run.error is None}
        return {spec: [found[e.key] for e in own if e.key in found] for spec, own in jobs.items()}


class Race:
    """`values` has each candidate's primal integrals, on as many of the cases as it lasted."""

    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.values: dict[str, Floats] = {}
        self.leader: str | None = None

    def run(self, specs: Sequence[str], cases: Sequence[Case], first: int) -> None:
        """Double the cases from the `first` few on. After each step, drop who trails clearly.

        The leader so far stays in to the end, so that only a better mean on all cases unseats it.
        """
        holder = [self.leader] if self.leader else []
        alive, count = list(dict.fromkeys([*holder, *specs])), first
        while True:
            values = self.judge.integrals(alive, cases[:count])
            self.values |= {
                spec: own
                for spec, own in values.items()
                if len(own) > len(self.values.get(spec, ()))
            }
            self.leader = min(values, key=lambda spec: values[spec].mean(), default=None)
            if self.leader is None or count >= len(cases):
                return self.drop_failed()
            best = values[self.leader]
            alive = [spec for spec in values if spec in holder or not _trails(values[spec], best)]
            count *= 2

    def drop_failed(self) -> None:
        """Forget the candidates that have failed. If the leader has, the next in rank leads."""
        values = self.values = {
            spec: own for spec, own in self.values.items() if spec not in self.judge.failed
        }
        longest = [spec for spec in values if len(values[spec]) == max(map(len, values.values()))]
        if self.leader not in longest:
            self.leader = min(longest, key=lambda spec: values[spec].mean(), default=None)

    def standings(self) -> pd.DataFrame:
        """Rank the candidates: by how long they lasted, and then by their primal integral.

        That of a dropped one is the leader's, plus their difference on the cases that both ran.
        """
        best = self.values.get(str(self.leader), np.zeros(0))
        rows = [
            (spec, len(own), best.mean() + (own - best[: len(own)]).mean())
            for spec, own in self.values.items()
        ]
        rows.sort(key=lambda row: (row[0] != self.leader, -row[1], row[2]))
        return pd.DataFrame(rows, columns=["spec", "runs", "primal_integral"]).set_index("spec")


def _trails(own: Floats, best: Floats) -> bool:
    return wilcoxon(own, best).p < _LEVEL and leads_by_ranks(best, own)
