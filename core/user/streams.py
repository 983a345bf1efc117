"""The global random streams of `random`, NumPy and torch, from which SB3 and users' code draw."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from bdoa.checks import check_count

_TURN = threading.RLock()


@contextmanager
def borrowed_streams(seed: int | None = None) -> Iterator[None]:
    """Lend the streams to one thread, seeded if there is a seed, and then restore them."""
    torch = sys.modules.get("torch")
    with _TURN, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        if torch:
            devices = range(torch.cuda.device_count()) if torch.cuda.is_available() else []
            stack.enter_context(torch.random.fork_rng(devices=devices))
        if seed is not None:
            check_count("seed", seed, 0)
            # Equal seeds would give `random` the very numbers of a selector's own stream.
            first, second, third = np.random.SeedSequence(int(seed)).generate_state(3).tolist()
            random.seed(first)
            np.random.seed(second)
            if torch:
                torch.manual_seed(third)
        yield
