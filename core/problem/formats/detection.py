"""Finds a file's format from its content, and reads it."""

from typing import NamedTuple

from bdoa.problem.formats import numeric
from bdoa.problem.formats.content import plain_text
from bdoa.problem.formats.faults import MisfitError, UnclearError
from bdoa.problem.formats.tokens import tokenize
from bdoa.problem.instance import Instance


class Reading(NamedTuple):
    instance: Instance
    format: str


def parse(data: bytes, name: str, format: str | None = None) -> Reading:
    tokens = tokenize(plain_text(data))
    fits, misfits = [], []
    for key in [format] if format else numeric.UNMARKED:
        try:
            fits.append(Reading(numeric.UNMARKED[key](tokens, name), key))
        except MisfitError as error:
            misfits.append(error)
    if not fits:
        raise max(misfits, key=lambda error: error.likeness)
    if len(fits) > 1:
        raise UnclearError("several formats fit; choose one with --format")
    return fits[0]
