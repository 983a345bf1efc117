"""Text and pictures of an episode: its convergence and its use of the operators."""

from array import array
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_BARS = "▁▂▃▄▅▆▇█"
_WIDTH = 40


class History:
    """The course of one episode."""

    def __init__(self, title: str, operator_names: Sequence[str], first_cost: float) -> None:
        self._title = title
        self._names = operator_names
        self._counts = [0] * len(operator_names)
        self._progress = array("d", [0.0])
        self._costs = array("d", [first_cost])

    def record(self, action: int, progress: float, best_cost: float) -> None:
        self._counts[action] += 1
        self._progress.append(progress)
        self._costs.append(best_cost)

    def as_text(self) -> str:
        first, best, steps = self._costs[0], self._costs[-1], sum(self._counts)
        samples = np.array(self._costs)[np.linspace(0, steps, min(steps + 1, _WIDTH)).astype(int)]
        levels = (samples - best) / ((first - best) or 1) * (len(_BARS) - 1)
        lines = [
            f"{self._title}: step {steps}, {self._progress[-1]:.0%} of the budget",
            f"best {first:.10g} {''.join(_BARS[round(level)] for level in levels)} {best:.10g}",
        ]
        for name, count in zip(self._names, self._counts, strict=True):
            lines.append(f"{name:>14} {count:6} {'█' * round(_WIDTH * count / max(steps, 1))}")
        return "\n".join(lines)

    def as_image(self) -> NDArray[np.uint8]:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8, 3.2), dpi=80, layout="constrained")
        convergence, use = figure.subplots(1, 2, width_ratios=(3, 2))
        convergence.step(self._progress, self._costs, where="post")
        convergence.set(xlim=(0, 1), xlabel="share of the budget", ylabel="best cost")
        convergence.set_title(f"{self._title}: {self._costs[-1]:.10g}", parse_math=False)
        places = range(len(self._names))
        use.barh(places, self._counts, color=[f"C{place}" for place in places])
        use.set_yticks(places, self._names, parse_math=False)
        use.set(xlabel="steps", xlim=(0, max(1, *self._counts)))
        use.invert_yaxis()
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]
