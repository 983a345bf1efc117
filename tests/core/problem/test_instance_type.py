import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse import coo_array, csr_matrix

from bdoa import Instance, InstanceError

DENSE = [[1, 1, 0, 1, 0], [1, 1, 0, 1, 0], [1, 0, 1, 1, 0], [1, 0, 1, 0, 1]]


@pytest.mark.parametrize("kind", [list, np.array, coo_array, csr_matrix])
def test_every_way_of_building_agrees(tiny, kind):
    instance = Instance(kind(DENSE), [7, 2, 3, 4, 2], name="other")
    assert instance.fingerprint == tiny.fingerprint
    assert instance.matrix.toarray().tolist() == DENSE


def test_both_views_of_the_matrix(tiny):
    assert (tiny.n_rows, tiny.n_columns, tiny.density) == (4, 5, 12 / 20)
    assert tiny.rows_of(2).tolist() == [2, 3]
    assert tiny.columns_of(3).tolist() == [0, 2, 4]


def test_fingerprint_follows_costs_and_order():
    variants = [([[0], [0, 1]], [1, 2]), ([[0], [0, 1]], [1, 3]), ([[0, 1], [0]], [2, 1])]
    assert len({Instance.from_sets(*variant).fingerprint for variant in variants}) == 3
    assert Instance([[1]], [-0.0]).fingerprint == Instance([[1]], [0]).fingerprint


def test_verify(tiny):
    assert tiny.verify([2, 1, 1]) == 5
    with pytest.raises(InstanceError, match="row 2 is uncovered"):
        tiny.verify([1])
    for column in (-1, 5, 0.5):
        with pytest.raises(InstanceError, match=r"not in 0\.\.4"):
            tiny.verify([0, column])


def test_immutable_also_after_copying(tiny):
    for instance in (tiny, copy.deepcopy(tiny), pickle.loads(pickle.dumps(tiny))):
        assert instance.fingerprint == tiny.fingerprint
        with pytest.raises(ValueError, match="read-only"):
            instance.costs[0] = 0
        with pytest.raises(AttributeError):
            instance.name = "other"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance([[1], [0]]), "row 1 is covered by no column"),
        (lambda: Instance([[1, 2]]), "row 0, column 1"),
        (lambda: Instance([[1, 1]], [1, -1]), "column 1 costs -1"),
        (lambda: Instance([[1, 1]], [np.nan, 1]), "column 0 costs nan"),
        (lambda: Instance([[1, 1]], [1e308, 1e308]), "too large"),
        (lambda: Instance([[1, 1]], [1]), "for 2 columns"),
        (lambda: Instance(np.zeros((0, 3))), "at least one row"),
        (lambda: Instance([[1]], column_labels=["a", "b"]), "2 labels for 1 column"),
        (lambda: Instance.from_sets([[0], [2]], n_rows=2), "column 1: row index 2"),
        (lambda: Instance.from_sets([[-1]]), "column 0: row index -1"),
        (lambda: Instance.from_sets([[0, 10**9]]), "row 1 is covered by no column"),
    ],
)
def test_bad_input_names_the_place(build, message):
    with pytest.raises(InstanceError, match=message):
        build()


def test_import_leaves_heavy_libraries_alone():
    code = "import sys, bdoa, bdoa.experiments.cli.data; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "highspy", "pandas", "openpyxl"} & set(modules)
