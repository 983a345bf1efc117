"""Sums that know their rounding error. Beside 10¹⁷, a plain sum loses a cost of 5."""

from bdoa.search.kernels.jit import inline


@inline
def rounding_error(first: float, second: float) -> float:
    """Return the exact sum less the computed one (Knuth's two-sum)."""
    total = first + second
    part = total - first
    return (first - (total - part)) + (second - part)


@inline
def add_compensated(total: float, carry: float, term: float) -> tuple[float, float]:
    """Return the new total and carry of Priest's doubly compensated sum.

    If the terms come in order of falling size, the total is right to its last digit or two,
    however many of them cancel. So its sign is exact.
    """
    carried = carry + term
    rest = rounding_error(carry, term) + rounding_error(total, carried)
    return (total + carried) + rest, rounding_error(total + carried, rest)
