"""Condenses an episode's per-step arrays to what a store keeps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bdoa.agents import Episode
from bdoa.arrays import Floats, Ints

EXPLORATION_BINS = 50
SHARE_BINS = 20


def trace_of(episode: Episode, operator_names: Sequence[str]) -> dict[str, Any]:
    """Return the improvement points, binned curves and per-operator totals, as plain lists."""
    count = len(operator_names)
    actions, progress = np.asarray(episode.operators, np.int64), np.asarray(episode.progress)
    drops = -np.diff(episode.best_costs, prepend=episode.first_cost)
    improved = drops > 0
    cells = _bins(progress, SHARE_BINS) * count + actions
    return {
        "progress": [0.0, *progress[improved].tolist()],
        "best_costs": [float(episode.first_cost), *episode.best_costs[improved].tolist()],
        "exploration": _exploration(np.asarray(episode.diversity), progress),
        "operators": list(operator_names),
        "activations": np.bincount(actions, minlength=count).tolist(),
        "successes": np.bincount(actions[improved], minlength=count).tolist(),
        "rewards": np.bincount(actions, episode.env_rewards, count).tolist(),
        "improvements": np.bincount(actions, drops, count).tolist(),
        "choices": np.bincount(cells, minlength=SHARE_BINS * count).reshape(-1, count).tolist(),
    }


def _exploration(diversity: Floats, progress: Floats) -> list[float | None]:
    """Return the mean XPL% of each bin, or None where no step ended."""
    bins = _bins(progress, EXPLORATION_BINS)
    percent = 100 * diversity / (diversity.max(initial=0) or 1)
    totals = np.bincount(bins, percent, EXPLORATION_BINS).tolist()
    steps = np.bincount(bins, minlength=EXPLORATION_BINS).tolist()
    return [round(total / n, 1) if n else None for total, n in zip(totals, steps, strict=True)]


def _bins(progress: Floats, count: int) -> Ints:
    """Bins are closed on the right, since progress is read at a step's end."""
    return np.clip(np.ceil(progress * count - 1e-9).astype(np.int64) - 1, 0, count - 1)
