"""Work units: a count of what the kernels touch, weighted so that a unit takes about 1 µs.

Work depends on the instance and the seed alone, so a budget of it replays exactly. The weights are
fitted to CPU time on generated instances.
"""

from bdoa.search.relaxation.part import Part

_PER_ENTRY = 0.0006


class Meter:
    def __init__(self) -> None:
        self.spent = 0.0

    def sweep(self, part: Part, times: float) -> None:
        """Count a call that passes over a part this many times."""
        lines = len(part.costs) + part.n_rows
        self.spent += 35 + times * (_PER_ENTRY * part.n_entries + 0.008 * lines)

    def descend(self, part: Part, steps: int) -> None:
        """Count gradient steps, whose repeated passes are quicker than single ones."""
        lines = len(part.costs) + part.n_rows
        self.spent += 45 + steps * (_PER_ENTRY * part.n_entries + 0.004 * lines)
