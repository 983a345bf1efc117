"""What is written reads back the same."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdoa import Instance, InstanceError, load
from bdoa.problem import save
from bdoa.problem.formats.writers import WRITERS


@st.composite
def instances(draw):
    n_columns = draw(st.integers(1, 6))
    rows = draw(
        st.lists(st.sets(st.integers(0, n_columns - 1), min_size=1), min_size=1, max_size=6)
    )
    exactly = {"min_size": n_columns, "max_size": n_columns}
    costs = draw(st.lists(st.integers(0, 4) | st.floats(0, 1e300), **exactly))
    words = st.text("aZ9 é,;\"'*$\n", max_size=4) | st.sampled_from(
        ["RHS", "name", "ROWS", "MARKER", "p hs 1", "é"]
    )
    labels = draw(st.none() | st.lists(words, unique=True, **exactly))
    return Instance(
        [[j in row for j in range(n_columns)] for row in rows], costs, column_labels=labels
    )


@pytest.mark.parametrize("format", WRITERS)
@given(instance=instances(), suffix=st.sampled_from(["", ".gz", ".bz2"]))
def test_writers_round_trip_and_detection_never_misreads(
    tmp_path_factory, format, instance, suffix
):
    path = tmp_path_factory.getbasetemp() / f"round-trip{suffix}"
    save(instance, path, format)
    again = load(path, format=format)
    assert again.fingerprint == instance.fingerprint
    if format == "json":
        assert list(again.column_labels) == list(instance.column_labels)
    try:
        outcome = load(path).fingerprint
    except InstanceError as error:
        outcome = str(error)
    assert outcome == instance.fingerprint or f"{format} (" in outcome
