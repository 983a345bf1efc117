"""`bdoa data` and `bdoa check`."""

import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from bdoa.experiments.cli.flags import Command, Group
from bdoa.experiments.cli.reading import reads_instance, understood
from bdoa.problem import catalogue
from bdoa.problem.constructions import CONSTRUCTIONS
from bdoa.problem.covers import read_solution
from bdoa.problem.formats.numeric import UNMARKED
from bdoa.problem.formats.writers import WRITERS, save
from bdoa.problem.instance import InstanceError
from bdoa.problem.knapsack import Knapsack
from bdoa.problem.loading import as_covering, load

_Source = Annotated[
    str, typer.Argument(metavar="INSTANCE", help="A path, a catalogue name or gen-FAMILY-SEED.")
]
_Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_NAMES_HELP = f"Catalogue names or sets: {', '.join(catalogue.SETS)}."

data_app = typer.Typer(
    cls=Group, help="List, fetch, inspect and convert instances.", no_args_is_help=True
)


@data_app.command("list", cls=Command)
def list_instances(
    names: Annotated[list[str] | None, typer.Argument(help=_NAMES_HELP)] = None,
    as_json: _Json = False,
) -> None:
    """Show the catalogue, and which of its instances are ready to use.

    Example: bdoa data list weighted
    """
    from rich.console import Console
    from rich.table import Column, Table

    entries = _entries(names or ["all"])
    if as_json:
        records = [
            {"name": entry.name, "set": entry.set, "rows": entry.n_rows, "columns": entry.n_columns}
            | _reference(entry)
            | {"status": _status(entry)}
            for entry in entries
        ]
        print(json.dumps(records, indent=2))
        return
    numbers = (Column(heading, justify="right") for heading in ("rows", "columns", "best known"))
    table = Table("name", "set", *numbers, "optimal", "status", box=None)
    for entry in entries:
        sizes = str(entry.n_rows), str(entry.n_columns), f"{entry.best_known:g}"
        table.add_row(entry.name, entry.set, *sizes, "yes" * entry.proven_optimal, _status(entry))
    Console().print(table)
    if not names:
        print("`bdoa data list real` shows the instances from practice and competitions,")
        print("and `bdoa data list knapsack` the knapsacks.")


@data_app.command("fetch", cls=Command)
def fetch_instances(
    names: Annotated[list[str], typer.Argument(help=_NAMES_HELP)],
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, help="Seconds to wait for a server.")
    ] = 30,
) -> None:
    """Download catalogue instances into the cache. BDOA_MIRROR replaces the sources.

    Example: bdoa data fetch weighted rail507
    """
    from bdoa.problem.fetch import FetchError, cached_path, fetch

    entries, failures = _entries(names), []
    for number, entry in enumerate(entries, 1):
        if entry.name in CONSTRUCTIONS:
            print(f"{entry.name}: built in, nothing to fetch")
            continue
        try:
            print(f"fetching {entry.name} ({number} of {len(entries)})", file=sys.stderr)
            is_new = fetch(entry, timeout=timeout)
        except FetchError as error:
            failures.append(str(error))
            if not error.answered:  # offline: every other instance would wait as long
                break
        else:
            print(f"{entry.name}: {'fetched to' if is_new else 'already in'} {cached_path(entry)}")
    if failures:
        raise FetchError("\n".join(failures))


@data_app.command(cls=Command)
@reads_instance
def info(reading: dict[str, Any], source: _Source, as_json: _Json = False) -> None:
    """Show how an instance was understood, its size and its best-known value.

    Example: bdoa data info gen-disks-0
    """
    instance = load(source, **reading)
    entry = catalogue.identify(instance)
    if isinstance(instance, Knapsack):
        sizes = {"name": instance.name, "constraints": instance.n_rows, "items": instance.n_columns}
        known = {
            "catalogue_name": entry and entry.name,
            "best_known": catalogue.best_known(instance),
        }
        _report({**sizes, **known, "fingerprint": instance.fingerprint}, as_json)
        return
    facts: dict[str, object] = {
        "name": instance.name,
        "format": instance.origin.format,
        "rows": instance.n_rows,
        "columns": instance.n_columns,
        "entries": len(instance.column_rows),
        "density": instance.density,
        "least_cost": float(instance.costs.min()),
        "greatest_cost": float(instance.costs.max()),
        "catalogue_name": entry.name if entry else None,
        **_reference(entry),
        "fingerprint": instance.fingerprint,
    }
    if not as_json:
        account = understood(instance)
        facts = {"name": instance.name, **account} | facts
        facts["density"] = f"{100 * instance.density:.3g}%"
        del facts["least_cost"], facts["greatest_cost"]
        facts |= (
            {"credit": entry.credit, "value from": entry.value_source}
            if entry and entry.credit
            else {}
        )
    _report(facts, as_json)


