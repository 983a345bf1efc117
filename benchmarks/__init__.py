"""The benchmarks of docs/benchmarks.md. Each is a module whose `run` gives the rows of a table.

Rows with the key `measure` make a second table, its summary.
"""

Row = dict[str, object]

# The `run` of these takes a `runs.Selection`.
RESUMABLE = ("real", "weighted", "threads", "beasley")
NAMES = (
    *RESUMABLE,
    *("rail", "clock", "startup", "reading"),
    *("speed", "repairs", "decisions", "vector", "training", "knapsack", "overhead"),
)
