"""What several commands share: the env's options, and printing a table."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from bdoa.experiments.cli.flags import with_options
from bdoa.options import read_option

env_option = partial(Option, rich_help_panel="Environment")
_OTHERS = "Any other argument of the env, such as transfer=S2. Repeatable."
Output = Annotated[Path, Option("--output", "-o", help="The folder of stores and reports.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Deterministic = Annotated[
    bool | None,
    Option(help="Whether a policy takes its likeliest action.", show_default="as it was trained"),
]


def print_table(table: Any) -> None:
    from rich.console import Console

    console = Console()
    if not console.is_terminal:  # a file or a pipe has no width to fold names into
        console.width = 1000
    console.print(table)


def given_values(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _env_arguments(
    population: Annotated[int | None, env_option(help="Individuals.")] = None,
    iterations: Annotated[int | None, env_option(help="Steps of an episode.")] = None,
    budget: Annotated[float | None, env_option(help="Work units of BDOAPlus-v1.")] = None,
    time_limit: Annotated[float | None, env_option(help="Seconds per episode.")] = None,
    others: Annotated[
        list[str] | None, env_option("--env-option", metavar="NAME=VALUE", help=_OTHERS)
    ] = None,
) -> dict[str, Any]:
    return pairs_of(others) | given_values(
        population=population, iterations=iterations, budget=budget, time_limit=time_limit
    )


takes_env_options = with_options(_env_arguments, "env_kwargs")


def pairs_of(options: list[str] | None) -> dict[str, Any]:
    return dict(map(read_option, options or ()))


def falling_back_on(env_id: str) -> str:
    print(f"bdoa: no env is named, so this takes {env_id}", file=sys.stderr)
    return env_id


@contextmanager
def resumable(store: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(f"Stopped. {store} keeps the finished runs; run again to go on.", file=sys.stderr)
        raise Exit(130) from None
