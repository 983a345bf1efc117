import numba
import numpy as np
import pytest

from bdoa.search.kernels.closures import Binder, caller
from bdoa.search.kernels.jit import bound_kernel, kernel

call = caller(0, 0)


@numba.njit
def checked(place):
    if place < 0:
        raise KeyError
    return place


@bound_kernel
def look_up(bound, place):
    return bound[0][0][checked(place)]


@kernel
def run(address, place):
    return call(address, place)


def test_an_error_in_a_kernel_that_is_called_by_address_is_raised():
    closure = Binder(look_up, call)(np.array([7, 8, 9]))
    assert run(closure.address, 2) == 9
    with pytest.raises(KeyError):
        run(closure.address, -1)
    if numba.config.BOUNDSCHECK:  # as under `make bounds`
        with pytest.raises(IndexError):
            run(closure.address, 3)
