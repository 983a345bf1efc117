"""Encodings, compression and archives."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest
from format_samples import (
    EXPECTED,
    NAMES,
    SAMPLES,
    WEIGHTED,
    read,
    workbook,
)

from bdoa import Instance, InstanceError
from bdoa.problem.formats import content, faults

FILE_FORMS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "old mac": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "no last line end": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "title": lambda text: f"Depot plan 2031\n\n{text}".encode(),
    "title with a comma": lambda text: f"Depots, with costs\n{text}".encode(),
    "comment": lambda text: f"# 3 rows, 4 columns; by hand\n{text}".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bz2": lambda text: bz2.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}


@pytest.mark.parametrize("form", FILE_FORMS)
@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.filterwarnings("error")
def test_ordinary_variation_changes_nothing(format, form):
    instance = read(content.decompress(FILE_FORMS[form](SAMPLES[format])))
    expected = EXPECTED if format in WEIGHTED else Instance([[1, 1, 1, 0], [0, 1, 1, 1]])
    assert (instance.origin.format, instance.fingerprint) == (format, expected.fingerprint)
    labels = {"coursera": (0, 1, 2, 3), "plain-sets": tuple("ABCD")}.get(format, (1, 2, 3, 4))
    assert tuple(instance.column_labels) == (NAMES if "Nice" in SAMPLES[format] else labels)


def test_code_pages(monkeypatch):
    russian = "set,elements\nОмск,a\nТула,a b\n".encode("cp1251")
    assert read(russian).matrix.toarray().tolist() == [[1, 1], [0, 1]]
    monkeypatch.setenv("BDOA_ENCODING", "cp1251")
    assert read(russian).column_labels == ("Омск", "Тула")
    assert read(WEIGHTED["sets"]).column_labels == NAMES  # Unicode stays Unicode
    monkeypatch.setenv("BDOA_ENCODING", "klingon")
    with pytest.raises(InstanceError, match=r"unknown encoding: klingon.*BDOA_ENCODING"):
        read(russian)


@pytest.mark.parametrize(
    "data",
    [
        *(WEIGHTED["rail"].encode(encoding) for encoding in ("utf-16-le", "utf-16-be", "utf-32")),
        WEIGHTED["rail"].encode("utf-16")[:-1],
    ],
    ids=["no mark", "no mark, big-endian", "utf-32", "half a character"],
)
def test_other_encodings_are_refused(data):
    with pytest.raises(InstanceError, match="as UTF-8"):
        read(data)


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_expanding_past_the_limit_stops_at_the_limit(compress, monkeypatch):
    monkeypatch.setattr(faults, "MAX_BYTES", 8 * 2**20)
    member = compress(b"1 " * 2**19)
    assert content.decompress(member * 2) == b"1 " * 2**20
    tracemalloc.start()
    try:
        with pytest.raises(InstanceError, match="expands past the limit of 8 MiB"):
            content.decompress(member * 1000)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


def tar(files, mode="w:xz"):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=mode) as archive:
        for name, data in files.items():
            part = tarfile.TarInfo(name)
            part.size = len(data)
            archive.addfile(part, io.BytesIO(data))
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [tar, zipped, lambda files: tar(files, "w")])
def test_an_archive_holds_one_file(pack):
    data = WEIGHTED["rail"].encode()
    with pytest.raises(InstanceError, match="unpack it"):
        read(content.decompress(pack({"inner.zip": zipped({"a": data})})))
    assert content.decompress(pack({"in/a.gz": gzip.compress(data), "__MACOSX/._a": b"x"})) == data
    book = workbook(A=WEIGHTED["sets"])
    assert content.decompress(pack({"a.xlsx": book})) == book
    two = pack({"in/a.txt": data, "b.txt": b"other"})
    assert content.decompress(two, "a.txt") == data
    with pytest.raises(InstanceError, match=r"holds 2 files, 'in/a\.txt', 'b\.txt'"):
        content.decompress(two)


@pytest.mark.parametrize("pack", [tar, zipped, lambda files: tar(files, "w")])
def test_an_archive_is_held_to_the_limit_and_must_be_whole(pack, monkeypatch):
    packed = pack({"a": b"1 " * 2**20})
    with pytest.raises(InstanceError, match=r"cut off|a whole archive"):
        read(content.decompress(packed[: len(packed) // 2]))
    monkeypatch.setattr(faults, "MAX_BYTES", 2**20)
    with pytest.raises(InstanceError, match="expands past the limit of 1 MiB"):
        content.decompress(packed)
