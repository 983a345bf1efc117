"""Text and pictures of an episode: its convergence and its use of the operators."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bdoa.arrays import Floats, Ints
from bdoa.envs.trace import Trace

_BARS = "▁▂▃▄▅▆▇█"
_WIDTH = 40


def as_text(title: str, operator_names: Sequence[str], trace: Trace, sign: float) -> str:
    progress, costs, counts = _course(trace, len(operator_names), sign)
    first, best, steps = costs[0], costs[-1], len(trace)
    samples = costs[np.linspace(0, steps, min(steps + 1, _WIDTH)).astype(int)]
    levels = (samples - costs.min()) / (abs(first - best) or 1) * (len(_BARS) - 1)
    lines = [
        f"{title}: step {steps}, {progress[-1]:.0%} of the budget",
        f"best {first:.10g} {''.join(_BARS[round(level)] for level in levels)} {best:.10g}",
    ]
    for name, count in zip(operator_names, counts.tolist(), strict=True):
        lines.append(f"{name:>14} {count:6} {'█' * round(_WIDTH * count / max(steps, 1))}")
    return "\n".join(lines)


def as_image(
    title: str, operator_names: Sequence[str], trace: Trace, sign: float
) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    progress, costs, counts = _course(trace, len(operator_names), sign)
    figure = Figure(figsize=(8, 3.2), dpi=80, layout="constrained")
    convergence, use = figure.subplots(1, 2, width_ratios=(3, 2))
    convergence.step(progress, costs, where="post")
    convergence.set(
        xlim=(0, 1),
        xlabel="share of the budget",
        ylabel="best cost" if sign > 0 else "best objective",
    )
    convergence.set_title(f"{title}: {costs[-1]:.10g}", parse_math=False)
    places = range(len(operator_names))
    use.barh(places, counts, color=[f"C{place}" for place in places])
    use.set_yticks(places, operator_names, parse_math=False)
    use.set(xlabel="steps", xlim=(0, max(1, *counts)))
    use.invert_yaxis()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.array(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def _course(trace: Trace, n_operators: int, sign: float) -> tuple[Floats, Floats, Ints]:
    """Return the progress and the best objective from the reset on, and each operator's steps."""
    counts = np.bincount(trace["operator"].astype(int), minlength=n_operators)
    objectives = sign * np.append(trace.first_cost, trace["best_cost"]) + 0.0
    return np.append(0, trace["progress"]), objectives, counts
