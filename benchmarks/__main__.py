"""`python -m benchmarks`."""

import math
import sys
from collections.abc import Iterable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Column, Table

from bdoa.experiments.study.export import rows_to_csv
from bdoa.files import write_file
from benchmarks import NAMES, RESUMABLE, Row
from benchmarks.runs import Selection

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
_selecting = partial(
    typer.Option, rich_help_panel=f"For {', '.join(RESUMABLE)}; each may be repeated"
)


@app.command()
def measure(
    names: Annotated[list[str], typer.Argument(help=f"Of {', '.join(NAMES)}, or all.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder for the tables, and runs to resume.")
    ] = Path("results/bench"),
    solvers: Annotated[
        list[str] | None,
        _selecting("--solver", help="Run only ours, highs or cft. Kept runs still show."),
    ] = None,
    instances: Annotated[
        list[str] | None, _selecting("--instance", help="Only this instance or set.")
    ] = None,
    seeds: Annotated[list[int] | None, _selecting("--seed", min=0, help="Only this seed.")] = None,
) -> None:
    """Measure speed, memory and solution quality. Keep the machine idle meanwhile."""
    chosen = NAMES if names == ["all"] else names
    for name in chosen:
        if name not in NAMES:
            raise ValueError(f"no benchmark {name!r}; there are {', '.join(NAMES)}")
        if (solvers or instances or seeds) and name not in RESUMABLE:
            raise ValueError(f"{name} takes no --solver, --instance or --seed")
    for name in chosen:
        print(f"{name}: running", file=sys.stderr)
        run = import_module(f"benchmarks.{name}").run
        selection = Selection(output / "runs" / name, solvers or (), instances or (), seeds or ())
        for title, rows in _tables(name, run(selection) if name in RESUMABLE else run()).items():
            write_file(output / f"{title}.csv", rows_to_csv(rows))
            _show(title, rows)


def _tables(name: str, rows: Iterable[Row]) -> dict[str, list[Row]]:
    """Sort the rows into the table and its summary, and show each on stderr as it comes."""
    tables: dict[str, list[Row]] = {}
    for row in rows:
        rounded = {key: _rounded(value) for key, value in row.items()}
        tables.setdefault(f"{name}-summary" if "measure" in row else name, []).append(rounded)
        print(f"{name}: {', '.join(map(str, rounded.values()))}", file=sys.stderr)
    return tables


def _rounded(value: object) -> object:
    """Keep whole numbers, and four digits of others. A solver that found no cover gets None."""
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return round(value) if value.is_integer() or abs(value) >= 1000 else float(f"{value:.4g}")


def _show(title: str, rows: list[Row]) -> None:
    table = Table(*(Column(key, justify="right", overflow="fold") for key in rows[0]), title=title)
    for row in rows:
        table.add_row(*("none" if value is None else str(value) for value in row.values()))
    Console(markup=False, width=None if sys.stdout.isatty() else 200).print(table)


if __name__ == "__main__":
    try:
        app()
    except (ValueError, OSError, ImportError) as error:
        print(f"benchmarks: {error}", file=sys.stderr)
        sys.exit(2)
