"""Finds a file's format from its content, and reads it. The file's name plays no part."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from bdoa.problem.formats import graphs, numeric, tables
from bdoa.problem.formats.content import plain_text
from bdoa.problem.formats.faults import MisfitError, UnclearError
from bdoa.problem.formats.grid import SAMPLE_BYTES, split_text
from bdoa.problem.formats.json_sets import read_json
from bdoa.problem.formats.models import model_format, read_model
from bdoa.problem.formats.tokens import Tokens, tokenize
from bdoa.problem.instance import Instance, InstanceError

_ANY_TABLE = ("csv", "tsv", "xlsx")
_NUMERIC = {**numeric.UNMARKED, **numeric.LENIENT, "pace": numeric.read_pace}
FORMATS = (*_NUMERIC, *graphs.PROBLEMS, "mps", "lp", "json", *tables.LAYOUTS, *_ANY_TABLE)

_PACE = re.compile(rb"^[ \t]*+p[ \t]+hs[ \t]", re.IGNORECASE | re.MULTILINE)
_JSON = re.compile(rb'^[ \t]*+(\{\s*+("|\}|\Z)|\[\s*+([\[{]|\]|\Z))', re.MULTILINE)


class Reading(NamedTuple):
    instance: Instance
    format: str


def parse(data: bytes, name: str, format: str | None = None) -> Reading:
    """Read decompressed bytes, in the given format or else in the only one that fits."""
    format = format.lower() if format else None
    if format and format not in FORMATS:
        raise InstanceError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    layout = format if format in tables.LAYOUTS else None
    if data.startswith(b"PK\x03\x04"):
        if format and not layout and format not in _ANY_TABLE:
            raise InstanceError(f"this is a zip file or a workbook, not {format}")
        return Reading(*tables.read_workbook(data, name, layout))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InstanceError("this is an xls or an encrypted workbook: save it as plain xlsx or CSV")
    text = plain_text(data)
    format = format or _marked_format(text)
    if format is None:
        return _read_unmarked(text, name)
    if format == "json":
        start = found.start() if (found := _JSON.search(text, 0, SAMPLE_BYTES)) else 0
        start *= not text.lstrip().startswith((b"{", b"["))  # only a title may be skipped
        return Reading(read_json(b"\n" * text.count(b"\n", 0, start) + text[start:], name), format)
    if format in ("mps", "lp"):
        return Reading(read_model(text, name, format), format)
    if format in graphs.PROBLEMS:
        return Reading(graphs.read_graph(text, name, format), format)
    if format in _NUMERIC:
        return Reading(_NUMERIC[format](tokenize(text), name), format)
    return Reading(*tables.read_table(split_text(text), name, layout))


def _marked_format(text: bytes) -> str | None:
    """Recognise the formats that have keywords or brackets."""
    if _JSON.search(text, 0, SAMPLE_BYTES):
        return "json"
    if header := graphs.HEADER.search(text, 0, SAMPLE_BYTES):
        return graphs.stated_problem(header)
    return "pace" if _PACE.search(text, 0, SAMPLE_BYTES) else model_format(text)


def _read_unmarked(text: bytes, name: str) -> Reading:
    """Parse the whole text in every format that it could have."""
    fits: list[Reading] = []
    try:
        fits, misfit = _read_numbers(tokenize(text), name)
    except MisfitError as error:
        misfit = error
    sample = split_text(text, sample=True)
    # To the readers of numbers a table's header is only a title, so a header gets its say too.
    if tables.has_known_header(sample) if fits else tables.looks_like_table(sample):
        try:
            fits.append(Reading(*tables.read_table(split_text(text), name, None)))
        except InstanceError:
            if not fits:
                raise
    if not fits:
        raise misfit
    return _only(fits)


def _read_numbers(tokens: Tokens, name: str) -> tuple[list[Reading], MisfitError]:
    """Return the readings that fit, and the error to show if there is none."""
    fits, misfits = [], {}
    for format, reader in numeric.UNMARKED.items():
        try:
            fits.append(Reading(reader(tokens, name), format))
        except MisfitError as error:
            misfits[format] = error.likeness, str(error)
    if not fits and (lenient := numeric.lenient_format(tokens)):
        fits.append(Reading(numeric.LENIENT[lenient](tokens, name), lenient))
    if [fit.format for fit in fits] == ["coursera"] and numeric.lines_are_counted(tokens):
        raise UnclearError(
            f"this fits coursera, but each line has a count, as in rail ({misfits['rail'][1]}): "
            "mend the file if it is rail, or pass --format coursera"
        )
    nearest = max(misfits, key=lambda format: misfits[format][0])
    likeness, cause = misfits[nearest]
    hint = f" (no format fits; {nearest} is the nearest, and --format names another)"
    return fits, MisfitError(cause + hint if likeness > 0 else cause)


def _only(fits: Sequence[Reading]) -> Reading:
    if len(fits) > 1 and len({fit.instance.fingerprint for fit in fits}) > 1:
        options = " and as ".join(
            f"{format} ({instance.n_rows} rows, {instance.n_columns} columns)"
            for instance, format in fits
        )
        raise UnclearError(f"it reads as {options}, which differ: choose one with --format")
    return fits[0]
