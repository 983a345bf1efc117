"""The one place where a file's bytes are decompressed and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from bdoa.problem.errors import InstanceError, quoted
from bdoa.problem.formats.faults import check_bytes

_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": lambda packed: gzip.GzipFile(fileobj=packed),
    rb"BZh[1-9](?:1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}
_MARKS = {  # UTF-32 first: its little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_WESTERN = {  # Windows-1252, by the surrogates that stand for undecoded bytes
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_LAYERS = 3  # such as a gzip file in a tar in xz
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$)")
_BLOCK = 2**20
_KEPT_UNCOUNTED = 32 * _BLOCK


def read_bytes(path: Path) -> bytes:
    """Return a file's content, out of any compression or archive."""
    check_bytes(path.stat().st_size)
    content = io.BytesIO()
    with path.open("rb") as file:
        while block := file.read(_BLOCK):  # a pipe has no size to check beforehand
            content.write(block)
            check_bytes(content.tell())
    return decompress(content.getvalue())


def decompress(data: bytes, member: str = "") -> bytes:
    """Undo gzip, bz2 and xz, and take the one file, or else `member`, out of a tar or a zip."""
    for _ in range(_LAYERS):
        try:
            data = _unzip(_untar(_expand(data), member), member)
        except (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InstanceError(f"not a readable xlsx workbook, zip or tar ({error})") from None
    return data


def _untar(data: bytes, member: str) -> bytes:
    if data[257:263] not in (b"ustar\0", b"ustar ") or b"\0" not in data[:257]:
        return data
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = [part for part in archive if part.isfile()]
        part = files[_choose([part.name for part in files], member)]
        check_bytes(part.size, "the file expands past")
        stream = archive.extractfile(part)
        return stream.read() if stream else b""


def _unzip(data: bytes, member: str) -> bytes:
    if not data.startswith(b"PK\x03\x04"):
        return data
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "[Content_Types].xml" in archive.namelist():  # a workbook
            return data
        files = [part for part in archive.infolist() if not part.is_dir()]
        part = files[_choose([part.filename for part in files], member)]
        check_bytes(part.file_size, "the file expands past")
        # Python expands the other methods without a bound if the stated size is false.
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InstanceError("the zip is packed by another method than deflate: unpack it")
        with archive.open(part) as stream:
            return stream.read(part.file_size)


def _choose(names: list[str], member: str) -> int:
    files = [index for index, name in enumerate(names) if not _CLUTTER.search(name)]
    files = [index for index in files if PurePosixPath(names[index]).name == member] or files
    if len(files) != 1:
        listed = "".join(f", {quoted(names[index])}" for index in files[:5])
        raise InstanceError(f"the archive holds {len(files)} files{listed}: unpack the instance")
    return files[0]


def _expand(data: bytes) -> bytes:
    opener = next((opener for magic, opener in _OPENERS.items() if re.match(magic, data)), None)
    if opener is None:
        return data
    try:
        with opener(io.BytesIO(data)) as stream:
            start = stream.read(_KEPT_UNCOUNTED)
            if (size := len(start)) < _KEPT_UNCOUNTED:
                return start
            # Count before keeping, so that a file that expands too far takes little memory.
            while block := stream.read(_BLOCK):
                size += len(block)
                check_bytes(size, "the file expands past")
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InstanceError(f"the compressed file is damaged or cut off ({error})") from None


def plain_text(data: bytes) -> bytes:
    """Return the text as UTF-8, with no byte-order mark and with `\\n` line ends."""
    if not data.isascii() or b"\0" in data[:256]:
        text = unicodedata.normalize("NFC", _decode(data)).replace("\ufeff", "")
        text = re.sub("[\x85\u2028\u2029]", "\n", re.sub("[\xa0\u2007\u202f]", " ", text))
        data = text.encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if (position := data.find(b"\0")) >= 0:
        raise InstanceError(f"line {line_at(data, position)}: a zero byte: this is not a text file")
    if not data or data.isspace():
        raise InstanceError("the file is empty")
    return data


def line_at(text: bytes, position: int) -> int:
    return text.count(b"\n", 0, position) + 1


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    even, odd = data[:256:2], data[1:256:2]
    if encoding is None and 2 * max(even.count(0), odd.count(0)) > len(even):
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InstanceError(f"byte {error.start}: the {encoding} text is damaged") from None
    if encoding := os.environ.get("BDOA_ENCODING"):
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise InstanceError(f"BDOA_ENCODING={encoding} does not fit: {error}") from None
    # UTF-8 with a few stray bytes stays UTF-8. Either way, names that differ stay different.
    text = data.decode("utf-8", "surrogateescape")
    valid = data.decode("utf-8", "ignore")
    if len(valid) - len(valid.encode("ascii", "ignore")) <= len(text) - len(valid):
        text = data.decode("ascii", "surrogateescape")
    return text.translate(_WESTERN)
