"""Work units: a count of what the kernels touch, weighted so that a unit takes about 1 µs.

Work depends on the instance and the seed alone, so a budget of it replays exactly.
"""

from bdoa.search.plus.part import Part

_PER_SWEEP_CALL = 10.0
_PER_ENTRY = 0.0006
_PER_COLUMN = 0.003


class Meter:
    def __init__(self) -> None:
        self.spent = 0.0

    def sweep(self, part: Part, times: float) -> None:
        """Count a call that passes over a part this many times."""
        once = _PER_ENTRY * part.n_entries + _PER_COLUMN * (len(part.costs) + part.n_rows)
        self.spent += _PER_SWEEP_CALL + times * once
