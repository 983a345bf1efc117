"""Compares lists of actions for `BDOASchemes-v0`, on generated instances that no suite has.

Each list pairs four repairs with four chances of keeping, and differs from the first in one of the
two. Three controls judge it: uniform choice, and a sequence and a `stay` that open by keeping
little. The env has the list whose mean over the three is least.

Usage: python docs/protocol/schemes_actions.py
"""

import json

from result_files import STORES, publish

from bdoa.experiments.study import load_results, run_study
from bdoa.files import write_file

REPAIRS, KEEPS = ("displacing", "regret", "hard-rows", "greedy"), (0.15, 0.45, 0.71, 0.88)
OTHER_KEEPS = (
    (0, 0.5, 0.7, 0.85),
    (0.1, 0.5, 0.7, 0.85),
    (0.15, 0.5, 0.75, 0.9),
    (0.15, 0.6, 0.8, 0.95),
    (0.25, 0.5, 0.7, 0.85),
)
OTHER_REPAIRS = (
    ("displacing", "regret", "hard-rows", "hybrid"),
    ("displacing", "regret", "hard-rows", "fractional"),
    ("displacing", "regret", "hard-rows", "stochastic"),
    ("displacing", "regret", "fractional", "greedy"),
    ("displacing", "fractional", "hard-rows", "greedy"),
    ("fractional", "regret", "hard-rows", "greedy"),
)
# An action's number is four times its repair's place, plus its chance's.
JUDGES = {
    "uniform": "uniform",
    "sequence": "sequence:0,5,8,(3,6,15,5,2,11,7,1,14)*7",
    "stay": "stay:0,8,6,3,15,5,2,11,7,1,14,9",
}


def settings(repairs: tuple[str, ...], keeps: tuple[float, ...], accept: str = "equal") -> str:
    operators = json.dumps([f"{repair}:keep={keep}" for repair in repairs for keep in keeps])
    label = " ".join(map(str, (*repairs, *keeps, accept)))
    return f'env = "BDOASchemes-v0"\nlabel = "{label}"\naccept = "{accept}"\n{operators = !s}'


def main() -> None:
    lists = [settings(REPAIRS, KEEPS), settings(REPAIRS, KEEPS, "better")]
    lists += [settings(REPAIRS, each) for each in OTHER_KEEPS]
    lists += [settings(each, KEEPS) for each in OTHER_REPAIRS]
    agents = ", ".join(f'{{ label = "{name}", spec = "{spec}" }}' for name, spec in JUDGES.items())
    head = 'instances = ["gen-mixed-small-0..639", "gen-mixed-0..159"]\nseeds = 1\n'
    head += f"agents = [{agents}]"
    study, store = STORES / "schemes-actions.toml", STORES / "schemes-actions.sqlite"
    write_file(study, "\n[[settings]]\n".join([head, *lists]))
    run_study(study, store)
    runs = load_results(store)
    table = runs.pivot_table("primal_integral", "settings", "agent")
    table["Mean"] = table.mean(axis=1)
    publish("validation-schemes-actions", table.sort_values("Mean").rename_axis("Actions"))


if __name__ == "__main__":
    main()
