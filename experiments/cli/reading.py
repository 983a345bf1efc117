"""The options that say how to read an instance, and the account of what was understood."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bdoa.experiments.cli.flags import with_options
from bdoa.problem.errors import InstanceWarning, listed
from bdoa.problem.formats.detection import FORMATS
from bdoa.problem.instance import Instance

_option = partial(Option, rich_help_panel="Instance")
_FORMAT = f"The file's format, where its content leaves doubt: {', '.join(FORMATS)}."
_COSTS = _option(help="A table or JSON of each set's name and cost.")
_REQUIRE = _option(metavar="SET", help="A set that the cover must hold. Repeatable.")
_FORBID = _option(metavar="SET", help="A set that it must not hold. Repeatable.")
_SKIP = _option("--skip-uncoverable", help="Leave out the elements that no allowed set covers.")
_IGNORE_CASE = "Merge names that differ only in letter case, spaces or leading zeros."


def _reading(
    format: Annotated[str | None, _option("--format", metavar="FORMAT", help=_FORMAT)] = None,
    unicost: Annotated[bool, _option("--unicost", help="Make every column cost 1.")] = False,
    costs: Annotated[Path | None, _COSTS] = None,
    require: Annotated[list[str] | None, _REQUIRE] = None,
    forbid: Annotated[list[str] | None, _FORBID] = None,
    skip_uncoverable: Annotated[bool, _SKIP] = False,
    ignore_case: Annotated[bool, _option("--ignore-case", help=_IGNORE_CASE)] = False,
) -> dict[str, Any]:
    require, forbid = _as_text(require), _as_text(forbid)
    return locals()


def _as_text(names: list[str] | None) -> list[str] | None:
    """Under an ASCII locale, Python leaves the bytes of a name in UTF-8 undecoded."""
    return names and [x.encode(errors="surrogateescape").decode(errors="replace") for x in names]


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each doubt about an input as one line on stderr."""
    with warnings.catch_warnings(action="always", category=InstanceWarning):
        warnings.showwarning = lambda text, *_: print(f"bdoa: warning: {text}", file=sys.stderr)
        yield


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    return with_options(_reading, "reading")(_plain_warnings()(command))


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