@data_app.command(cls=Command)
@reads_instance
def convert(
    reading: dict[str, Any],
    source: _Source,
    output: Annotated[Path, typer.Argument(help="The file to write; .gz, .bz2 or .xz compresses.")],
    to: Annotated[
        str | None,
        typer.Option(help=f"One of {', '.join(WRITERS)}. By default the output's suffix says."),
    ] = None,
) -> None:
    """Write an instance in another format.

    Example: bdoa data convert depots.xlsx depots.mps
    """
    instance = as_covering(load(source, **reading), "convert")
    if output.exists() and Path(source).exists() and output.samefile(source):
        raise InstanceError(f"{output} is the input; name another file to write")
    written = save(instance, output, to)
    print(f"{output}: {instance.n_rows} rows and {instance.n_columns} columns, as {written}")
    if written in UNMARKED:
        try:
            load(output)
        except InstanceError:
            typer.echo(f"Another format fits it too: read it with --format {written}.", err=True)


@reads_instance
def check(
    reading: dict[str, Any],
    source: _Source,
    solution: Annotated[
        Path, typer.Argument(help="The JSON of `bdoa solve --json`, labels, or a PACE solution.")
    ],
    pace: Annotated[
        bool | None, typer.Option(help="Whether the solution starts with its size, as in PACE.")
    ] = None,
    as_json: _Json = False,
) -> None:
    """Verify a cover. Exit with 1 if it leaves a row uncovered or misstates its cost or size.

    Example: bdoa check depots.xlsx answer.json
    """
    instance = as_covering(load(source, **reading), "check")
    columns, stated, fault = read_solution(solution, instance, pace)
    try:
        if fault:
            raise InstanceError(fault)
        cost = instance.verify(columns)
        if stated is not None and not math.isclose(stated, cost, rel_tol=1e-9):
            raise InstanceError(f"the cover costs {cost:.15g}, but the file says {stated:.15g}")
    except InstanceError as error:
        if as_json:
            _report({"valid": False, "cause": str(error)}, as_json)
        typer.echo(f"bdoa: {solution}: {error}", err=True)
        raise typer.Exit(1) from None
    facts = {"valid": True, "cost": cost, "size": len(columns)}
    _report(facts | {"best_known": catalogue.best_known(instance)}, as_json)


def _entries(names: list[str]) -> list[catalogue.Entry]:
    entries = {}
    for name in catalogue.expand(names):
        if not (entry := catalogue.find_entry(name)):
            sets = ", ".join(catalogue.SETS)
            raise InstanceError(f"{name} is not in `bdoa data list`, nor one of the sets {sets}")
        entries[entry.name] = entry
    return list(entries.values())


def _status(entry: catalogue.Entry) -> str:
    if entry.name in CONSTRUCTIONS:
        return "built in"
    return "on disk" if catalogue.locate(entry.file) else "not fetched"


def _reference(entry: catalogue.Entry | None) -> dict[str, object]:
    return {
        "best_known": entry.best_known if entry else None,
        "proven_optimal": entry.proven_optimal if entry else None,
    }


def _report(facts: dict[str, object], as_json: bool) -> None:
    if as_json:
        print(json.dumps(facts))
        return
    width = max(map(len, facts))
    for key, value in facts.items():
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if value is not None:
            shown = f"{value:.15g}" if isinstance(value, float) else value
            print(f"{key.replace('_', ' '):{width}}  {shown}")
