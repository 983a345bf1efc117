"""Compares lists of actions for `BDOASchemes-v0`, on generated instances that no suite has.

Each list pairs four repairs with four chances of keeping, and differs from the first in one of the
two. Uniform choice and a `stay` that goes round all sixteen judge it, since neither needs tuning.

Usage: python docs/protocol/schemes_actions.py
"""

import json

from result_files import STORES, publish

from bdoa.experiments.study import load_results, run_study
from bdoa.experiments.study.verdict import integrals, ranked
from bdoa.files import write_file

REPAIRS, KEEPS = ("displacing", "regret", "hard-rows", "greedy"), (0.15, 0.45, 0.71, 0.88)
OTHER_KEEPS = (
    (0.05, 0.3, 0.6, 0.85),
    (0.15, 0.35, 0.55, 0.75),
    (0.15, 0.6, 0.8, 0.95),
    (0.25, 0.5, 0.7, 0.85),
    (0.3, 0.6, 0.8, 0.9),
)
OTHER_REPAIRS = (
    ("displacing", "regret", "hard-rows", "hybrid"),
    ("displacing", "regret", "hard-rows", "fractional"),
    ("displacing", "regret", "hard-rows", "stochastic"),
    ("displacing", "regret", "fractional", "greedy"),
    ("displacing", "fractional", "hard-rows", "greedy"),
    ("fractional", "regret", "hard-rows", "greedy"),
)
RING = ",".join(str(4 * (turn % 4) + (turn + turn // 4) % 4) for turn in range(16))


def settings(repairs: tuple[str, ...], keeps: tuple[float, ...], accept: str = "equal") -> str:
    operators = json.dumps([f"{repair}:keep={keep}" for repair in repairs for keep in keeps])
    label = " ".join(map(str, (*repairs, *keeps, accept)))
    return f'env = "BDOASchemes-v0"\nlabel = "{label}"\naccept = "{accept}"\n{operators = !s}'


def main() -> None:
    lists = [settings(REPAIRS, KEEPS), settings(REPAIRS, KEEPS, "better")]
    lists += [settings(REPAIRS, each) for each in OTHER_KEEPS]
    lists += [settings(each, KEEPS) for each in OTHER_REPAIRS]
    head = 'instances = "gen-mixed-small-0..799"\nseeds = 1\n'
    head += f'agents = ["uniform", {{ label = "stay", spec = "stay:{RING}" }}]'
    study, store = STORES / "schemes-actions.toml", STORES / "schemes-actions.sqlite"
    write_file(study, "\n[[settings]]\n".join([head, *lists]))
    run_study(study, store)
    values = integrals(load_results(store))
    table = ranked(values, str(values.filter(like="stay").columns[0]))
    publish("validation-schemes-actions", table.set_index("Configuration"))


if __name__ == "__main__":
    main()
