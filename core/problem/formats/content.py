"""The one place where a file's bytes are decompressed and decoded."""

import io
import os
import re
import tarfile
import unicodedata
import zipfile
from pathlib import Path, PurePosixPath
from typing import IO

from xopen import xopen

from bdoa.problem.errors import InstanceError, quoted
from bdoa.problem.formats.faults import check_bytes

_MACOS_METADATA = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$)")


def read_bytes(path: Path) -> bytes:
    """Return a file's content, out of any compression or archive."""
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        return decompress(_read_to_limit(file, "the file is larger than"))


def decompress(data: bytes, member: str = "") -> bytes:
    """Undo gzip, bz2 or xz, and take the one file, or else `member`, out of a tar or a zip."""
    try:
        return _expand(_unpack(_expand(data), member))
    except InstanceError:
        raise
    except Exception as error:  # each of xopen's backends has an error class of its own
        raise InstanceError(f"the packed file is damaged or cut off ({error})") from None


def _read_to_limit(stream: IO[bytes], excess: str = "the file expands past") -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**20):
        content.write(block)
        check_bytes(content.tell(), excess)
    return content.getvalue()


def _expand(data: bytes) -> bytes:
    with xopen(source := io.BytesIO(data), "rb", threads=0) as stream:
        return data if stream is source else _read_to_limit(stream)


def _unpack(data: bytes, member: str) -> bytes:
    if tarfile.is_tarfile(source := io.BytesIO(data)):
        with tarfile.open(fileobj=source) as tar:
            name = _only_file([part.name for part in tar if part.isfile()], member)
            return _read_to_limit(tar.extractfile(name) or io.BytesIO())
    if not zipfile.is_zipfile(source) or is_workbook(data):
        return data
    with zipfile.ZipFile(source) as archive:
        name = _only_file([name for name in archive.namelist() if not name.endswith("/")], member)
        # Python expands a whole block of the other methods at once, however large it gets.
        if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InstanceError("the zip is packed by another method than deflate: unpack it")
        return _read_to_limit(archive.open(name))


def _only_file(names: list[str], member: str) -> str:
    names = [name for name in names if not _MACOS_METADATA.search(name)]
    names = [name for name in names if PurePosixPath(name).name == member] or names
    if len(names) != 1:
        shown = "".join(f", {quoted(name)}" for name in names[:5])
        raise InstanceError(f"the archive holds {len(names)} files{shown}: unpack the instance")
    return names[0]


def is_workbook(data: bytes) -> bool:
    return zipfile.is_zipfile(io.BytesIO(data)) and b"[Content_Types].xml" in data


def decode(data: bytes) -> str:
    """Return the text without a byte-order mark. `BDOA_ENCODING` reads what is not Unicode."""
    import ftfy  # takes 0.1 s, which an instance in ASCII need not pay

    try:
        text, encoding = ftfy.guess_bytes(data)
        if (chosen := os.environ.get("BDOA_ENCODING")) and not encoding.startswith("utf"):
            text = data.decode(chosen)
    except (LookupError, UnicodeError) as error:
        raise InstanceError(f"{error}: save the file as UTF-8, or check BDOA_ENCODING") from None
    if "\0" in text:
        raise InstanceError(
            "this is not a text file, an xlsx workbook or a whole archive: unpack it, save a "
            "workbook as xlsx without a password, and save text as UTF-8"
        )
    return text.replace("\ufeff", "")


def plain_text(data: bytes) -> bytes:
    """Return the text as UTF-8, with plain spaces and with `\\n` line ends."""
    if not data.isascii() or b"\0" in data:  # plain ASCII is UTF-8 already, and may be huge
        text = unicodedata.normalize("NFC", decode(data))
        text = text.removesuffix("\ufffd")  # what ftfy makes of DOS's end-of-file mark
        text = re.sub("[\x85\u2028\u2029]", "\n", re.sub("[\xa0\u2007\u202f]", " ", text))
        data = text.encode(errors="backslashreplace")  # ftfy lets half a surrogate pair through
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if not data or data.isspace():
        raise InstanceError("the file is empty")
    return data


def line_at(text: bytes, position: int) -> int:
    return text.count(b"\n", 0, position) + 1
