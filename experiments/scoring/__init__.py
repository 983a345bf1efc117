"""Where an agent stands on a fixed suite, beside runs that ship with the package."""

from bdoa.experiments.scoring.result import Score
from bdoa.experiments.scoring.standing import score

__all__ = ["Score", "score"]
