"""The options that say how to read an instance, and the account of what was understood."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from bdoa.problem.errors import InstanceWarning, listed
from bdoa.problem.formats.detection import FORMATS
from bdoa.problem.instance import Instance
from bdoa.problem.loading import load

_PANEL = "Instance"
FormatOption = Annotated[
    str | None,
    Option(
        "--format",
        metavar="FORMAT",
        help=f"The file's format, where its content leaves doubt: {', '.join(FORMATS)}.",
        rich_help_panel=_PANEL,
    ),
]
UnicostOption = Annotated[
    bool, Option("--unicost", help="Make every column cost 1.", rich_help_panel=_PANEL)
]
CostsOption = Annotated[
    Path | None, Option(help="A table or JSON of each set's name and cost.", rich_help_panel=_PANEL)
]
RequireOption = Annotated[
    list[str] | None,
    Option(
        metavar="SET", help="A set that the cover must hold. Repeatable.", rich_help_panel=_PANEL
    ),
]
ForbidOption = Annotated[
    list[str] | None,
    Option(metavar="SET", help="A set that it must not hold. Repeatable.", rich_help_panel=_PANEL),
]
SkipOption = Annotated[
    bool,
    Option(
        "--skip-uncoverable",
        help="Leave out the elements that no allowed set covers.",
        rich_help_panel=_PANEL,
    ),
]
IgnoreCaseOption = Annotated[
    bool,
    Option(
        "--ignore-case",
        help="Merge names that differ only in letter case, spaces or leading zeros.",
        rich_help_panel=_PANEL,
    ),
]


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each doubt about an input as one line on stderr."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InstanceWarning)
            yield
    finally:
        for warning in caught:
            print(f"bdoa: warning: {warning.message}", file=sys.stderr)


def load_instance(
    source: str,
    format: str | None,
    unicost: bool,
    costs: Path | None,
    require: list[str] | None,
    forbid: list[str] | None,
    skip_uncoverable: bool,
    ignore_case: bool,
) -> Instance:
    with plain_warnings():
        return load(
            source,
            format=format,
            unicost=unicost,
            costs=costs,
            require=require,
            forbid=forbid,
            skip_uncoverable=skip_uncoverable,
            ignore_case=ignore_case,
        )


def understood(instance: Instance) -> dict[str, str]:
    labels, origin = instance.column_labels, instance.origin
    elements = instance.row_labels[: instance.n_rows - len(instance.required)]
    costs = f"{instance.costs.min():.12g} to {instance.costs.max():.12g}"
    if origin.costs:
        costs += ", built in" if origin.costs == "built in" else f", from {origin.costs}"
    lines = {
        "format": origin.format,
        "sets": f"{len(labels):,}: {listed(labels, 3)}",
        "elements": f"{len(elements):,}: {listed(elements, 3)}",
        "costs": costs if origin.costs else "1 each, since none are given",
        "required": listed([labels[column] for column in instance.required]),
        "forbidden": listed([labels[column] for column in instance.forbidden]),
        "skipped": listed(instance.skipped),
        "notes": "; ".join(origin.notes),
    }
    return {heading: text for heading, text in lines.items() if text}
