import numpy as np
import pytest

import bdoa
from bdoa.problem.generators import FAMILIES


@pytest.mark.parametrize(
    ("family", "n_rows", "n_columns", "density", "fingerprint"),
    [
        ("4", 200, 1000, 0.02, "b863f70ab2f06022"),
        ("5", 200, 2000, 0.02, "62409dada1e5c5ea"),
        ("6", 200, 1000, 0.05, "240a3fb52c213733"),
        ("a", 300, 3000, 0.02, "545159b205042683"),
        ("b", 300, 3000, 0.05, "171cada49e1e9cc0"),
        ("c", 400, 4000, 0.02, "efa1c5dceebc3c41"),
        ("d", 400, 4000, 0.05, "d4b69852f4d616d7"),
        ("nre", 500, 5000, 0.1, "87d53dd710fd50b3"),
        ("nrf", 500, 5000, 0.2, "e1cc0cd5384796ce"),
        ("nrg", 1000, 10000, 0.02, "74d00235541cf8e5"),
        ("nrh", 1000, 10000, 0.05, "1edcb5d11028606a"),
    ],
)
def test_a_name_means_one_instance_forever(family, n_rows, n_columns, density, fingerprint):
    instance = bdoa.load(f"gen-{family}-0")
    assert instance.fingerprint.startswith(fingerprint)
    assert (instance.n_rows, instance.n_columns) == (n_rows, n_columns)
    assert instance.density == pytest.approx(density)
    assert set(instance.costs) == set(range(1, 101))
    assert np.diff(instance.column_starts).min() >= 1
    assert np.diff(instance.row_starts).min() >= 2


@pytest.mark.parametrize("family", [name for name in FAMILIES if name in ("4", "hyper", "crew")])
def test_the_seed_alone_decides(family):
    first, again, other = (bdoa.load(f"GEN-{family}-{seed}").fingerprint for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("name", "message"),
    [("gen-4", "a seed is needed"), ("gen-z-0", "unknown family"), ("gen-4-4294967296", "seed")],
)
def test_bad_names(name, message):
    with pytest.raises(bdoa.InstanceError, match=message):
        bdoa.load(name)
