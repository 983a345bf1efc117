"""Runs first in each Python that a test starts. With less collecting, it starts and ends sooner."""

import atexit
import gc

gc.set_threshold(100_000, 50, 100)
atexit.register(gc.freeze)
