"""The benchmarks of `bdoa bench`. Each is a function that gives the rows of one table.

Rows with the key `measure` make a second table, its summary.
"""

from collections.abc import Callable, Iterable
from importlib import import_module

Row = dict[str, object]

# Name: module and function. They are imported on demand, since some need an extra.
BENCHMARKS = {
    "speed": ("speed", "run"),
    "repairs": ("repairs", "run"),
    "decisions": ("decisions", "run"),
    "startup": ("startup", "run"),
    "work": ("work", "run"),
    "weighted": ("weighted", "weighted"),
    "shuffled": ("weighted", "shuffled"),
    "real": ("real", "real"),
    "families": ("real", "families"),
    "threads": ("threads", "run"),
    "rail": ("solvers", "rail"),
    "unicost": ("solvers", "unicost"),
    "scale": ("scale", "run"),
    "clock": ("clock", "run"),
    "reading": ("reading", "run"),
    "vector": ("vector", "run"),
    "ppo": ("vector", "ppo_share"),
}
# These take a `runs.Selection`.
RESUMABLE = ("weighted", "shuffled", "real", "families", "threads")


def benchmark(name: str) -> Callable[..., Iterable[Row]]:
    if name not in BENCHMARKS:
        raise ValueError(f"no benchmark {name!r}; there are {', '.join(BENCHMARKS)}")
    module, function = BENCHMARKS[name]
    found: Callable[..., Iterable[Row]] = getattr(import_module(f"{__name__}.{module}"), function)
    return found
