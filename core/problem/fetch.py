"""Downloads catalogue instances into the user's cache. Nothing else uses the network."""

import os
import time
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

from bdoa.files import write_file
from bdoa.problem.catalogue import Entry, instance_cache
from bdoa.problem.errors import InstanceError
from bdoa.problem.formats.content import decompress
from bdoa.problem.formats.detection import parse
from bdoa.problem.formats.knapsacks import KNAPSACK, read_knapsacks

_OR_LIBRARY = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
_GITHUB = "https://raw.githubusercontent.com"
_SECOND_SOURCE = f"{_GITHUB}/c4v4/cft/main/instances"
_LARGEST_FILE = 32 * 2**20  # several times the largest in the catalogue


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
        return [f"{mirror.rstrip('/')}/{entry.file}.txt" for mirror in mirrors]
    if entry.source:
        return [f"{_GITHUB}/{entry.source.partition('!')[0]}"]
    if entry.format == KNAPSACK:
        return [f"{_OR_LIBRARY}/{entry.file}.txt"]
    second = f"rail/{entry.name}" if entry.set == "rail" else f"scp/{entry.name}.txt"
    return [f"{_OR_LIBRARY}/{entry.name}.txt", f"{_SECOND_SOURCE}/{second}"]


def cached_path(entry: Entry) -> Path:
    return instance_cache() / f"{entry.file}.txt"


def fetch(entry: Entry, *, timeout: float = 30.0, attempts: int = 3, pause: float = 0.5) -> bool:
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
                content = decompress(_download(url, timeout), member)
                if not _is_instance(content, entry):
                    raise InstanceError(f"the content is cut off, or not {entry.name}")
            except HTTPError as error:
                causes[url], answered = f"HTTP {error.code}", True
                error.close()
                if error.code < 500 and error.code not in (408, 429):
                    worth_trying.remove(url)
            except (OSError, HTTPException, InstanceError) as error:
                causes[url] = str(error.reason if isinstance(error, URLError) else error)
                answered |= url.startswith("file:") or isinstance(error, InstanceError)
            else:
                write_file(target, content)
                return True
    details = "; ".join(f"{url}: {cause}" for url, cause in causes.items())
    raise FetchError(f"could not fetch {entry.name} ({details})", answered)


def _is_instance(content: bytes, entry: Entry) -> bool:
    try:
        if entry.format == KNAPSACK:
            held = read_knapsacks(content, entry.file)
            return any(each.fingerprint in entry.fingerprints for each in held)
        return parse(content, entry.name, entry.format).fingerprint in entry.fingerprints
    except InstanceError:
        return False


def _download(url: str, timeout: float) -> bytes:
    """A file that is cut off or too large fails by its fingerprint."""
    with urlopen(Request(url, headers={"User-Agent": "bdoa"}), timeout=timeout) as response:
        return bytes(response.read(_LARGEST_FILE))
