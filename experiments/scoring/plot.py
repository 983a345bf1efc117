"""A score's plot: the gap over the budget, beside the controls."""

import os
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from bdoa.checks import check_choice
from bdoa.experiments.study.plots import STYLE
from bdoa.files import atomic_path, path_of


def plot_path(path: str | os.PathLike[str]) -> Path:
    check_choice("a plot's ending", Path(path).suffix.lower(), (".png", ".pdf", ".svg"))
    return path_of(os.fspath(path))


def write_plot(
    curves: pd.DataFrame,
    named: dict[str, str],
    controls: list[str],
    title: str,
    path: str | os.PathLike[str],
) -> None:
    """Draw the curves of `named` in colour and under those names, and the other controls grey."""
    path, budget = plot_path(path), 100 * curves.index
    with mpl.rc_context(STYLE):
        figure = Figure((7, 4))
        axes = figure.add_subplot(title=title, xlabel="Budget spent (%)", xlim=(0, 100))
        axes.set_ylabel("Mean gap of the best cost (%)")
        lines = [axes.plot(budget, curves[label], lw=2, zorder=3)[0] for label in named]
        if rest := [label for label in controls if label not in named]:
            lines.append(axes.plot(budget, curves[rest], color="0.75", lw=0.8)[0])
        axes.set_ylim(bottom=min(0, axes.dataLim.y0))
        names = [*named.values(), "the other controls"][: len(lines)]
        figure.legend(lines, names, loc="outside lower center", ncols=2)
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=110)
