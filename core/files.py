"""Where the package keeps files, and how it writes and identifies them."""

import hashlib
import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    """Return the user's cache: `BDOA_CACHE` if set, else the platform's. It may not exist yet."""
    return Path(os.environ.get("BDOA_CACHE") or user_cache_path("bdoa", appauthor=False))


def path_of(name: str, folder: str | os.PathLike[str] = "") -> Path:
    """Return the path that a user means by this name, seen from `folder` and with `~` expanded."""
    return Path(folder, os.path.expanduser(name))  # noqa: PTH111 (Path's raises for an unknown user)


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{secrets.token_hex(6)}-{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write atomically, and text as UTF-8."""
    if isinstance(content, str):  # a path in it that the locale could not decode keeps its bytes
        content = content.encode(errors="surrogateescape")
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of(data: object) -> str:
    """Hash JSON data, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]
