"""Finds a file's format from its content, and reads it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from bdoa.problem.errors import InstanceError
from bdoa.problem.formats import graphs, notation, numeric, tables
from bdoa.problem.formats.content import is_workbook, plain_text
from bdoa.problem.formats.draft import Draft, Options, finish
from bdoa.problem.formats.faults import MisfitError
from bdoa.problem.formats.grid import SAMPLE_BYTES, split_text
from bdoa.problem.formats.json_sets import read_json
from bdoa.problem.formats.models import model_format, read_model
from bdoa.problem.formats.tokens import Tokens, tokenize
from bdoa.problem.formats.workbooks import read_workbook
from bdoa.problem.instance import Instance

_ANY_TABLE = ("csv", "tsv", "xlsx")
_NUMERIC = numeric.UNMARKED | numeric.COSTLESS | numeric.LENIENT | {"pace": numeric.read_pace}
_PLAIN: dict[str, Callable[[bytes], Draft]] = {
    "set-per-line": notation.read_bare_sets,
    "textbook": notation.read_notation,
    "gmt": notation.read_gmt,
}
FORMATS = (*_NUMERIC, *graphs.PROBLEMS, "mps", "lp", "json", *_PLAIN, *tables.LAYOUTS, *_ANY_TABLE)

_BARE_SETS = (
    ", or pass --format set-per-line if each line lists one set's elements, with no count, cost or "
    "name"
)
_ADVICE = re.compile(r"--format ([a-z-]+)")
_PACE = re.compile(rb"^[ \t]*+p[ \t]+hs[ \t]", re.IGNORECASE | re.MULTILINE)
_JSON = re.compile(rb'^[ \t]*+(\{\s*+("|\}|\Z)|\[\s*+([\[{]|\]|\Z))', re.MULTILINE)


def parse(
    data: bytes, name: str, format: str | None = None, options: Options | None = None
) -> Instance:
    """Read decompressed bytes, in the given format or else in the only one that fits."""
    format = format.lower() if format else None
    if format and format not in FORMATS:
        raise InstanceError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    options = options or Options()
    try:
        draft = _read(data, format, options)
    except InstanceError as error:
        advised = [each for each in _ADVICE.findall(str(error)) if each in tables.LAYOUTS]
        causes = {each: _misfit(data, each, options) for each in advised if each != format}
        if failing := "".join(f"\n  as {each}, {cause}" for each, cause in causes.items() if cause):
            head = "no layout of a table fits" if all(causes.values()) else f"{error}. But"
            raise InstanceError(f"{head}:{failing}") from None
        raise
    return finish(draft, name, options)


def _misfit(data: bytes, format: str, options: Options) -> str:
    """Try a format that a message is about to suggest, and return why it fails, if it does."""
    try:
        _read(data, format, options)
    except InstanceError as error:
        return str(error)
    return ""


def _read(data: bytes, format: str | None, options: Options) -> Draft:
    layout = format if format in tables.LAYOUTS else None
    if is_workbook(data):
        if format and not layout and format not in _ANY_TABLE:
            raise InstanceError(f"this is a workbook, not {format}")
        return read_workbook(data, layout, options.priced)
    text = plain_text(data)
    format = format or _marked_format(text, options.suffix)
    if format is None:
        return _read_unmarked(text, options.priced)
    if format == "json":
        start = found.start() if (found := _JSON.search(text, 0, SAMPLE_BYTES)) else 0
        start *= not text.lstrip().startswith((b"{", b"["))  # only a title may be skipped
        draft = read_json(b"\n" * text.count(b"\n", 0, start) + text[start:])
    elif format in ("mps", "lp"):
        draft = read_model(text, format)
    elif format in graphs.PROBLEMS:
        draft = graphs.read_graph(text, format)
    elif format in _NUMERIC:
        draft = _NUMERIC[format](tokenize(text))
    elif format in _PLAIN:
        draft = _PLAIN[format](text)
    else:
        return tables.read_table(split_text(text), layout, options.priced)
    return replace(draft, format=format)


def _marked_format(text: bytes, suffix: str) -> str | None:
    """Recognise the formats that have keywords, brackets or descriptions."""
    sample = text[:SAMPLE_BYTES]
    if _JSON.search(sample):
        return "json"
    if header := graphs.HEADER.search(sample):
        return graphs.stated_problem(header)
    if _PACE.search(sample):
        return "pace"
    if model := model_format(text):
        return model
    if suffix == ".gmt":
        return "gmt"
    return "textbook" if notation.is_notation(sample) else None


def _read_unmarked(text: bytes, priced: frozenset[str]) -> Draft:
    """Parse the whole text in every format that it could have."""
    fits, causes = _read_numbers(text)
    sample = split_text(text, sample=True)
    if not fits or sample.delimiter != " ":
        tables.refuse_foreign_costs(sample.rows)
    if tables.find_sizes(sample.rows):
        fits = [fit for fit in fits if fit.format != "coursera"]  # which takes any 0s and 1s
    if all(fit.doubts for fit in fits) and tables.is_bare_matrix(sample.rows):
        fits = []  # they fit by chance
    # The readers of numbers skip a table's header as a title, so the table is tried as well.
    if tables.has_known_header(sample) if fits else tables.looks_like_table(sample):
        try:
            table = tables.read_table(split_text(text), None, priced)
            fits += [] if fits and table.bare_rows().size else [table]
        except InstanceError:
            if not fits:
                raise
    if fits:
        return _only(fits)
    tried = "".join(f"  as {format}, {cause}\n" for format, cause in causes.items())
    hint = _BARE_SETS * _may_be_bare_sets(text[:SAMPLE_BYTES])
    raise InstanceError(
        f"not a known format:\n{tried}Mend the file{hint}. The formats are {', '.join(FORMATS)}"
    )


def _may_be_bare_sets(text: bytes) -> bool:
    """Any text reads as `set-per-line`. So look for sizes, counts and costs first."""
    lines = [re.split(r"[\s,;|]+", line.strip()) for _, line in notation.text_lines(text)]
    if not lines or not all(word.isdecimal() for line in lines for word in line):
        return True
    head, counted = [*map(int, lines[0])], {len(lines) - 1, *map(len, lines[1:2])} - {1, 2}
    has_sizes = len(head) == 1 or (len(head) == 2 and not counted.isdisjoint(head))
    return not (has_sizes or numeric.doubts_about_lines([[*map(float, each)] for each in lines]))


def _read_numbers(text: bytes) -> tuple[list[Draft], dict[str, str]]:
    """Return the readings as bare numbers that fit, and why each other format does not."""
    causes: dict[str, str] = {}
    try:
        tokens = tokenize(text)
    except MisfitError as error:
        return [], {"a file of numbers": str(error)}
    is_short = len(tokens.values) < numeric.FITS_BY_CHANCE
    readers = dict(numeric.UNMARKED)
    if numeric.is_rail_by_lines(tokens):  # as coursera, its counts would pass for rows
        del readers["coursera"]
    fits = _attempt(readers, tokens, causes)
    if not fits or numeric.may_be_costless(tokens):
        costless = _attempt(numeric.COSTLESS, tokens, causes)
        causes |= {d.format: f"it fits, but {d.doubts[0]}" for d in costless if d.doubts}
        fits = _prefer_whole_lines(fits, [each for each in costless if not each.doubts], is_short)
    if not fits and (lenient := numeric.lenient_format(tokens)):
        fits = _attempt({lenient: numeric.LENIENT[lenient]}, tokens, causes)
    for fit in fits if is_short and numeric.may_lack_header(tokens) else ():
        if fit.format != "listed-sets":  # whose sizes stand on a line each
            fit.doubts.append(
                f"the first two numbers are read as sizes: pass --format {fit.format} if so, or "
                "--format set-per-line if each line lists one set"
            )
    return fits, causes


def _attempt(
    readers: Mapping[str, Callable[[Tokens], Draft]], tokens: Tokens, causes: dict[str, str]
) -> list[Draft]:
    """Return the readings that fit, and add to `causes` why the others do not."""
    fits = []
    for format, reader in readers.items():
        try:
            draft = replace(reader(tokens), format=format)
        except MisfitError as error:
            causes[format] = str(error)
            continue
        if (bare := draft.bare_rows()).size:
            row = int(bare[0])
            causes[format] = f"{draft.place(row)}row {draft.elements[row]} is covered by no column"
            is_short = len(tokens.values) < numeric.FITS_BY_CHANCE
            is_chance = is_short and (format == "coursera" or not draft.follows_lines)
            if 2 * bare.size <= len(draft.elements) and not (is_chance or draft.doubts):
                causes[format] += f" (to leave it out, pass --format {format} --skip-uncoverable)"
        else:
            fits.append(draft)
    return fits


def _prefer_whole_lines(priced: list[Draft], costless: list[Draft], is_short: bool) -> list[Draft]:
    """Counted lists may fit a second format by chance. Take the one whose lists start lines."""
    if not priced:
        return costless
    if not (costless := [draft for draft in costless if draft.follows_lines]):
        return priced
    is_clear = not any(draft.follows_lines for draft in priced)
    taken, others = (costless, priced) if is_clear else (priced, costless)
    if is_short or not is_clear:
        doubt = f"it is read as {taken[0].format}, but also fits --format {others[0].format}"
        taken[0].doubts.append(doubt)
    return taken


def _only(fits: Sequence[Draft]) -> Draft:
    if len(fits) > 1 and len({fit.instance().fingerprint for fit in fits}) > 1:
        options = " and as ".join(
            f"{fit.format} ({len(fit.elements)} rows, {len(fit.sets)} columns)" for fit in fits
        )
        raise InstanceError(f"it reads as {options}, which differ: choose one with --format")
    return fits[0]
