"""The commands that the released manual shows. test_docs.py runs its programs."""

import json
import shlex
from pathlib import Path

import pytest
import typer

from bdoa.experiments.cli import app

MANUAL = json.loads((Path(__file__).parent / "stored" / "manual.json").read_text())
SETTINGS = """--iterations 200 --env-option 'operators=["regret", "my_repairs.Mine"]'"""
REMOVED = ("bdoa bench",)  # CHANGELOG.md has the upgrade step


@pytest.mark.parametrize("line", [c for c in MANUAL["commands"] if not c.startswith(REMOVED)])
def test_a_command_still_takes_its_arguments(line):
    line = line.replace('"${settings[@]}"', SETTINGS).partition(" > ")[0]
    command, words = typer.main.get_command(app), shlex.split(line, comments=True)[1:]
    while hasattr(command, "commands"):
        command = command.commands[words.pop(0)]
    assert not command.make_context("bdoa", words).args
