"""The `bdoa` command. Commands import what they need when they run, to keep `--help` quick."""

import sys

import typer

app = typer.Typer(
    help="Set covering with learned operator selection.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def main() -> None:
    """Run the command line. Bad input gets one message on stderr and exit code 2."""
    try:
        app()
    except (ValueError, OSError, ImportError) as error:
        print(f"bdoa: {error}", file=sys.stderr)
        sys.exit(2)
