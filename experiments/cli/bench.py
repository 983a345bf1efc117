"""`bdoa bench`."""

import json
import math
import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from bdoa.experiments.bench import BENCHMARKS, RESUMABLE, Row, benchmark
from bdoa.files import write_file

_PANEL = f"For {', '.join(RESUMABLE)}; each may be repeated"
_selecting = partial(typer.Option, rich_help_panel=_PANEL)


def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(help=f"Of {', '.join(BENCHMARKS)}, or all.", show_default="speed"),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A folder for the tables as CSV, and for runs to resume from."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the tables as JSON.")] = False,
    solvers: Annotated[
        list[str] | None,
        _selecting("--solver", help="Run only ours, highs or cft. Kept runs still show."),
    ] = None,
    instances: Annotated[
        list[str] | None, _selecting("--instance", help="Only this instance or set.")
    ] = None,
    seeds: Annotated[list[int] | None, _selecting("--seed", help="Only this seed.")] = None,
    redo: Annotated[
        list[str] | None, _selecting("--redo", help="First discard this solver's kept runs.")
    ] = None,
) -> None:
    """Measure speed, memory and solution quality. Keep the machine idle meanwhile.

    Example: bdoa bench startup
    """
    from bdoa.experiments.bench.runs import Selection
    from bdoa.experiments.study.export import rows_to_csv

    chosen = list(BENCHMARKS) if names == ["all"] else names or ["speed"]
    measures = {name: benchmark(name) for name in chosen}
    selected = (solvers or (), instances or (), seeds or (), redo or ())
    if any(selected) and (others := [name for name in chosen if name not in RESUMABLE]):
        raise ValueError(f"{others[0]} takes no --solver, --instance, --seed or --redo")
    tables: dict[str, list[Row]] = {}
    for name, measure in measures.items():
        print(f"{name}: running", file=sys.stderr)
        with tempfile.TemporaryDirectory() as scratch:
            folder = (output or Path(scratch)) / "runs" / name
            arguments = [Selection(folder, *selected)] if name in RESUMABLE else []
            measured = _collect(name, measure(*arguments))
        for title, rows in measured.items():
            if output:
                write_file(output / f"{title}.csv", rows_to_csv(rows))
            if not as_json:
                _show(title, rows)
        tables |= measured
    if as_json:
        print(json.dumps(tables, ensure_ascii=False))


def _collect(name: str, rows: Iterable[Row]) -> dict[str, list[Row]]:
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


def _show(name: str, rows: list[Row]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(key, justify="right", overflow="fold") for key in rows[0]), title=name)
    for row in rows:
        table.add_row(*("none" if value is None else str(value) for value in row.values()))
    Console(markup=False, width=None if sys.stdout.isatty() else 200).print(table)
