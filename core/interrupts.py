"""Ctrl-C, and SIGTERM, with which schedulers and containers end a job.

Only the main thread gets signals. A signal that the program ignores or handles is left to it.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any


def sigterm_as_ctrl_c() -> AbstractContextManager[None]:
    """Let SIGTERM raise `KeyboardInterrupt` within the block."""
    return _handled_by(signal.default_int_handler)


@contextmanager
def noting_interrupts(event: threading.Event | None = None) -> Iterator[threading.Event]:
    """Let an interrupt set an event, by default a new one, so that the work in hand ends whole.

    A further Ctrl-C raises `KeyboardInterrupt`. A further SIGTERM does not: a job often gets two,
    one sent to its process group and one passed on by its launcher.
    """
    interrupted = event or threading.Event()
    seen: list[int] = []

    def note(number: int, _: object) -> None:
        seen.append(number)
        if len(seen) == 1:  # a second handler could else wait for the lock that the first holds
            interrupted.set()
        elif number == signal.SIGINT:
            raise KeyboardInterrupt

    with _handled_by(note):
        yield interrupted


@contextmanager
def _handled_by(handler: Callable[[int, Any], object]) -> Iterator[None]:
    previous = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number, usual in ((signal.SIGINT, ()), (signal.SIGTERM, (signal.SIG_DFL,))):
                if signal.getsignal(number) in (signal.default_int_handler, *usual):
                    previous[number] = signal.signal(number, handler)
        yield
    finally:
        for number, before in previous.items():
            signal.signal(number, before)
