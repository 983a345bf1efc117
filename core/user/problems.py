"""What tells problems apart."""

from collections import Counter
from typing import Any, NamedTuple

from bdoa.files import digest_of
from bdoa.options import split_spec
from bdoa.problem.instance import Instance
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.protocol import Problem
from bdoa.problem.sources import Source, each_source, is_spec, load_problem
from bdoa.user.classes import option_files
from bdoa.user.description import describe


class Loaded(NamedTuple):
    source: Source
    problem: Problem
    fingerprint: str

    @property
    def portable(self) -> Any:
        """What goes to a worker. It builds a user's class itself, which need not pickle."""
        return self.source if is_spec(self.source) else self.problem


def fingerprint_of(problem: Problem, source: object = None, folder: str = ".") -> str:
    """Hash the numbers of a problem of ours, or the attributes of a user's and its spec.

    The code is left out, since seeds derive from this. A study's keys hold the code instead.
    """
    if isinstance(problem, Instance | Knapsack):
        return problem.fingerprint
    spec = str(source) if is_spec(source) else ""
    files = option_files(spec, type(problem), folder) if spec else []
    return digest_of(
        [repr(split_spec(spec)), files, describe(problem, seen={}), int(problem.n_columns)]
    )


def load_each(sources: Any, format: str | None) -> list[Loaded]:
    """Load each distinct source once.

    Attributes may not show all that a user's problem holds. So no two such objects count as one.
    """
    listed = each_source(sources, format)
    loaded, twins = [], Counter[str]()
    for source in {each if isinstance(each, str) else id(each): each for each in listed}.values():
        problem = load_problem(source, format)
        fingerprint = fingerprint_of(problem, source)
        twins[fingerprint] += not isinstance(problem, Instance | Knapsack)
        number = f"-{twins[fingerprint]}" * (twins[fingerprint] > 1)
        loaded.append(Loaded(source, problem, fingerprint + number))
    return loaded
