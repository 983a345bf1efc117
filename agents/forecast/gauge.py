"""Turns the costs of a user's own loop into features that depend on neither their unit nor zero."""

import math
from statistics import median_low

import numpy as np

from bdoa.agents.course import Report
from bdoa.envs.observation import Observation
from bdoa.envs.records import REPORTED

FEATURES = (*REPORTED, "level_share", "near_share")
# A candidate that lies the usual distance above the best counts as this share above it.
_USUAL_EXCESS = 0.05
_RECENCY = 0.01  # low, so that the records of long ago still compare with the latest
_NEARNESS = 4 / _USUAL_EXCESS


class Gauge:
    """Its unit is the running geometric mean of how far a step's candidates lie from the best."""

    def __init__(self) -> None:
        self._log_unit, self._steps = 0.0, 0

    def read(self, report: Report) -> Observation:
        """Return the `FEATURES` of a step, as if the best cost before it had been 1."""
        origin = report.before if report.gain else report.best
        count = len(report.costs)
        offsets = [cost - origin if cost < math.inf else cost for cost in report.costs]
        if distances := [abs(each) for each in offsets if 0 < abs(each) < math.inf]:
            self._steps += 1
            rate = max(_RECENCY, 1 / self._steps)
            self._log_unit += rate * (math.log(median_low(distances)) - self._log_unit)
        unit = math.exp(self._log_unit)
        logs = [min(max(_USUAL_EXCESS * (each / unit), -1.0), 1.0) for each in offsets]
        costs = [*map(math.exp, logs)]
        mean = sum(costs) / count
        values = (
            -math.expm1(min(0.0, *logs)),
            sum(abs(cost - mean) for cost in costs) / count / mean,
            mean,
            report.success,
            report.costs.count(math.inf) / count,
            count,
            report.costs.count(report.best) / count,
            sum(math.exp(-_NEARNESS * max(each, 0.0)) for each in logs if each) / count,
        )
        return np.array(values, np.float32)
