"""Downloads catalogue instances into the user's cache. Nothing else uses the network."""

import os
import time
from collections.abc import Callable
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from bdoa.files import write_file
from bdoa.problem.catalogue import Entry, instance_cache
from bdoa.problem.errors import InstanceError
from bdoa.problem.formats.content import decompress
from bdoa.problem.formats.detection import parse

_OR_LIBRARY = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
_GITHUB = "https://raw.githubusercontent.com"
_SECOND_SOURCE = f"{_GITHUB}/c4v4/cft/main/instances"
_LARGEST_FILE = 32 * 2**20  # several times the largest in the catalogue
_TIMEOUTS_A_FILE = 20  # ends a download that trickles

Progress = Callable[[int, int | None], None]


class FetchError(OSError):
    """No source gave the instance. `answered` says whether any server could be reached."""

    def __init__(self, message: str, answered: bool = True) -> None:
        super().__init__(message)
        self.answered = answered


def sources(entry: Entry) -> list[str]:
    """`BDOA_MIRROR` replaces the sources by one or more URLs of folders that hold `NAME.txt`."""
    if mirrors := os.environ.get("BDOA_MIRROR", "").split():
        for mirror in mirrors:
            if not mirror.lower().startswith(("http://", "https://", "file:")):
                raise InstanceError(f"BDOA_MIRROR: {mirror!r} is not an http, https or file URL")
        return [f"{mirror.rstrip('/')}/{entry.name}.txt" for mirror in mirrors]
    if entry.source:
        return [f"{_GITHUB}/{entry.source.partition('!')[0]}"]
    second = f"rail/{entry.name}" if entry.set == "rail" else f"scp/{entry.name}.txt"
    return [f"{_OR_LIBRARY}/{entry.name}.txt", f"{_SECOND_SOURCE}/{second}"]


def cached_path(entry: Entry) -> Path:
    return instance_cache() / f"{entry.name}.txt"


def fetch(
    entry: Entry,
    *,
    timeout: float = 30.0,
    attempts: int = 3,
    pause: float = 0.5,
    on_progress: Progress | None = None,
) -> bool:
    """Make sure that the cache holds the instance. Return False if it already did.

    It tries each source three times, and keeps a file only if it has the catalogue's fingerprint.
    It is written by an atomic rename, so processes need no lock.
    """
    target = cached_path(entry)
    if target.is_file() and _is_instance(target.read_bytes(), entry):
        return False
    worth_trying, causes, answered = sources(entry), {}, False
    member = entry.source.partition("!")[2]
    for attempt in range(attempts):
        time.sleep(pause * attempt * bool(worth_trying))
        for url in list(worth_trying):
            try:
                content = decompress(_download(url, timeout, on_progress), member)
                if not _is_instance(content, entry):  # perhaps cut off, so worth another try
                    raise InstanceError(f"the content is not {entry.name}")
            except HTTPError as error:
                causes[url], answered = f"HTTP {error.code}", True
                error.close()
                if error.code < 500 and error.code not in (408, 429):
                    worth_trying.remove(url)
            except (IncompleteRead, InstanceError) as error:
                cut_off = isinstance(error, IncompleteRead)
                causes[url], answered = "the download was cut off" if cut_off else str(error), True
            except (OSError, HTTPException) as error:
                causes[url] = str(error.reason if isinstance(error, URLError) else error)
                answered = answered or url.startswith("file:")
            else:
                write_file(target, content)
                return True
    details = "; ".join(f"{url}: {cause}" for url, cause in causes.items())
    raise FetchError(f"could not fetch {entry.name} ({details})", answered)


def _is_instance(content: bytes, entry: Entry) -> bool:
    try:
        return parse(content, entry.name, entry.format).fingerprint in entry.fingerprints
    except InstanceError:
        return False


def _download(url: str, timeout: float, on_progress: Progress | None) -> bytes:
    deadline = time.monotonic() + _TIMEOUTS_A_FILE * timeout
    content = bytearray()
    with urlopen(Request(url, headers={"User-Agent": "bdoa"}), timeout=timeout) as response:
        declared = response.headers.get("Content-Length", "")
        total = int(declared) if declared.isdecimal() else None
        while block := response.read1(2**16):
            content += block
            if len(content) > _LARGEST_FILE:
                raise InstanceError("the content is far too large")
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
            if on_progress:
                on_progress(len(content), total)
    if total is not None and len(content) < total:
        raise IncompleteRead(b"")
    return bytes(content)
