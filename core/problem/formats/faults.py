"""The size limits, and the errors that readers raise."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from bdoa.problem.errors import InstanceError

MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000_000
MAX_ENTRIES = 100_000_000
MAX_BYTES = 512 * 2**20


class MisfitError(InstanceError):
    """The file does not fit the format that is being tried, though it may fit another."""


def check_size(rows: float = 0, columns: float = 0, entries: float = 0, where: str = "") -> None:
    for count, limit, kind in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (entries, MAX_ENTRIES, "entries"),
    ):
        if count > limit:
            raise InstanceError(f"{where}{count:,.0f} {kind} are over the limit of {limit:,}")


def check_bytes(size: int, what: str = "the file is larger than") -> None:
    if size > MAX_BYTES:
        raise InstanceError(f"{what} the limit of {MAX_BYTES // 2**20} MiB")


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Put the file's name before the message of whatever goes wrong in reading it."""
    try:
        yield
    except InstanceError as error:
        named = InstanceError(f"{path}: {error}")
        named.elements = error.elements
        raise named from None
    except OSError as error:
        raise InstanceError(f"{path}: {error.strerror or error}") from None
