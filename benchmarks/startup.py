"""How long a first `bdoa solve` takes, when no kernel is compiled yet."""

import tempfile
from collections.abc import Iterator

from benchmarks import Row
from benchmarks.measuring import command_seconds

# Two small instances and two larger ones. Of each pair, only the first is quickly proven optimal.
_INSTANCES = ("stn9", "gen-hitting-small-0", "gen-4-0", "gen-shifts-small-0")


def run() -> Iterator[Row]:
    for name in _INSTANCES:
        with tempfile.TemporaryDirectory() as empty:
            seconds = command_seconds("solve", name, NUMBA_CACHE_DIR=empty)
        yield {"instance": name, "seconds": seconds}
