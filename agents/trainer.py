"""Saved models name this function by this path, so neither may change."""


def _falling_rate(rate: float, remaining: float) -> float:
    return rate * max(remaining, 0.0)  # the last rollout overshoots the end
