"""What several commands share: the env's options, and printing a table."""

import json
from typing import Annotated, Any

from typer import Option

ENV_PANEL = "Environment"
Population = Annotated[int | None, Option(help="Individuals.", rich_help_panel=ENV_PANEL)]
Iterations = Annotated[int | None, Option(help="Steps of an episode.", rich_help_panel=ENV_PANEL)]
Budget = Annotated[
    float | None, Option(help="Work units of a BDOAPlus env.", rich_help_panel=ENV_PANEL)
]
TimeLimit = Annotated[float | None, Option(help="Seconds per episode.", rich_help_panel=ENV_PANEL)]
EnvOptions = Annotated[
    list[str] | None,
    Option(
        "--env-option",
        metavar="NAME=VALUE",
        help="Any other argument of the env, such as transfer=S2. Repeatable.",
        rich_help_panel=ENV_PANEL,
    ),
]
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


def env_arguments(
    population: int | None,
    iterations: int | None,
    budget: float | None,
    time_limit: float | None,
    others: list[str] | None,
) -> dict[str, Any]:
    return pairs_of(others) | given_values(
        population=population, iterations=iterations, budget=budget, time_limit=time_limit
    )


def pairs_of(options: list[str] | None) -> dict[str, Any]:
    """Read NAME=VALUE options. A value is JSON where it can be, and text otherwise."""
    pairs = {}
    for option in options or ():
        name, equals, text = option.partition("=")
        if not (name and equals):
            raise ValueError(f"expected NAME=VALUE, not {option!r}")
        try:
            pairs[name] = json.loads(text.lower() if text in ("True", "False") else text)
        except ValueError:
            pairs[name] = text
    return pairs
