"""`bdoa bench`."""

import csv
import io
import json
import math
import sys
from pathlib import Path
from typing import Annotated

import typer

from bdoa.experiments.bench import BENCHMARKS, Row, benchmark
from bdoa.files import write_text


def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(help=f"Of {', '.join(BENCHMARKS)}, or all.", show_default="speed"),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A folder for the tables as CSV.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the tables as JSON.")] = False,
) -> None:
    """Measure speed, memory and solution quality. Keep the machine idle meanwhile."""
    chosen = list(BENCHMARKS) if names == ["all"] else names or ["speed"]
    tables: dict[str, list[Row]] = {}
    for name, measure in [(name, benchmark(name)) for name in chosen]:
        print(f"{name}: running", file=sys.stderr)
        rows = tables[name] = []
        for row in measure():
            rows.append({key: _rounded(value) for key, value in row.items()})
            print(f"{name}: {', '.join(map(str, rows[-1].values()))}", file=sys.stderr)
        if output:
            _write_csv(output / f"{name}.csv", rows)
        if not as_json:
            _show(name, rows)
    if as_json:
        print(json.dumps(tables, ensure_ascii=False))


def _rounded(value: object) -> object:
    """Keep whole numbers, and four digits of others. A solver that found no cover gets None."""
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return None
    return round(value) if value.is_integer() or abs(value) >= 1000 else float(f"{value:.4g}")


def _write_csv(path: Path, rows: list[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(path, text.getvalue())


def _show(name: str, rows: list[Row]) -> None:
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(key, justify="right", overflow="fold") for key in rows[0]), title=name)
    for row in rows:
        table.add_row(*("none" if value is None else str(value) for value in row.values()))
    Console(markup=False, width=None if sys.stdout.isatty() else 200).print(table)
