"""How long `bdoa train` takes at its defaults on `BDOARepairs-v0`."""

import tempfile
from collections.abc import Iterator

from benchmarks import Row
from benchmarks.measuring import command_seconds

_COMMAND = ("train", "--env", "BDOARepairs-v0")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = command_seconds(*_COMMAND, "--out", folder)
    yield {"command": " ".join(["bdoa", *_COMMAND]), "seconds": seconds}
