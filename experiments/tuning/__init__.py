"""One tuner for every agent: ours, a user's class, and static schedules of any operators."""

from bdoa.experiments.tuning.tuner import Tuning, tune

__all__ = ["Tuning", "tune"]
