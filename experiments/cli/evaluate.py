"""`bdoa evaluate`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bdoa.experiments.cli.options import (
    ENV_HELP,
    ENV_PANEL,
    Budget,
    EnvOptions,
    Iterations,
    Population,
    TimeLimit,
    env_arguments,
)


def evaluate(
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Names, sets or paths. By default scp41, scpa1 and scpnrg1, or generated "
            "instances of their sizes where those are absent."
        ),
    ] = None,
    agents: Annotated[
        list[str] | None,
        Option(
            "--agent",
            "-a",
            help="Such as ucb, fixed:greedy, pretrained or a run's folder. Repeatable. By default "
            "the newest policy under runs/, pretrained, three bandits and uniform.",
        ),
    ] = None,
    controls: Annotated[
        bool, Option("--controls", help="Add uniform choice and each fixed operator.")
    ] = False,
    seeds: Annotated[int, Option(help="Runs of each agent on each instance.")] = 5,
    first_seed: Annotated[int, Option("--first-seed", "--seed", help="The first run's seed.")] = 0,
    jobs: Annotated[int, Option("--jobs", "-j", help="Processes.")] = 1,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every run.")] = False,
    csv: Annotated[Path | None, Option(help="Also write the table to this file.")] = None,
    env: Annotated[
        str, Option(help=ENV_HELP, show_default=False, rich_help_panel=ENV_PANEL)
    ] = "BDOA-v0",
    population: Population = None,
    iterations: Iterations = None,
    budget: Budget = None,
    time_limit: TimeLimit = None,
    env_options: EnvOptions = None,
) -> None:
    """Compare agents on instances, over the same seeds."""
    from rich.console import Console

    from bdoa.agents.environment import make_env
    from bdoa.experiments import evaluation

    if csv and csv.is_dir():
        raise IsADirectoryError(f"--csv needs a file's name, and {csv} is a folder")
    env_kwargs = env_arguments(population, iterations, budget, time_limit, env_options)
    sample = make_env(env, env_kwargs)
    specs = agents or evaluation.default_agents(sample)
    result = evaluation.evaluate(
        specs + evaluation.controls(sample) if controls else specs,
        instances or evaluation.default_instances(),
        range(first_seed, first_seed + seeds),
        env_id=env,
        env_kwargs=env_kwargs,
        jobs=jobs,
    )
    if as_json:
        print(json.dumps(result.as_json()))
    else:
        console = Console()
        if not console.is_terminal:  # a file or a pipe has no width to fold names into
            console.width = 1000
        console.print(result.table())
    if csv:
        result.write_csv(csv)
