"""A folder or a glob as a list of instance files."""

import glob
import os
import re
from pathlib import Path

from bdoa.files import path_of
from bdoa.problem.errors import InstanceError

_WILDCARD = re.compile(r"[*?]|\[.+\]")


def is_list_of_files(name: str, folder: str | os.PathLike[str] = "") -> bool:
    """Tell whether a name, seen from `folder`, is a folder or a glob and not a file."""
    path = path_of(name, folder)
    is_glob = bool(_WILDCARD.search(name)) and not os.path.exists(path)  # noqa: PTH110
    return is_glob or (bool(name) and os.path.isdir(path))  # noqa: PTH112 (Path's own may raise)


def list_files(name: str, folder: str | os.PathLike[str] = "") -> list[str]:
    """Return the files under a folder or a glob, `a2` before `a10`, but for the hidden ones."""
    root, pattern = os.fspath(folder) or None, os.path.expanduser(name)  # noqa: PTH111
    is_folder = path_of(name, folder).is_dir()
    matches = [pattern] if is_folder else glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
    found = set()
    for match in matches:
        inside = glob.glob(f"{glob.escape(match)}/**", root_dir=root, recursive=True)  # noqa: PTH207
        found |= {str(Path(each)) for each in (match, *inside) if Path(folder, each).is_file()}
    if not found:
        raise InstanceError(f"{name}: {'the folder holds' if is_folder else 'it matches'} no file")
    return sorted(found, key=lambda path: (re.sub(r"\d+", lambda m: m[0].zfill(20), path), path))
