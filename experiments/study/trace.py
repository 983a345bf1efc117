"""Condenses an episode's per-step arrays to what a store keeps."""

from typing import Any

import numpy as np

from bdoa.agents import Episode
from bdoa.agents.environment import Layout
from bdoa.arrays import Floats, Ints

EXPLORATION_BINS = 50
SHARE_BINS = 20


def trace_of(episode: Episode, layout: Layout) -> dict[str, Any]:
    """Return the improvement points, binned curves and per-operator totals, as plain lists.

    Where a wrapper has actions of its own, those stand in the place of the env's operators.
    """
    names, actions, progress = layout.operators, episode.operators, episode.progress
    drops = -np.diff(episode.best_costs, prepend=episode.first_cost)
    improved, counted = drops > 0, np.full(len(drops), True)
    if layout.actions not in ((), names):
        choices = np.searchsorted(episode.steps_before, np.arange(len(drops)), side="right") - 1
        names, actions, counted = layout.actions, episode.actions[choices], choices >= 0

    def totals(values: Any, places: Ints = actions, size: int = 1) -> Floats:
        return np.bincount(places, counted * values, size * len(names)).astype(float)

    cells = _bins(progress, SHARE_BINS) * len(names) + actions
    return {
        "progress": [0.0, *progress[improved].tolist()],
        "best_costs": [float(episode.first_cost), *episode.best_costs[improved].tolist()],
        "exploration": _exploration(np.asarray(episode.diversity), progress),
        "operators": list(names),
        "activations": totals(1).astype(int).tolist(),
        "successes": totals(improved).astype(int).tolist(),
        "rewards": totals(episode.env_rewards).tolist(),
        "improvements": totals(drops).tolist(),
        "choices": totals(1, cells, SHARE_BINS).astype(int).reshape(SHARE_BINS, -1).tolist(),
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
