"""The headers of an MPS file, some of which HiGHS would pass over."""

import re

from bdoa.problem.errors import InstanceError, listed, quoted
from bdoa.problem.formats.content import line_at

_FLAGS = re.IGNORECASE | re.MULTILINE
_VALUE = rb"(?:[ \t]+|\s*\n(?:\*.*\n\s*)*[ \t]*)(\S+)[ \t]*$"
_SENSE = re.compile(rb"^[ \t]*+OBJSEN[SC]E?:?" + _VALUE, _FLAGS)
_OBJECTIVE = re.compile(rb"^[ \t]*+OBJNAME" + _VALUE, _FLAGS)
_SENSE_COMMENT = re.compile(  # PuLP states the sense in a comment alone
    rb"^\*(?:.*(?:sense|objective|direction)(?: is)?\W*max|\W*max(?:imi[sz]\w+)?\W*$)", _FLAGS
)
_FREE_ROW = re.compile(rb"^[ \t]*+N[ \t]+(\S+)[^\n]*", _FLAGS)
_COLUMNS = re.compile(rb"^[ \t]*+COLUMNS[ \t]*$", _FLAGS)
_END = re.compile(rb"^[ \t]*+ENDATA[ \t]*$", _FLAGS)
_UNREAD = re.compile(rb"^[ \t]*+(LAZYCONS|USERCUTS|DELAYEDROWS|MODELCUTS)[ \t]*$", _FLAGS)


def settle_headers(text: bytes) -> tuple[bytes, list[str]]:
    """Refuse a model that maximises, and put the objective first. Return the doubts too."""
    doubts = []
    senses = list(_SENSE.finditer(text))
    for stated in senses or _SENSE_COMMENT.finditer(text):
        word, where = stated[1].upper() if senses else b"MAX", _where(stated)
        if word.startswith(b"MAX"):
            raise InstanceError(f"{where}not a set-covering model: the objective is maximised")
        if not word.startswith(b"MIN"):
            raise InstanceError(f"{where}the sense {quoted(word)} is neither MIN nor MAX")
    if unread := _UNREAD.search(text):
        raise InstanceError(f"{_where(unread)}the section {quoted(unread[1])} cannot be read")
    if (end := _END.search(text)) and (
        more := re.compile(rb"^[ \t]*[^*#\s].*", re.M).search(text, end.end())
    ):
        doubts.append(f"{_where(more)}{quoted(more[0])} and what follows ENDATA is not read")
    free = list(
        _FREE_ROW.finditer(text, 0, found.start() if (found := _COLUMNS.search(text)) else 0)
    )
    names = [row[1].decode() for row in free]
    if named := _OBJECTIVE.search(text):
        if named[1].decode() not in names:
            raise InstanceError(f"{_where(named)}the objective {quoted(named[1])} is no `N` row")
        if place := names.index(named[1].decode()):
            first, other = free[0], free[place]
            parts = text[: first.start()], other[0], text[first.end() : other.start()], first[0]
            text = b"".join([*parts, text[other.end() :]])
    elif len(names) > 1:
        doubts.append(
            f"the objective is taken to be {quoted(names[0])}, not {listed(names[1:])}: "
            "name it in a section OBJNAME"
        )
    for header in (_SENSE, _OBJECTIVE):
        text = header.sub(lambda match: b"\n" * match[0].count(b"\n"), text)
    return text, doubts


def _where(match: re.Match[bytes]) -> str:
    return f"line {line_at(match.string, match.start())}: "
