import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bdoa.search.kernels.jit import kernel
from bdoa.search.kernels.rounding import add_compensated, rounding_error

NUMBERS = st.floats(-1e200, 1e200)


@kernel
def error_of(first, second):
    return rounding_error(first, second)


@kernel
def add(total, carry, term):
    return add_compensated(total, carry, term)


@given(NUMBERS, NUMBERS)
def test_the_error_is_exact(first, second):
    exact = Fraction(first) + Fraction(second)
    assert Fraction(first + second) + Fraction(error_of(first, second)) == exact


@given(st.lists(NUMBERS), st.lists(NUMBERS, max_size=3))
def test_what_is_left_after_cancelling_is_right(cancelled, left):
    total = carry = 0.0
    for term in sorted([*cancelled, *left, *(-each for each in cancelled)], key=abs, reverse=True):
        total, carry = add(total, carry, term)
    assert total == pytest.approx(math.fsum(left), rel=5e-16, abs=0)
