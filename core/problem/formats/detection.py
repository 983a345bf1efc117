"""Finds a file's format from its content, and reads it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bdoa.problem.errors import InstanceError
from bdoa.problem.formats import graphs, notation, numeric, tables
from bdoa.problem.formats.bare_lines import TABLE_ADVICE, doubt_about_lines, read_lines
from bdoa.problem.formats.content import is_workbook, plain_text
from bdoa.problem.formats.draft import Draft, Options, finish
from bdoa.problem.formats.faults import MisfitError, UnclearError
from bdoa.problem.formats.grid import SAMPLE_BYTES, split_text
from bdoa.problem.formats.json_sets import read_json
from bdoa.problem.formats.models import model_format, read_model
from bdoa.problem.formats.tokens import Tokens, tokenize
from bdoa.problem.formats.workbooks import read_workbook
from bdoa.problem.instance import Instance

_ANY_TABLE = ("csv", "tsv", "xlsx")
_NUMERIC = numeric.UNMARKED | numeric.COSTLESS | numeric.LENIENT | {"pace": numeric.read_pace}
_PLAIN: dict[str, Callable[[bytes], Draft]] = {
    "set-per-line": lambda text: read_lines(text, *_resemblance(text)),
    "textbook": notation.read_notation,
    "gmt": notation.read_gmt,
}
FORMATS = (*_NUMERIC, *graphs.PROBLEMS, "mps", "lp", "json", *_PLAIN, *tables.LAYOUTS, *_ANY_TABLE)

_PACE = re.compile(rb"^[ \t]*+p[ \t]+hs[ \t]", re.IGNORECASE | re.MULTILINE)
_JSON = re.compile(rb'^[ \t]*+(\{\s*+("|\}|\Z)|\[\s*+([\[{]|\]|\Z))', re.MULTILINE)
_NEAR = 0.9  # the least likeness at which a format's complaint is worth showing
_COSTLESS_LIKENESS = 0.75  # a factor, since many files look a little like counts and lists
_QUICK_BYTES = 2**20  # a refusal does not wait for a larger file to be split into words


class Reading(NamedTuple):
    instance: Instance
    format: str


def parse(
    data: bytes, name: str, format: str | None = None, options: Options | None = None
) -> Reading:
    """Read decompressed bytes, in the given format or else in the only one that fits."""
    format = format.lower() if format else None
    if format and format not in FORMATS:
        raise InstanceError(f"unknown format {format!r}; the formats are {', '.join(FORMATS)}")
    options = options or Options()
    draft = _read(data, format, options)
    return Reading(finish(draft, name, options), draft.format)


def _read(data: bytes, format: str | None, options: Options) -> Draft:
    layout = format if format in tables.LAYOUTS else None
    if is_workbook(data):
        if format and not layout and format not in _ANY_TABLE:
            raise InstanceError(f"this is a workbook, not {format}")
        return read_workbook(data, layout, options.priced)
    text = plain_text(data)
    asked, format = format, format or _marked_format(text, options.suffix)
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
        if format == "gmt" and not asked and options.suffix != ".gmt":
            draft.doubts.append(
                "each line's second cell is read as a description: pass --format gmt if so, or "
                "--format plain-sets if it is an element"
            )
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
    if notation.is_gmt(sample, suffix):
        return "gmt"
    return "textbook" if notation.is_notation(sample) else None


def _read_unmarked(text: bytes, priced: frozenset[str]) -> Draft:
    """Parse the whole text in every format that it could have."""
    fits: list[Draft] = []
    nearest: Draft | InstanceError | str
    try:
        fits, nearest = _read_numbers(tokenize(text))
    except MisfitError as error:
        nearest = error if error.likeness >= _NEAR else str(error)
    sample = split_text(text, sample=True)
    if all(fit.doubts for fit in fits) and tables.is_numbered_matrix(sample.rows, sample.delimiter):
        fits = []  # they fit by chance
    # To the readers of numbers a table's header is only a title, so a header gets its say too.
    if tables.has_known_header(sample) if fits else tables.looks_like_table(sample):
        try:
            table = tables.read_table(split_text(text), None, priced)
            fits += [] if fits and table.bare_rows().size else [table]
        except InstanceError:
            if not fits:
                raise
    if fits:
        return _only(fits)
    if isinstance(nearest, str):
        raise _unknown(nearest, text)
    if isinstance(nearest, InstanceError):
        raise nearest
    return nearest


def _read_numbers(tokens: Tokens) -> tuple[list[Draft], Draft | InstanceError | str]:
    """Return the readings that fit, and what stands in for one.

    That is a reading with bare rows, the error of a near format, or else a remark.
    """
    fits, partial, misfits = _try(numeric.UNMARKED, tokens)
    is_short, remark = len(tokens.values) < numeric.FITS_BY_CHANCE, ""
    if not fits or numeric.may_be_costless(tokens):
        costless, more, causes = _try(numeric.COSTLESS, tokens)
        partial += [draft for draft in more if len(draft.doubts) == 1]
        misfits |= {name: (_COSTLESS_LIKENESS * a, b) for name, (a, b) in causes.items()}
        if numeric.has_tall_header(tokens) and "listed-sets" in causes:
            remark = f"as listed-sets, {causes['listed-sets'][1]}"
        for draft in filter(lambda each: each.doubts, costless):
            remark = f"it fits --format {draft.format}, but {draft.doubts[0]}"
        fits = _likelier(fits, [draft for draft in costless if not draft.doubts], is_short)
    if not fits and (lenient := numeric.lenient_format(tokens)):
        fits.append(replace(numeric.LENIENT[lenient](tokens), format=lenient))
    if [fit.format for fit in fits] == ["coursera"] and numeric.lines_are_counted(tokens):
        raise UnclearError(
            f"this fits coursera, but each line has a count, as in rail ({misfits['rail'][1]}): "
            "mend the file if it is rail, or pass --format coursera"
        )
    has_header = not numeric.may_lack_header(tokens)
    for fit in fits if is_short and not has_header else ():
        if fit.format != "listed-sets":  # its sizes stand apart, and it has counted its lines
            fit.doubts.append(
                f"the first two numbers are read as sizes: pass --format {fit.format} if so, or "
                "--format set-per-line if each line lists one set"
            )
    if partial and has_header:
        return fits, partial[0]
    nearest = max(misfits, key=lambda format: misfits[format][0])
    likeness, cause = misfits[nearest]
    if has_header and likeness >= _NEAR:
        return fits, MisfitError(
            f"{cause} (no format fits; {nearest} is the nearest, and --format names another, "
            "such as --format set-per-line for a file without a header)"
        )
    if has_header and len(tokens.values) < tokens.values[:2].max():
        return fits, f"if {tokens.where(0)[:-2]} holds sizes, the file ends too soon"
    return fits, remark


def _likelier(priced: list[Draft], costless: list[Draft], is_short: bool) -> list[Draft]:
    """Lists that are read from the wrong place soon fall into step, so a file may fit both."""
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


def _try(
    readers: Mapping[str, Callable[[Tokens], Draft]], tokens: Tokens
) -> tuple[list[Draft], list[Draft], dict[str, tuple[float, str]]]:
    """Return the readings that fit, those with some bare rows, and how near the others come."""
    fits, partial, misfits = [], [], {}
    for format, reader in readers.items():
        try:
            draft = replace(reader(tokens), format=format)
        except MisfitError as error:
            misfits[format] = error.likeness, str(error)
            continue
        if not (bare := draft.bare_rows().size):
            fits.append(draft)
            continue
        misfits[format] = 0.0, "some rows are covered by no column"
        if 2 * bare <= len(draft.elements):
            draft.wording = "row", f"covered by no column (read as {format}, the nearest format)"
            draft.doubts.append(f"no format fits whole: pass --format {format} if that is meant")
            partial.append(draft)
    return fits, partial, misfits


def _resemblance(text: bytes) -> tuple[str, str]:
    """Say so if the text fits a format with a header, and if it nearly does."""
    try:
        fits, nearest = _read_numbers(tokenize(text))
    except InstanceError:
        return "", ""
    if formats := " or ".join(fit.format for fit in fits if not fit.doubts):
        return f"the first numbers may be counts, since the file fits --format {formats}", ""
    return "", "" if isinstance(nearest, str) else "the first line may hold counts"


def _unknown(remark: str, text: bytes) -> InstanceError:
    advice = "If each line lists one set's elements and nothing else, pass --format set-per-line"
    if len(text) <= _QUICK_BYTES and (doubt := doubt_about_lines(text)):
        advice = f"As set-per-line every word would be an element, but {doubt}. {TABLE_ADVICE}"
    return InstanceError(
        f"not a known format{f' ({remark})' * bool(remark)}. {advice}. "
        f"The formats are {', '.join(FORMATS)}"
    )


def _only(fits: Sequence[Draft]) -> Draft:
    if len(fits) > 1 and len({fit.instance().fingerprint for fit in fits}) > 1:
        options = " and as ".join(
            f"{fit.format} ({len(fit.elements)} rows, {len(fit.sets)} columns)" for fit in fits
        )
        raise UnclearError(f"it reads as {options}, which differ: choose one with --format")
    return fits[0]
