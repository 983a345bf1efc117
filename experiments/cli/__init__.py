"""The `bdoa` command. Commands import what they need when they run, to keep `--help` quick."""

import io
import sys
import warnings
from typing import Annotated

import typer

import bdoa
from bdoa.experiments.cli.agents import export, train
from bdoa.experiments.cli.data import check, data_app
from bdoa.experiments.cli.evaluate import evaluate
from bdoa.experiments.cli.flags import Command, Group
from bdoa.experiments.cli.score import score
from bdoa.experiments.cli.solve import solve
from bdoa.experiments.cli.study import study_app
from bdoa.experiments.cli.tune import tune

app = typer.Typer(
    cls=Group,
    help="Set covering with learned operator selection.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (solve, check, train, tune, evaluate, score, export):
    app.command(cls=Command)(command)
app.add_typer(study_app, name="study")
app.add_typer(data_app, name="data")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bdoa {bdoa.__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_print_version, help="Print the version.")


@app.callback()
def _options(version: Annotated[bool, _VERSION] = False) -> None:
    pass


def main() -> None:
    """Run the command line. Bad input gets one message on stderr and exit code 2."""
    warnings.formatwarning = lambda message, *_: f"bdoa: warning: {message}\n"
    warnings.filterwarnings("ignore", ".*is out of date")  # Gymnasium's error says the same
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    try:
        app()
    except (ValueError, OSError, ImportError) as error:
        print(f"bdoa: {error}", file=sys.stderr)
        sys.exit(2)
