"""`bdoa tune`."""

import re
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bdoa.experiments.cli.options import (
    Output,
    Scheduler,
    env_option,
    falling_back_on,
    pairs_of,
    resumable,
    takes_env_options,
)
from bdoa.ids import MAIN

_SPACE = (
    "An option's range or choices, as in 'rate=(0.01, 1.0)' or 'rule=[\"a\", \"b\"]'. Repeatable. "
    "Our learners have ranges of their own."
)


@takes_env_options
def tune(
    env_kwargs: dict[str, Any],
    spec: Annotated[
        str, Argument(help="Such as ucb or module.Class; or static, for the best schedule.")
    ],
    instances: Annotated[
        list[str] | None,
        Argument(
            help="Families such as gen-mixed, names, sets, paths, folders, globs or "
            "module.Class:seed=0..99. By default new instances of the families that `bdoa train` "
            "takes."
        ),
    ] = None,
    space: Annotated[list[str] | None, Option(metavar="NAME=VALUES", help=_SPACE)] = None,
    trials: Annotated[
        int | None, Option(help="Candidates.", show_default="40, or 96 for a schedule")
    ] = None,
    runs: Annotated[int, Option(help="The most runs of a trial.")] = 256,
    seed: Annotated[int, Option(help="Fixes the result.")] = 0,
    output: Output = Path("results"),
    jobs: Annotated[
        int | None,
        Option("--jobs", "--workers", "-j", help="Processes.", show_default="one per core"),
    ] = None,
    scheduler: Scheduler = None,
    env: Annotated[
        str | None, env_option(help="The env's id.", show_default="BDOARepairs-v0")
    ] = None,
) -> None:
    """Find an agent's best options, or the best static schedule. The last line is the spec.

    Example: bdoa tune ucb:credit=success
    """
    from bdoa.experiments.tuning import tuner

    name = re.sub(r"[^\w.-]+", "-", spec.partition(":")[0])
    with resumable(store := output / f"tune-{name}.sqlite"):
        result = tuner.tune(
            spec,
            space=pairs_of(space),
            env_id=env or falling_back_on(MAIN.env_id),
            env_kwargs=env_kwargs,
            instances=instances or None,
            trials=trials,
            runs=runs,
            seed=seed,
            store=store,
            jobs=jobs,
            scheduler=scheduler,
        )
    if shlex.quote(result.spec) != result.spec:
        print("bdoa: in a shell, put this spec in quotes", file=sys.stderr)
    print(result.verdict, result.spec, sep="\n")
