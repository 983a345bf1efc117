"""A damaged, full or foreign cache costs a compile and nothing else."""

import numba
import numpy as np
import pytest

from bdoa.search.kernels import cache, jit


def double(value):
    return 2 * value


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Make the kernel anew, as another process would, call it, and tell whether it compiled."""
    monkeypatch.setattr(jit, "cache_root", lambda: tmp_path)

    def compiles(value=3):
        kernel = jit.kernel(double)
        assert kernel(value) == 2 * value
        return bool(kernel.stats.cache_misses)

    return compiles


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], flipped])
def test_a_damaged_file_is_replaced(compiles, tmp_path, damage):
    assert [compiles(), compiles()] == [True, False]
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_each_signature_has_its_own_file_and_no_other_passes_for_it(compiles, tmp_path):
    assert [compiles(3), compiles(1.25), compiles(3), compiles(1.25)] == [True, True, False, False]
    first, second = tmp_path.iterdir()
    first.write_bytes(second.read_bytes())
    assert sorted([compiles(3), compiles(1.25)]) == [False, True]


def test_a_full_disk_leaves_no_file(compiles, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        compiled = compiles()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (compiled, list(tmp_path.iterdir())) == (True, [])


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (numba.core.codegen.JITCPUCodegen, "magic_tuple", lambda _: ("x86_64", "other", "")),
        (numba.config, "BOUNDSCHECK", 2),
        (np, "__version__", "2.0.0"),
        (cache, "_source_digest", lambda _: "edited"),
    ],
)
def test_another_machine_or_build_shares_no_file(compiles, monkeypatch, owner, name, value):
    compiles()
    with monkeypatch.context() as patch:
        patch.setattr(owner, name, value)
        assert [compiles(), compiles()] == [True, False]
    assert not compiles()


def test_a_module_that_lends_only_a_constant_counts_in_the_digest(monkeypatch, tmp_path):
    from bdoa.search.kernels import simd
    from bdoa.search.repairs import shortlist  # which takes BLOCK from it

    before = cache._source_digest(shortlist.__name__)
    (edited := tmp_path / "simd.py").write_text("BLOCK = 16")
    monkeypatch.setattr(simd, "__file__", edited)
    monkeypatch.setattr(cache, "_source_digest", cache._source_digest.__wrapped__)
    assert cache._source_digest(shortlist.__name__) != before
