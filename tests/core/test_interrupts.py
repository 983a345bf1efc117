from concurrent.futures import ThreadPoolExecutor
from signal import SIG_DFL, SIGINT, SIGTERM, default_int_handler, getsignal, raise_signal, signal

import pytest

from bdoa.interrupts import noting_interrupts, sigterm_as_ctrl_c


@pytest.fixture(autouse=True)
def usual_handlers():
    previous = signal(SIGINT, default_int_handler), signal(SIGTERM, SIG_DFL)
    yield
    signal(SIGINT, previous[0])
    signal(SIGTERM, previous[1])


@pytest.mark.parametrize("first", [SIGINT, SIGTERM])
def test_an_interrupt_is_noted_and_only_a_further_ctrl_c_raises(first):
    with noting_interrupts() as interrupted:
        assert not interrupted.is_set()
        raise_signal(first)
        assert interrupted.is_set()
        raise_signal(SIGTERM)
        with pytest.raises(KeyboardInterrupt):
            raise_signal(SIGINT)
    assert (getsignal(SIGINT), getsignal(SIGTERM)) == (default_int_handler, SIG_DFL)


def test_sigterm_raises_except_while_interrupts_are_noted():
    with sigterm_as_ctrl_c():
        with noting_interrupts() as interrupted:
            raise_signal(SIGTERM)
        assert interrupted.is_set()
        with pytest.raises(KeyboardInterrupt):
            raise_signal(SIGTERM)
    assert getsignal(SIGTERM) == SIG_DFL


def test_a_programs_own_handler_and_other_threads_are_left_alone():
    def handler_within():
        with noting_interrupts():
            return getsignal(SIGTERM)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(handler_within).result() == SIG_DFL
    signal(SIGTERM, print)
    assert handler_within() is print
