"""`bdoa score`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bdoa.experiments.cli.options import Deterministic, falling_back_on, print_table
from bdoa.ids import MAIN


def score(
    agent: Annotated[
        list[str],
        Argument(
            help="A run's folder, a policy, module.Class, or a spec such as ucb. Several, such as "
            "one run for each training seed, are pooled."
        ),
    ],
    env: Annotated[
        str | None, Option(help="The env's id.", show_default="the policy's own, or BDOARepairs-v0")
    ] = None,
    suite: Annotated[
        str | None,
        Option(
            help="repairs, repairs-long, repairs-public, knapsack, generated or real, a version "
            "such as real-2, or your .toml file.",
            show_default="the env's first",
        ),
    ] = None,
    jobs: Annotated[
        int | None, Option("--jobs", "-j", help="Processes.", show_default="one per core")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every instance.")] = False,
    deterministic: Deterministic = None,
    plot: Annotated[
        Path | None, Option(help="Draw the gap over the budget into this .png, .pdf or .svg file.")
    ] = None,
) -> None:
    """Show where an agent stands beside the controls, the bandits and the shipped policies.

    Example: bdoa score sarsa --suite repairs-long
    """
    from bdoa.agents.provenance import provenances
    from bdoa.experiments import scoring
    from bdoa.experiments.scoring.plot import plot_path

    plot = plot and plot_path(plot)  # a wrong ending should not show only after the runs
    if not (env or suite or provenances(agent)):
        falling_back_on(MAIN.env_id)
    result = scoring.score(agent, env_id=env, suite=suite, jobs=jobs, deterministic=deterministic)
    try:
        if as_json:
            print(json.dumps(result.as_json()))
        else:
            print(result.verdict, end="\n\n")
            print_table(result.table())
            if len(result.families) > 1:
                print()
                print_table(result.family_table())
    finally:  # also where a pager has closed the output early
        if plot:
            result.plot(plot)
