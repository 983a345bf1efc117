"""What is gained by also choosing how much is kept? Makes the runs of `schemes-1`, and ranks them.

The suite takes the instances, the seeds and the reference costs of `repairs-2`, so the primal
integrals of the two are on one scale. We aim at two ratios:

1. The best control is at most 0.82 of `static tuned` on `BDOARepairs-v0`.
2. PPO, pooled over its three seeds, is at most level with the best control.

Both are judged with gaps to the least cost of both suites, which moves a ratio towards 1.

Usage: python docs/protocol/schemes_ranking.py
"""

from dataclasses import replace

from result_files import STORES, best_control, publish, suite_path

from bdoa.experiments.scoring.suite import read_suite, write_suite
from bdoa.experiments.study.results import least_costs
from bdoa.experiments.study.verdict import by_instance, integrals, ranked, ratios_to

RIVAL = "static tuned on BDOARepairs-v0"


def main() -> None:
    repairs, path = read_suite(suite_path("repairs-2")), suite_path("schemes-1")
    write_suite(path, STORES / "schemes-1.sqlite", references=repairs.references)
    schemes = read_suite(path)
    values = integrals(schemes.frame())
    control = best_control(values.mean())
    table = ranked(values, control).set_index("Configuration")
    table["Mean RPD"] = by_instance(schemes.frame(), "rpd").mean()
    least = least_costs([*repairs.runs, *schemes.runs])
    own, other = (integrals(replace(each, references=least).frame()) for each in (schemes, repairs))
    own[RIVAL] = other["static tuned"]
    for rival in (control, RIVAL):
        ratios = ratios_to(own, rival).filter(regex="^Ratio")
        table = table.join(ratios.add_suffix(f" to {rival}, by the least cost"))
    publish("learning-schemes", table)


if __name__ == "__main__":
    main()
