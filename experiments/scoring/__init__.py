"""Where an agent stands on a fixed suite, beside runs that ship with the package."""

from bdoa.experiments.scoring.standing import Score, score

__all__ = ["Score", "score"]
