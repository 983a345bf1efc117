"""Runs first in each Python that a test starts. Collecting less often makes its imports quicker."""

import gc

gc.set_threshold(100_000, 50, 100)
