import re
import shlex

import pytest
import typer
from typer.testing import CliRunner

from bdoa.experiments.cli import app


def commands(command, path=()):
    yield path, command
    for name, child in getattr(command, "commands", {}).items():
        yield from commands(child, (*path, name))


COMMANDS = dict(commands(typer.main.get_command(app)))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_the_help_has_bare_flags_and_an_example_that_parses(path):
    shown = CliRunner().invoke(app, [*path, "--help"], env={"COLUMNS": "200"}).output
    assert "--help" in shown
    assert "bool" not in shown.lower()
    if not hasattr(COMMANDS[path], "commands"):
        (arguments,) = re.findall(rf"Example: bdoa {' '.join(path)} (.*)", shown)
        COMMANDS[path].make_context("bdoa", shlex.split(arguments))
